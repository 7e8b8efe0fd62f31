package journal

import (
	"fmt"
	"io"
	"slices"
	"sync"
	"time"
)

const (
	// Compression waits for a lull, so that it does not take a core from a burst, unless too much piles up.
	archiveLull    = time.Second
	archiveBacklog = 16
)

// upkeep is the work that two goroutines do for the writer: one readies pages and segments ahead of it, and the
// other syncs and compresses the segments behind it.
type upkeep struct {
	mu      sync.Mutex // guards retired, and changes of the journal's tail
	retired []*segment // full and not yet compressed, oldest first

	sparing sync.Mutex // guards spare and spared, and is held while one is made
	spare   *segment
	spared  uint32 // the last ordinal that the writer took

	syncing    sync.Mutex // one sync at a time, since only one of them would hear of a failed write
	archiveErr error      // why the oldest retired segment is not compressed; the archiver's own

	progress chan position
	rotated  chan struct{}
	stop     chan struct{}
	helpers  sync.WaitGroup
}

type position struct {
	segment *segment
	offset  int
}

// callForHelp tells how far the writer is. The first call starts the helpers, so that no file changes under Next.
func (j *Journal) callForHelp() {
	j.helpAt = j.tail.used + min(stride, j.tail.size/4)
	if j.options.Inline {
		return
	}
	if j.stop == nil {
		j.stop = make(chan struct{})
		j.helpers.Go(j.prepare)
		j.helpers.Go(j.archiveInLulls)
	}
	select {
	case j.progress <- position{j.tail, j.tail.used}:
	default:
	}
}

func (j *Journal) callArchiver() {
	if j.options.Inline {
		// Leaving one behind, as the goroutine would, lets a simulation meet a tail of several segments.
		j.archive(1)
		return
	}
	select {
	case j.rotated <- struct{}{}:
	default:
	}
}

func (j *Journal) stopHelpers() {
	if j.stop != nil {
		close(j.stop)
		j.helpers.Wait()
	}
}

func (j *Journal) prepare() {
	for {
		select {
		case <-j.stop:
			return
		case p := <-j.progress:
			p.segment.prefault(p.offset)
			if p.offset >= p.segment.size/2 {
				j.makeSpare(p.segment)
			}
		}
	}
}

// sizeAfter doubles the size of segments from a first that is quick to make. Under Sync that means writing it.
func (j *Journal) sizeAfter(previous int) int {
	first := 16 << 20
	if j.options.Durability == Sync {
		first = 4 << 20
	}
	return min(max(2*previous, first), j.options.SegmentSize)
}

func (j *Journal) makeSpare(after *segment) {
	j.sparing.Lock()
	defer j.sparing.Unlock()
	if j.spare == nil && after.ordinal >= j.spared {
		// If this fails the writer tries for itself, when it needs to, and reports why.
		j.spare, _ = j.createSegment(after.ordinal+1, j.sizeAfter(after.size))
	}
}

func (j *Journal) takeSpare(after *segment, size int) (*segment, error) {
	j.sparing.Lock()
	defer j.sparing.Unlock()
	s := j.spare
	j.spare, j.spared = nil, after.ordinal+1
	if s != nil && s.size >= size {
		return s, nil
	}
	if s != nil {
		if err := s.close(); err != nil {
			return nil, err
		}
	}
	return j.createSegment(after.ordinal+1, max(size, j.sizeAfter(after.size)))
}

func (j *Journal) archiveInLulls() {
	lull := time.NewTimer(archiveLull)
	defer lull.Stop()
	for {
		select {
		case <-j.stop:
			return
		case <-j.rotated:
			j.archive(archiveBacklog)
			lull.Reset(archiveLull)
		case <-lull.C:
			j.archive(0)
		}
	}
}

// archive compresses all but the newest few retired segments. One that cannot be compressed, for want of space
// perhaps, is as good as it was, and is tried again next time.
func (j *Journal) archive(leave int) {
	for {
		j.mu.Lock()
		retired := j.retired
		j.mu.Unlock()
		if len(retired) <= leave {
			return
		}
		if j.archiveErr = j.compress(retired[0]); j.archiveErr != nil {
			return
		}
		j.mu.Lock()
		j.retired = j.retired[1:]
		j.mu.Unlock()
		select {
		case <-j.stop:
			return
		default:
		}
	}
}

func (j *Journal) compress(s *segment) error {
	if err := j.syncThrough(s.last); err != nil {
		return err
	}
	if err := s.close(); err != nil {
		return err
	}
	path := j.dir.file(segmentPattern, s.ordinal)
	f, _, err := j.dir.fs.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	write := func(w io.Writer) error { return compress(w, f, int64(s.used)) }
	if err := writeFile(j.dir.fs, j.dir.file(archivePattern, s.ordinal, s.first), write); err != nil {
		return fmt.Errorf("compress %s: %w", path, err)
	}
	return j.dir.fs.Remove(path)
}

// syncThrough makes the records up to n, which have been written, survive a power cut. Any goroutine may call it.
func (j *Journal) syncThrough(n uint64) error {
	j.syncing.Lock()
	defer j.syncing.Unlock()
	if err := j.err(); err != nil || j.synced.Load() >= n {
		return err
	}
	j.mu.Lock()
	segments := append(slices.Clone(j.retired), j.tail)
	j.mu.Unlock()
	for _, s := range segments {
		if s.first > n {
			break
		}
		if err := s.sync(); err != nil {
			return j.fail(err)
		}
	}
	j.synced.Store(n)
	return nil
}
