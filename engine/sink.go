package engine

import "github.com/lastcall/lastcall/market"

// Sink receives what the engine releases. Its state must follow from the records and their events alone, for it is
// rebuilt from them after a restart and on every node. One thread at a time calls it.
type Sink interface {
	// Release takes a durable record with all of its events. It must not keep or change either.
	Release(r *Record, events []market.Event)
	// Flush is called at the end of a run of records, and is when the sink should send its output. An error stops the
	// engine.
	Flush() error
	// AppendSnapshot appends the sink's state, after a Flush. If that takes long, see Config.Shadow.
	AppendSnapshot(dst []byte) []byte
	// Restore loads a state that AppendSnapshot gave. It is called before any Release.
	Restore(state []byte) error
}

// RunSink is a Sink that does not need to know which order caused which events. A market data feed is an example. The
// engine can give it many records in one call.
type RunSink interface {
	Sink
	// ReleaseRun is called once, in place of Release, for a run of records that only enter, amend and cancel orders. It
	// is given the last of those records, and the events of all of them. By then, the sinks that are not RunSinks have
	// seen the whole run.
	ReleaseRun(last *Record, events []market.Event)
}

// SinkFunc is a Sink that has no state to keep, and nothing to flush.
type SinkFunc func(r *Record, events []market.Event)

// Release calls f.
func (f SinkFunc) Release(r *Record, events []market.Event) { f(r, events) }

// Flush does nothing.
func (SinkFunc) Flush() error { return nil }

// AppendSnapshot appends nothing.
func (SinkFunc) AppendSnapshot(dst []byte) []byte { return dst }

// Restore does nothing.
func (SinkFunc) Restore([]byte) error { return nil }
