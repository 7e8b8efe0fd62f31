package cluster

import (
	"errors"
	"time"

	"github.com/lastcall/lastcall/journal"
)

// A Replayer plays the records that are about to be deleted, to find a state from which the rest can be played.
type Replayer interface {
	Restore(state []byte) error
	// Play takes the next record, and returns the state after it if a history may begin there, or else nil.
	Play(record []byte) (state []byte, err error)
}

// Trim deletes the segments of a single node's or a cluster node's journal that were closed before a time, as far as
// the last state that the replayer gives, which it keeps in their place. It returns how many it deleted.
func Trim(dir string, before time.Time, replayer Replayer) (deleted int, err error) {
	expired, err := journal.Expired(dir, before)
	if err != nil || expired == 0 {
		return 0, err
	}
	start, state, err := ReadStart(dir)
	if err != nil {
		return 0, err
	}
	newest, _, err := ReadSnapshot(dir)
	if err != nil {
		return 0, err
	}
	if start == newest {
		// The journal lacks its beginning, and nothing before its newest snapshot can be played.
		return journal.Trim(dir, expired, nil)
	}
	if state != nil {
		if err := replayer.Restore(state); err != nil {
			return 0, err
		}
	}
	oldest, replicated, err := survey(dir)
	if err != nil {
		return 0, err
	}

	var base []byte
	var basePosition uint64
	done := errors.New("done")
	r := reader{from: start + 1}
	r.each = func(n uint64, record []byte) error {
		if !replicated {
			r.position = n
		}
		if r.position > expired {
			return done
		}
		state, err := replayer.Play(record)
		if state == nil {
			return err
		}
		base, basePosition = state, r.position
		if replicated {
			im := image{Record: n, state: state, batches: []batch{r.batch}}
			im.batches = im.after(n)
			base = im.encode(promises{})
		}
		return nil
	}
	if replicated {
		_, err = r.readNode(dir, oldest)
	} else {
		_, err = journal.Read(dir, r.from, r.each)
	}
	if err != nil && err != done {
		return 0, err
	}
	if base == nil {
		return 0, nil
	}
	return journal.Trim(dir, basePosition, base)
}
