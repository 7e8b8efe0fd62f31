package engine

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Replica plays a log into a market and sinks of its own, on the caller's goroutine. They see the same records and
// events as the market and the sinks of the engine that wrote the log.
type Replica struct {
	outlet
	machine
	batch batch
}

// NewReplica returns a replica that is ready for a log's first record, or for a snapshot.
func NewReplica(config market.Config, sinks ...Sink) (*Replica, error) {
	config.MaxOrders = cmp.Or(config.MaxOrders, book.DefaultMaxOrders)
	m, err := market.New(config)
	if err != nil {
		return nil, err
	}
	r := blankReplica(config, sinks)
	r.market = m
	return r, nil
}

// blankReplica returns one that has no market until Restore gives it one.
func blankReplica(config market.Config, sinks []Sink) *Replica {
	room := result{ends: make([]uint32, defaultBatch)}
	return &Replica{newOutlet(sinks), machine{config: config, result: room}, newBatch(defaultBatch, 0)}
}

// Market returns the replica's market, to be read until the next Restore or Apply.
func (r *Replica) Market() *market.Market { return r.market }

// Restore takes up a snapshot that an engine with the same sinks stored. A replica with no sinks can restore a snapshot
// of any engine.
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
	r.resume(s.position)
	for i, sink := range r.sinks {
		if err := sink.Restore(s.sinks[i]); err != nil {
			return fmt.Errorf("restore sink %d: %w", i+1, err)
		}
	}
	return nil
}

// AppendSnapshot appends the state that an engine with the same sinks would store after the last Apply.
func (r *Replica) AppendSnapshot(dst []byte) []byte {
	dst = r.appendHeader(dst)
	for _, sink := range r.sinks {
		dst = appendSection(dst, sink.AppendSnapshot)
	}
	return appendSection(dst, r.market.AppendSnapshot)
}

// Apply plays the next log record, which holds one or more Records, and flushes the sinks. A log record that cannot be
// read changes nothing. Neither does one that gives a DivergenceError, which is about the records before it.
func (r *Replica) Apply(logRecord []byte) error {
	stored, err := openBatch(logRecord)
	if err != nil {
		return fmt.Errorf("log record %d: %w", r.logRecord+1, err)
	}
	if err := r.check(stored.witness); err != nil {
		return err
	}
	for stored.open {
		stored.readInto(&r.batch, math.MaxInt)
		for whole := false; !whole; whole = r.pass(&r.batch, &r.result) {
			if err := r.apply(&r.batch, r.next); err != nil {
				return fmt.Errorf("log record %d: %w", r.logRecord+1, err)
			}
		}
	}
	return r.flush()
}
