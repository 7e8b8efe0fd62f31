package journal

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/lastcall/lastcall/internal/sys/background"
)

// Summary describes what was read of a journal.
type Summary struct {
	First, Last uint64 // the records that were passed on; zero if there were none
	Segments    int
	Bytes       int64    // the total length of those records
	Torn        int64    // bytes of an unfinished write at the end, which Open would cut off
	Snapshots   []uint64 // the record after which each was taken
}

// Read calls each for the records of the journal in dir, starting with number from or the oldest there is, and stops
// at its first error. A record is valid only during the call. Read changes nothing and takes no lock, so the journal
// may be in use.
func Read(dir string, from uint64, each func(n uint64, record []byte) error) (Summary, error) {
	w := &workspace{pacer: new(background.Pacer)}
	return directory{pacedFS{osFS{}, w.pacer}, dir}.read(from, 0, w, each)
}

// Read is like the package's Read, but stops at the last record that was committed when it began.
func (j *Journal) Read(from uint64, each func(n uint64, record []byte) error) error {
	last := j.committed.Load()
	if from > last {
		return nil
	}
	w := cmp.Or(j.idle.Swap(nil), new(workspace))
	defer j.idle.Store(w)
	w.pacer = new(background.Pacer)
	dir := directory{pacedFS{j.dir.fs, w.pacer}, j.dir.path}
	done := errors.New("done")
	_, err := dir.read(from, j.retiredSegmentAt(from), w, func(n uint64, record []byte) error {
		if err := each(n, record); err != nil || n < last {
			return err
		}
		return done
	})
	if err == done {
		return nil
	}
	return err
}

// retiredSegmentAt returns the ordinal of the last retired segment that starts at or before record n, or zero.
// The names of the files do not tell, so a reader would have to pass through all that wait to be compressed.
func (j *Journal) retiredSegmentAt(n uint64) (ordinal uint32) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, s := range j.retired {
		if s.first <= n {
			ordinal = s.ordinal
		}
	}
	return ordinal
}

// read may leave out the segments before the one with a given ordinal.
func (d directory) read(from uint64, ordinal uint32, w *workspace, each func(n uint64, record []byte) error) (Summary, error) {
	var sum Summary
	var refused error
	err := settle(func() error {
		l, err := d.list()
		if err != nil {
			return err
		}
		if len(l.segments) == 0 && len(l.snapshots) == 0 {
			return fmt.Errorf("%s holds no journal", d.path)
		}
		files := l.from(from)
		for len(files) > 1 && files[0].ordinal < ordinal {
			files = files[1:]
		}
		s := newScanner(d.fs, files, w)
		for {
			w.pacer.Breathe()
			record, err := s.scan()
			if err == io.EOF {
				sum.Segments, sum.Torn, sum.Snapshots = len(l.segments)-len(s.files)+len(s.entered), s.torn, l.snapshots
				return s.reaches(d, l.newestSnapshot())
			}
			if err != nil {
				return err
			}
			if n := s.next - 1; n >= from {
				refused = each(n, record)
				if refused != nil {
					return nil
				}
				if sum.First == 0 {
					sum.First = n
				}
				sum.Last, sum.Bytes, from = n, sum.Bytes+int64(len(record)), n+1
			}
		}
	})
	if refused != nil {
		return sum, refused
	}
	return sum, err
}

// Verify checks every record and every snapshot in dir, which may be in use.
func Verify(dir string) (Summary, error) {
	sum, err := Read(dir, 1, func(uint64, []byte) error { return nil })
	if err != nil {
		return sum, err
	}
	for _, n := range sum.Snapshots {
		// One that has gone was replaced by a newer one meanwhile.
		if _, err := (directory{osFS{}, dir}).loadSnapshot(n); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return sum, err
		}
	}
	return sum, nil
}

// ReadSnapshot returns the newest snapshot in dir, which may be in use, or zero and nil if there is none.
func ReadSnapshot(dir string) (n uint64, state []byte, err error) {
	return directory{osFS{}, dir}.readSnapshot()
}

// ReadSnapshot returns the newest snapshot, or zero and nil if there is none.
func (j *Journal) ReadSnapshot() (n uint64, state []byte, err error) { return j.dir.readSnapshot() }

func (d directory) readSnapshot() (n uint64, state []byte, err error) {
	err = settle(func() error {
		l, err := d.list()
		if err != nil {
			return err
		}
		n = l.newestSnapshot()
		state, err = d.loadSnapshot(n)
		return err
	})
	return n, state, err
}

// settle repeats read until it succeeds or fails in the same way twice. A reader can overtake a live writer, or
// find a file gone that was just compressed; neither happens twice at one place.
func settle(read func() error) error {
	for last := ""; ; {
		err := read()
		if err == nil || err.Error() == last {
			return err
		}
		last = err.Error()
	}
}
