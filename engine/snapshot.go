package engine

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/lastcall/lastcall/internal/hosted"
	"github.com/lastcall/lastcall/internal/sys/background"
)

// snapshotter stores snapshots without stopping the market. The release stage only notes its position, and copies
// the state of sinks that have no twins. A shadow replica then plays the log up to that position, in the background,
// and its market is the one that is stored. The shadow is made for the first snapshot and kept, so that the next
// costs only the new records.
type snapshotter struct {
	engine *Engine
	turn   chan struct{} // whoever has filled it owns the three fields below
	shadow *Replica
	state  []byte // reused, so that the sinks copy into memory that is already there
	saved  uint64 // the log record of the last snapshot

	stored    atomic.Uint64
	automatic context.Context
	cancel    context.CancelFunc
}

func newSnapshotter(e *Engine) *snapshotter {
	s := &snapshotter{engine: e, turn: make(chan struct{}, 1), saved: e.release.logRecord}
	s.automatic, s.cancel = context.WithCancel(context.Background())
	return s
}

// Snapshot stores the state after the last released record, and returns that record's Seq. Orders flow meanwhile.
// The market is checked first, and one that is inconsistent is not stored.
// It also works on a follower, and after Run has returned nil.
func (e *Engine) Snapshot(ctx context.Context) (seq uint64, err error) {
	s := e.snapshots
	if e.config.Log == nil {
		return 0, errors.New("an engine without a log has nowhere to store a snapshot")
	}
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	var at position
	var failed error
	if err := e.Inspect(ctx, func() {
		// After a failure, the sinks may be in the middle of a batch.
		if e.halted.Load() && e.err != nil {
			failed = e.err
		} else {
			at = s.capture()
		}
	}); err != nil {
		return 0, err
	}
	if failed != nil {
		return 0, failed
	}
	return at.seq, s.store(ctx, at)
}

// start begins an automatic snapshot from the release stage, unless the last one is still under way.
func (s *snapshotter) start() {
	select {
	case s.turn <- struct{}{}:
	default:
		return
	}
	at := s.capture()
	go func() {
		defer func() { <-s.turn }()
		if err := s.store(s.automatic, at); err != nil && s.automatic.Err() == nil {
			s.engine.config.Logger.Error("the snapshot failed", "record", at.seq, "cause", err)
		}
	}()
}

// wait returns once no snapshot uses the log.
func (s *snapshotter) wait() {
	s.turn <- struct{}{}
	<-s.turn
}

// capture runs on the release stage's thread, between batches.
func (s *snapshotter) capture() position {
	o := &s.engine.release.outlet
	s.state = o.appendHeader(s.state[:0])
	if s.engine.config.Shadow == nil {
		s.appendSinks(o.sinks)
	}
	return o.position
}

func (s *snapshotter) appendSinks(sinks []Sink) {
	for _, sink := range sinks {
		s.state = appendSection(s.state, sink.AppendSnapshot)
	}
}

func (s *snapshotter) store(ctx context.Context, at position) error {
	if at.logRecord == s.saved {
		return nil
	}
	if err := s.catchUp(ctx, at.logRecord); err != nil {
		return fmt.Errorf("replay the log for a snapshot: %w", err)
	}
	if s.shadow.position != at {
		err := fmt.Errorf("by record %d, a replay of the log differs from what was released", at.seq)
		s.engine.halt(err)
		return err
	}
	hosted.Pace(s.shadow.market, new(background.Pacer).Breathe)
	// A start would refuse such a snapshot, and by then the records before it may have been trimmed.
	if err := s.shadow.market.Check(); err != nil {
		s.shadow = nil
		return fmt.Errorf("the market after record %d fails its check, so no snapshot was stored: %w", at.seq, err)
	}
	log := s.engine.config.Log
	if at.logRecord%compareEvery != 0 { // At those records the log has been given the digest of the events.
		log.Compare(at.logRecord, s.shadow.market.Digest())
	}
	s.appendSinks(s.shadow.sinks)
	s.state = appendSection(s.state, s.shadow.market.AppendSnapshot)
	if err := log.SaveSnapshot(at.logRecord, s.state); err != nil {
		return fmt.Errorf("store the snapshot: %w", err)
	}
	s.saved = at.logRecord
	s.stored.Add(1)
	return nil
}

var errCaughtUp = errors.New("the shadow has caught up")

// catchUp brings the shadow to the state after a log record.
func (s *snapshotter) catchUp(ctx context.Context, logRecord uint64) error {
	if s.shadow == nil {
		shadow, err := s.newShadow()
		if err != nil {
			return err
		}
		s.shadow = shadow
	}
	if s.shadow.logRecord == logRecord {
		return nil
	}
	err := s.engine.config.Log.Read(s.shadow.logRecord+1, func(n uint64, record []byte) error {
		if err := s.shadow.Apply(record); err != nil {
			s.shadow = nil // It may have stopped anywhere.
			return err
		}
		if n == logRecord {
			return errCaughtUp
		}
		if n%64 == 0 && !background.Sliced() {
			runtime.Gosched() // On a small machine, a stage may be waiting for this processor.
		}
		return ctx.Err()
	})
	switch {
	case errors.Is(err, errCaughtUp):
		return nil
	case err == nil:
		return fmt.Errorf("it ends at record %d, before %d", s.shadow.logRecord, logRecord)
	}
	return err
}

func (s *snapshotter) newShadow() (*Replica, error) {
	config := s.engine.config.Market
	config.Prepare, config.Observe = nil, nil
	var twins []Sink
	if shadow, sinks := s.engine.config.Shadow, s.engine.config.Sinks; shadow != nil {
		twins = shadow()
		if len(twins) != len(sinks) {
			return nil, fmt.Errorf("there are %d twins for %d sinks", len(twins), len(sinks))
		}
	}
	_, state, err := s.engine.config.Log.ReadSnapshot()
	switch {
	case err != nil:
		return nil, err
	case state == nil:
		return NewReplica(config, twins...)
	}
	shadow := blankReplica(config, twins)
	return shadow, shadow.Restore(state)
}
