package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/lastcall/lastcall/internal/server/cluster"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/journal"
)

const (
	// A try at mending may replay the whole journal, so the pause after one that fails doubles each time.
	firstMendPause, longestMendPause = 250 * time.Millisecond, 10 * time.Minute
	// peersPatience is how long a node that cannot start without a stream waits for its peers to come up.
	peersPatience = 5 * time.Second
)

// mendOnAlarm mends the streams whenever a reader has found damage, while orders go on.
func (s *Server) mendOnAlarm(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.store.Alarm():
		}
		// Without a term, it is a start that has found the damage, and that mends all of it in one pass.
		for pause := firstMendPause; ctx.Err() == nil; pause = min(2*pause, longestMendPause) {
			if s.term.Load() != nil {
				err := s.mend(ctx)
				if err == nil || ctx.Err() != nil {
					break
				}
				s.log.Error("cannot mend a stream, and that part of it cannot be sent again", "error", err, "next_try_in", pause)
			}
			_ = sleep(ctx, pause) // The loop looks at ctx.
		}
	}
}

// mendMarked checks all the streams that the newest snapshot counts on, and mends those that are damaged.
func (s *Server) mendMarked(ctx context.Context, log journal.Log) error {
	marked, err := newestMarks(log.ReadSnapshot)
	if err != nil {
		return err
	}
	if err := s.store.Check(marked...); !errors.Is(err, retransmit.ErrDamaged) {
		return err
	}
	err = s.mend(ctx)
	for deadline := time.Now().Add(peersPatience); err != nil && s.node != nil && time.Now().Before(deadline); {
		if err := sleep(ctx, firstMendPause); err != nil {
			return err
		}
		err = s.mend(ctx)
	}
	return err
}

// mend mends all that is known to be damaged: from a peer, which is quicker, or else from the journal.
func (s *Server) mend(ctx context.Context) error {
	s.mending.Lock()
	defer s.mending.Unlock()
	for _, p := range s.store.Unmended() {
		s.log.Error("a stream's file is damaged", "file", s.store.Path(p))
		if s.node == nil {
			continue
		}
		if err := s.node.Borrow(ctx, p.Request(), func(r io.Reader) error { return s.store.Mend(p, r) }); err != nil {
			s.log.Warn("no peer has lent a copy of the stream", "file", s.store.Path(p), "error", err)
		} else {
			s.log.Info("mended a stream from a peer", "file", s.store.Path(p))
		}
	}
	damaged := s.store.Unmended()
	if len(damaged) == 0 {
		return nil
	}
	s.history.RLock()
	defer s.history.RUnlock()
	if err := rebuild(ctx, s.store, s.journalDir(), damaged); err != nil {
		return err
	}
	s.log.Info("mended streams from the journal", "files", len(damaged))
	return nil
}

// rebuild writes the damaged parts of streams again, by a replay of the journal in dir from its start.
func rebuild(ctx context.Context, store *retransmit.Store, dir string, damaged []retransmit.Prefix) error {
	parts := store.NewRebuild(damaged)
	defer parts.Close()
	r, err := newReplayer(listeners{tap: parts.Take})
	if err != nil {
		return err
	}
	done := errors.New("done")
	err = r.play(ctx, dir, cluster.ReadStart, func(uint64) error {
		if parts.Done() {
			return done
		}
		return nil
	})
	if err == done || ctx.Err() != nil {
		return ctx.Err()
	}
	cause := cmp.Or(err, errors.New("it does not go back to the start of that day, or now gives other messages"))
	return fmt.Errorf("%s %w, and the journal cannot give it again: %w", parts.Left(), retransmit.ErrDamaged, cause)
}
