package engine

import (
	"cmp"
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Replica plays a log into a market and sinks of its own, on the caller's goroutine.
// They see what those of the engine that wrote it saw.
type Replica struct {
	outlet
	machine
}

// NewReplica returns a replica that is ready for a log's first record, or for a snapshot.
func NewReplica(config market.Config, sinks ...Sink) (*Replica, error) {
	config.MaxOrders = cmp.Or(config.MaxOrders, book.DefaultMaxOrders)
	m, err := market.New(config)
	if err != nil {
		return nil, err
	}
	return &Replica{outlet{sinks: sinks}, machine{config: config, market: m}}, nil
}

// Market returns the replica's market, to be read until the next Restore or Apply.
func (r *Replica) Market() *market.Market { return r.market }

// Restore takes up a snapshot that an engine with the same sinks stored. A replica with no sinks takes any.
func (r *Replica) Restore(state []byte) error {
	s, err := decodeSnapshot(state)
	if err != nil {
		return err
	}
	if len(r.sinks) != 0 && len(r.sinks) != len(s.sinks) {
		return fmt.Errorf("it holds the state of %d sinks, not %d", len(s.sinks), len(r.sinks))
	}
	if err := r.restore(s.capacity, s.market); err != nil {
		return err
	}
	r.position = s.position
	for i, sink := range r.sinks {
		if err := sink.Restore(s.sinks[i]); err != nil {
			return fmt.Errorf("restore sink %d: %w", i+1, err)
		}
	}
	return nil
}

// Apply plays the next log record, which holds one or more Records, and flushes the sinks.
// One that cannot be read changes nothing.
func (r *Replica) Apply(logRecord []byte) error {
	stored, err := openBatch(logRecord)
	if err != nil {
		return fmt.Errorf("log record %d: %w", r.batch+1, err)
	}
	var e entry
	for !stored.empty() {
		note := stored.next(&e)
		if err := r.apply(&e.command, e.envelope); err != nil {
			return fmt.Errorf("log record %d: %w", r.batch+1, err)
		}
		r.pass(&e, note, r.events)
	}
	return r.flush()
}
