package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/market"
)

// settleStreams ends a single server's recovery of its streams. A node's files hold only what was committed, so
// nothing in them is ever to be dropped.
func (t *term) settleStreams(ctx context.Context) error {
	if t.node != nil {
		return nil
	}
	var rules market.RulesVersion
	var date book.Date
	if err := t.engine.Query(ctx, func(m *market.Market) { rules, date = m.Rules(), m.Date() }); err != nil {
		return err
	}
	if rules == market.Rules1 { // No digest vouches for the events of such a day.
		if err := t.store.CheckFlips(); err != nil {
			return err
		}
	}
	var failed error
	err := t.engine.Inspect(ctx, func() {
		failed = t.store.CheckEnds(date)
		// Under sync, no message is sent before its record is on the disk, so no power cut can explain it.
		if errors.Is(failed, retransmit.ErrFewer) && t.config.Durability == config.Write {
			t.log.Error("the journal has lost records that clients were told of, and the market goes on without them", "error", failed)
			failed = nil
		}
		if failed == nil {
			failed = t.store.Lead()
		}
	})
	return cmp.Or(err, failed)
}

// ChangesHistory reports whether a server has stopped because its replay did not give what was given before.
func ChangesHistory(err error) bool {
	return errors.Is(err, retransmit.ErrDiffers) || errors.Is(err, retransmit.ErrFewer) || errors.As(err, new(*engine.DivergenceError))
}

// refuseReplay takes back what a replay that would change history has written, and tells the operator what to do.
func (s *Server) refuseReplay(ctx context.Context, difference error) error {
	if err := s.store.Undo(); err != nil {
		return errors.Join(difference, err)
	}
	var advice string
	switch {
	case errors.Is(difference, retransmit.ErrDiffers):
		advice = "Only if it has not is the file damaged: then move the file away, and it is written again"
	case errors.Is(difference, retransmit.ErrFewer):
		advice = "If it has not, the journal has lost its end: lastcall restore makes a directory that goes on without those messages"
	default:
		return difference
	}
	// The engine hands records to its sinks in runs, so only a replay of one at a time can tell which it was.
	if audit, err := Replay(ctx, s.journalDir(), ReplayOptions{FromSnapshot: true}); err == nil && audit.Record != 0 {
		difference = fmt.Errorf("from log record %d on: %w", audit.Record, difference)
	}
	return fmt.Errorf("%w. If the program has changed, go back to the one that wrote the journal. %s", difference, advice)
}
