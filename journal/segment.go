package journal

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"

	"github.com/lastcall/lastcall/internal/journalfile"
)

// segment is a segment file that is open for writing.
type segment struct {
	ordinal uint32
	size    int
	memory  []byte // the mapped file, under Write

	// The writer sets these, and leaves them alone once it has retired the segment.
	first, last uint64
	used        int
	spareAsked  bool // the helper has been asked for the next segment

	readying    sync.Mutex   // held while pages are readied
	readied     atomic.Int64 // the end of the pages that the writer may use
	checked     atomic.Int64 // used, as of the writer's last look at whether it needs help
	writtenBack atomic.Int64 // the end of what has been sent to the disk ahead of a sync

	mu   sync.RWMutex // keeps close from taking the file and the memory from other goroutines
	file File         // nil once closed
}

// createSegment makes a segment whose name, length and space are all on the disk, so that writing it can neither
// run out of room nor make a sync wait for metadata.
func (j *Journal) createSegment(ordinal uint32, size int) (*segment, error) {
	path := j.dir.file(journalfile.Segment, ordinal)
	s, err := j.openSegment(ordinal, size, 0, j.options.Durability == Sync)
	if err == nil {
		err = j.dir.fs.SyncDir(j.dir.path)
		if err != nil {
			s.close()
		}
	}
	if err != nil {
		// It would only hold space: recovery takes a segment without a header for a spare one.
		_ = j.dir.fs.Remove(path)
		return nil, err
	}
	return s, nil
}

// openSegment opens a segment to write after its first used bytes. With wipe, it writes zeros over the rest: a file
// system treats space that is only reserved as unwritten, and must log the change at the first sync of each block.
func (j *Journal) openSegment(ordinal uint32, size, used int, wipe bool) (*segment, error) {
	f, err := j.dir.fs.OpenFile(j.dir.file(journalfile.Segment, ordinal))
	if err != nil {
		return nil, err
	}
	s := &segment{ordinal: ordinal, size: size, used: used, file: f}
	s.checked.Store(int64(used))
	err = f.Reserve(size)
	if errors.Is(err, errors.ErrUnsupported) || err == nil && wipe {
		err = writeZeros(f, used, size)
	}
	if err == nil {
		err = f.Sync()
	}
	if err == nil && j.options.Durability == Write {
		s.memory, err = f.Map(size)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	s.readied.Store(int64(size))
	if _, managed := f.(pager); managed && s.memory != nil && !j.options.Inline {
		page := os.Getpagesize()
		s.readied.Store(int64(min((used+page-1)/page*page, size)))
	}
	return s, nil
}

// writeZeros syncs as it goes, so that a commit never queues behind more than a little of it.
func writeZeros(f File, from, to int) error {
	const writesPerSync = 16
	for writes := 1; from < to; writes++ {
		n, err := f.WriteAt(zeros[:min(len(zeros), to-from)], int64(from))
		if err == nil && writes%writesPerSync == 0 {
			err = f.Sync()
		}
		if err != nil {
			return err
		}
		from += n
	}
	return nil
}

func (s *segment) sync() error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.file == nil {
		return nil
	}
	return s.file.Sync()
}

func (s *segment) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.file
	if f == nil {
		return nil
	}
	s.file = nil
	return f.Close()
}
