package engine

import "github.com/lastcall/lastcall/market"

// Sink receives what the engine releases. Its state must follow from the records and their events alone, for it is
// rebuilt from them after a restart and on every node. One thread at a time calls it.
type Sink interface {
	// Release takes a durable record with all of its events. It must not keep or change either.
	Release(r *Record, events []market.Event)
	// Flush ends a run of records: it is the time to send. An error stops the engine.
	Flush() error
	// AppendSnapshot appends the sink's state, after a Flush. If that takes long, see Config.Shadow.
	AppendSnapshot(dst []byte) []byte
	// Restore takes up a state that AppendSnapshot gave, before any Release.
	Restore(state []byte) error
}

// RunSink is a Sink that has no need to know which order caused which events, as a feed has not. The engine then
// spares it a call for each record.
type RunSink interface {
	Sink
	// ReleaseRun stands in for the calls of Release for a run of records that only enter, amend and cancel orders.
	// It takes the last of them, and the events of all. The sinks that are not RunSinks have seen the run by then.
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
