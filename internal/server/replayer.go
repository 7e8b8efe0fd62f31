package server

import (
	"context"
	"fmt"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/cluster"
	"github.com/lastcall/lastcall/internal/server/feed"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/market"
)

// replayer plays a server's journal beside it, through twins of its sinks. What they would send goes to a tap.
type replayer struct {
	*engine.Replica
	streams *retransmit.Store
	last    uint64 // the log record that play has reached
}

// listeners are who follow a replayer. Any may be left out.
type listeners struct {
	tap     retransmit.Tap
	observe engine.SinkFunc
	// feedOnly does without the replies to clients. The journal may then be any engine's, whatever its notes hold.
	feedOnly bool
}

// newReplayer returns a replayer that is ready for the first record, or for a snapshot.
func newReplayer(l listeners) (*replayer, error) {
	streams := retransmit.NewTapped(l.tap)
	publisher, err := feed.Start(feed.Config{Store: streams}) // With no address, it starts nothing.
	if err != nil {
		return nil, err
	}
	var ledger engine.Sink = gateway.NewLedger(streams)
	if l.feedOnly {
		ledger = engine.SinkFunc(func(*engine.Record, []market.Event) {})
	}
	if l.observe != nil {
		ledger = observed{ledger, l.observe}
	}
	// The market grows to the capacity that the journal gives.
	replica, err := engine.NewReplica(market.Config{MaxOrders: 1}, ledger, plannedFeed{publisher})
	return &replayer{Replica: replica, streams: streams}, err
}

// observed is a sink with an onlooker. A snapshot holds a state for each sink, so the onlooker cannot be one itself.
type observed struct {
	engine.Sink
	observe engine.SinkFunc
}

func (o observed) Release(r *engine.Record, events []market.Event) {
	o.observe(r, events)
	o.Sink.Release(r, events)
}

// stateReader finds a state in a journal's directory, as cluster.ReadStart and cluster.ReadSnapshot do.
type stateReader func(dir string) (n uint64, state []byte, err error)

// play plays the journal in dir from a state to its end. If next is not nil it is called after each log record,
// and its error ends the replay.
func (r *replayer) play(ctx context.Context, dir string, from stateReader, next func(logRecord uint64) error) error {
	start, state, err := from(dir)
	if err == nil && state != nil {
		err = r.Restore(state)
	}
	if err != nil {
		return err
	}
	r.last = start
	_, err = cluster.Read(dir, start+1, func(n uint64, record []byte) error {
		if n != r.last+1 {
			return fmt.Errorf("%s lacks log records %d to %d", dir, r.last+1, n-1)
		}
		r.last = n
		if err := r.Apply(record); err != nil {
			return err
		}
		if next != nil {
			if err := next(n); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
	return err
}

// newestMarks returns the parts of streams that the newest snapshot counts on.
func newestMarks(readSnapshot func() (n uint64, state []byte, err error)) ([]retransmit.Prefix, error) {
	_, state, err := readSnapshot()
	if err != nil || state == nil {
		return nil, err
	}
	r, err := newReplayer(listeners{})
	if err != nil {
		return nil, err
	}
	err = r.Restore(state)
	return r.streams.Restored(), err
}

// newestMarksIn is newestMarks for a journal that this process has not opened.
func newestMarksIn(dir string) ([]retransmit.Prefix, error) {
	return newestMarks(func() (uint64, []byte, error) { return cluster.ReadSnapshot(dir) })
}
