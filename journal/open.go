package journal

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/lastcall/lastcall/internal/journalfile"
)

// Open locks dir, which it makes if need be, and readies its journal for reading and then appending. It cuts off a
// write that a crash left unfinished. If it finds any other fault it changes nothing and returns a *DamageError.
func Open(dir string, o Options) (*Journal, error) {
	o.SegmentSize = cmp.Or(o.SegmentSize, segmentSizeDefault)
	if o.SegmentSize < segmentSizeMin || o.SegmentSize > segmentSizeMax {
		return nil, fmt.Errorf("a segment is %d to %d bytes long, not %d", segmentSizeMin, segmentSizeMax, o.SegmentSize)
	}
	if o.FS == nil {
		o.FS = osFS{}
	}
	lock, err := o.FS.Lock(dir)
	if err != nil {
		return nil, err
	}
	j := &Journal{options: o, dir: directory{o.FS, dir}, lock: lock}
	j.progress, j.rotated = make(chan position, 1), make(chan struct{}, 1)
	if err := j.recover(); err != nil {
		return nil, errors.Join(err, j.release())
	}
	return j, nil
}

func (j *Journal) recover() error {
	l, err := j.dir.list()
	if err != nil {
		return err
	}
	s := newScanner(j.dir.fs, l.from(math.MaxUint64), new(workspace))
	for err == nil {
		_, err = s.scan()
	}
	if err != io.EOF {
		return err
	}
	if err := s.reaches(j.dir, l.newestSnapshot()); err != nil {
		return err
	}
	j.last, j.torn = s.next-1, s.torn
	j.committed.Store(j.last)
	j.synced.Store(j.last)
	if j.options.RememberTorn {
		if err := j.rememberTorn(l.torn); err != nil {
			return err
		}
	}

	// Segments past the end go newest first, each for good, so that a crash here leaves no gap between them.
	doomed := l.leftovers
	for _, f := range slices.Backward(s.files[s.at+1:]) {
		doomed = append(doomed, f.path)
	}
	for _, path := range doomed {
		if err := j.dir.fs.SyncDir(j.dir.path); err != nil {
			return err
		}
		if err := j.dir.fs.Remove(path); err != nil {
			return err
		}
	}
	if err := j.dir.fs.SyncDir(j.dir.path); err != nil {
		return err
	}
	return j.reopen(s)
}

// reopen takes over the segments that a scanner has read to the end. It syncs them all: a process that was killed
// leaves records that only the kernel has, and the caller is about to act on them.
func (j *Journal) reopen(s *scanner) (err error) {
	ordinal := uint32(0)
	for _, e := range s.entered {
		ordinal = e.ordinal
		if e.archived {
			continue
		}
		if j.tail != nil {
			j.tail.last = e.first - 1
			j.retired = append(j.retired, j.tail)
		}
		if j.tail, err = j.openSegment(ordinal, e.size, e.used, e.torn); err != nil {
			return err
		}
		j.tail.first = e.first
	}
	if j.tail == nil {
		if j.tail, err = j.createSegment(ordinal+1, j.sizeAfter(0)); err != nil {
			return err
		}
		j.tail.first = j.last + 1
	}
	return nil
}

// rememberTorn notes a cut before it is made, so that no crash can leave the cut without the note.
func (j *Journal) rememberTorn(earlier []uint64) error {
	if j.torn > 0 && !slices.Contains(earlier, uint64(j.torn)) {
		note, err := j.dir.fs.OpenFile(j.dir.file(journalfile.Torn, j.torn))
		if err != nil {
			return err
		}
		if err := errors.Join(note.Close(), j.dir.fs.SyncDir(j.dir.path)); err != nil {
			return err
		}
		earlier = append(earlier, uint64(j.torn))
	}
	j.torn = 0
	for _, bytes := range earlier {
		j.torn += int64(bytes)
	}
	return nil
}

// ForgetTorn makes Torn zero, now and after the next Open. See Options.RememberTorn.
func (j *Journal) ForgetTorn() error {
	l, err := j.dir.list()
	if err != nil {
		return err
	}
	for _, bytes := range l.torn {
		if err := j.dir.fs.Remove(j.dir.file(journalfile.Torn, bytes)); err != nil {
			return err
		}
	}
	j.torn = 0
	return j.dir.fs.SyncDir(j.dir.path)
}
