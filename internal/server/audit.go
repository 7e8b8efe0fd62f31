package server

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/cluster"
	"github.com/lastcall/lastcall/internal/server/retransmit"
)

// ReplayOptions say what Replay does beside its checks.
type ReplayOptions struct {
	// FromSnapshot starts at the newest snapshot, in place of the oldest state that the journal goes on from.
	FromSnapshot bool
	// Observe, if set, sees every record. Tap, if set, sees all that is appended to the streams.
	Observe engine.SinkFunc
	Tap     retransmit.Tap
}

// Audit is what a replay has found of the stored streams.
type Audit struct {
	Done   bool   // false for a journal that has no streams beside it
	Bytes  int64  // that were compared with the replay
	Fault  error  // the first, if any
	Record uint64 // the log record that gives what a file differs from, or the first that is missing, or zero
}

// Replay plays the journal in dir, which may be in use, and holds the streams beside it against it, if there are any.
// A fault in a stream does not end it, since the journal is what that stream would be mended from.
func Replay(ctx context.Context, dir string, o ReplayOptions) (audit Audit, err error) {
	streams := filepath.Join(dir, "..", streamsDir)
	_, absent := os.Stat(streams)
	audit.Done = absent == nil && filepath.Base(dir) == JournalDir
	var marked []retransmit.Prefix
	if audit.Done {
		if marked, err = newestMarksIn(dir); err != nil {
			return Audit{}, err
		}
	}
	store := retransmit.NewStore(streams)
	comparison := store.NewAudit(marked)
	defer comparison.Close()
	// These are taken before the journal is read, so it holds all that they tell of, even while a server adds to both.
	// A node's files may rightly be ahead of the records that its journal knows to be committed.
	var stored retransmit.Ends
	if audit.Done && !cluster.IsNode(dir) {
		if stored, err = store.StoredEnds(); err != nil {
			return Audit{}, err
		}
	}
	ends := retransmit.NewEnds(marked)

	var difference error
	tap := func(day book.Date, name string, offset int64, frames []byte) error {
		if audit.Done && difference == nil {
			difference = cmp.Or(comparison.Take(day, name, offset, frames), ends.Take(day, name, offset, frames))
		}
		if o.Tap == nil {
			return nil
		}
		return o.Tap(day, name, offset, frames)
	}
	r, err := newReplayer(listeners{tap: tap, observe: o.Observe, feedOnly: !audit.Done})
	if err != nil {
		return Audit{}, err
	}
	from := cluster.ReadStart
	if o.FromSnapshot {
		from = cluster.ReadSnapshot
	}
	err = r.play(ctx, dir, from, func(logRecord uint64) error {
		if difference != nil && audit.Record == 0 {
			audit.Record, audit.Fault = logRecord, fmt.Errorf("log record %d: %w", logRecord, difference)
		}
		return nil
	})
	if err != nil {
		return Audit{}, err
	}
	if err := store.Within(stored, ends, r.Market().Date()); err != nil && audit.Fault == nil {
		audit.Record, audit.Fault = r.last+1, fmt.Errorf("log record %d: %w", r.last+1, err)
	}
	audit.Bytes, audit.Fault = comparison.Bytes, cmp.Or(audit.Fault, store.Check(marked...))
	return audit, r.Market().Check()
}
