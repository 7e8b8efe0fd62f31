package journal

import (
	"io"
	"os"
	"time"

	"github.com/lastcall/lastcall/internal/journalfile"
)

// Expired returns the number of the last record that Trim could drop from dir, counting only the segments that were
// compressed before the given time. It returns zero if there is no such record. The records that the two newest
// snapshots need never expire.
func Expired(dir string, before time.Time) (uint64, error) {
	l, err := directory{osFS{}, dir}.list()
	if err != nil {
		return 0, err
	}
	last := uint64(0)
	for i, s := range l.droppable() {
		info, err := os.Stat(s.path)
		if err != nil || !info.ModTime().Before(before) {
			return last, err
		}
		last = l.segments[i+1].first - 1
	}
	return last, nil
}

// droppable returns the oldest segments, as far as no snapshot needs them. A compressed one always follows them,
// whose name tells a reader the number of the first record that is left.
func (l listing) droppable() []segmentFile {
	if len(l.snapshots) < snapshotsKept {
		return nil
	}
	return l.segments[:len(l.segments)-len(l.from(l.snapshots[0]))]
}

// Trim deletes the oldest segments of dir, which may be in use, and returns how many it deleted. It stops at the first
// segment that holds a record after n, or that a snapshot needs. If state is not nil, Trim first stores it as the
// journal's base. The base is the state after record n, from which the remaining records can be played.
func Trim(dir string, n uint64, state []byte) (deleted int, err error) {
	d := directory{osFS{}, dir}
	l, err := d.list()
	if err != nil {
		return 0, err
	}
	if state != nil {
		write := func(w io.Writer) error { return writeSnapshot(w, n, state) }
		if err := writeFile(d.fs, d.file(journalfile.Base, n), write); err != nil {
			return 0, err
		}
	}
	for _, old := range l.bases {
		if old >= n {
			break
		}
		if err := d.fs.Remove(d.file(journalfile.Base, old)); err != nil {
			return 0, err
		}
	}
	for i, s := range l.droppable() {
		if l.segments[i+1].first > n+1 {
			break
		}
		// Each goes for good before the next, so that a crash leaves no gap between segments.
		if err := d.fs.Remove(s.path); err != nil {
			return deleted, err
		}
		deleted++
		if err := d.fs.SyncDir(dir); err != nil {
			return deleted, err
		}
	}
	return deleted, nil
}

// ReadBase returns the state that Trim last kept in dir, or zero and nil if there is none.
func ReadBase(dir string) (n uint64, state []byte, err error) {
	d := directory{osFS{}, dir}
	err = settle(func() error {
		l, err := d.list()
		if err != nil || len(l.bases) == 0 {
			return err
		}
		n = l.bases[len(l.bases)-1]
		state, err = d.loadState(journalfile.Base, n)
		return err
	})
	return n, state, err
}
