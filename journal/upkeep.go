package journal

import (
	"sync"
	"sync/atomic"
)

// checkEvery is how far the writer goes between two looks at whether it needs help.
const checkEvery = 128 << 10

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

	written atomic.Int64 // bytes since Open, as of the writer's last look

	progress chan position
	rotated  chan struct{}
	stop     chan struct{}
	helpers  sync.WaitGroup
}

type position struct {
	segment *segment
	offset  int
}

// callForHelp wakes the helper if the writer is running out of ready pages, or will soon need another segment.
// The first call starts the helpers, so that no file changes under Next.
func (j *Journal) callForHelp() {
	s := j.tail
	j.written.Add(int64(s.used) - s.checked.Swap(int64(s.used)))
	j.helpAt = s.used + min(checkEvery, s.size/4)
	if j.options.Inline {
		return
	}
	if j.stop == nil {
		j.stop = make(chan struct{})
		j.helpers.Go(j.prepare)
		j.helpers.Go(j.archiveInLulls)
	}
	// At the start of a segment nothing is ready, and the writer's idle moments are given the time to catch up.
	needsPages := s.short(s.used, min(readyLow, s.used))
	needsSpare := s.used >= s.size/2 && !s.spareAsked
	if !needsPages && !needsSpare {
		return
	}
	select {
	case j.progress <- position{s, s.used}:
		s.spareAsked = s.spareAsked || needsSpare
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
			p.segment.readyThrough(p.offset+readyAhead, helperSlice)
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

// syncThrough makes the records up to n, which have been written, survive a power cut. Any goroutine may call it.
func (j *Journal) syncThrough(n uint64) error {
	j.syncing.Lock()
	defer j.syncing.Unlock()
	if err := j.err(); err != nil || j.synced.Load() >= n {
		return err
	}
	for _, s := range j.openSegments() {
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
