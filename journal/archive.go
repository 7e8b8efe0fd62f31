package journal

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/lastcall/lastcall/internal/journalfile"
	"github.com/lastcall/lastcall/internal/sys/background"
)

const (
	// Compression takes a core and the disk from the writer's neighbours. So it waits for a second in which the writer
	// adds less than lullBytes, unless more than archiveBacklog segments pile up.
	archiveLull    = time.Second
	lullBytes      = 1 << 20
	archiveBacklog = 16

	// diskSlice is how much is sent to the disk, or dropped from memory, in one system call.
	diskSlice = 128 << 10
)

func (j *Journal) callArchiver() {
	if j.options.Inline {
		// Leaving one behind, as the goroutine would, lets a simulation meet a tail of several segments.
		j.archive(func(waiting int) bool { return waiting > 1 }, nil)
		return
	}
	select {
	case j.rotated <- struct{}{}:
	default:
	}
}

func (j *Journal) archiveInLulls() {
	ticker := time.NewTicker(archiveLull)
	defer ticker.Stop()
	var pacer background.Pacer
	var writtenAtTick int64
	mayTry := true // After a failure, only once there is another segment.
	for {
		select {
		case <-j.stop:
			return
		case <-j.rotated:
			j.archive(func(waiting int) bool { return waiting > archiveBacklog }, &pacer)
			mayTry = true
		case <-ticker.C:
			if mayTry {
				mayTry = j.archive(func(int) bool { return j.written.Load()-writtenAtTick < lullBytes }, &pacer)
			}
			writtenAtTick = j.written.Load()
		}
	}
}

// archive compresses retired segments, oldest first, for as long as that is due. One that cannot be compressed, for
// want of space perhaps, is as good as it was, and is tried again next time. It returns false after such a failure.
func (j *Journal) archive(due func(waiting int) bool, pacer *background.Pacer) bool {
	for {
		open := j.openSegments()
		if waiting := len(open) - 1; waiting == 0 || !due(waiting) {
			return true
		}
		j.archiveErr = j.compress(open[0], pacer)
		if j.archiveErr != nil {
			return false
		}
		j.mu.Lock()
		j.retired = j.retired[1:]
		j.mu.Unlock()
		select {
		case <-j.stop:
			return true
		default:
		}
	}
}

// openSegments returns the retired segments and the tail, oldest first. Any goroutine may call it.
func (j *Journal) openSegments() []*segment {
	j.mu.Lock()
	defer j.mu.Unlock()
	return append(slices.Clone(j.retired), j.tail)
}

func (j *Journal) compress(s *segment, pacer *background.Pacer) error {
	s.writeBack(pacer)
	if err := j.syncThrough(s.last); err != nil {
		return err
	}
	path := j.dir.file(journalfile.Segment, s.ordinal)
	f, _, err := j.dir.fs.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	write := func(w io.Writer) error { return compress(w, f, int64(s.used), pacer) }
	if err := writeFile(j.dir.fs, j.dir.file(journalfile.Archive, s.ordinal, s.first), write); err != nil {
		return fmt.Errorf("compress %s: %w", path, err)
	}
	// Otherwise the removal would free all of the file's memory in one go.
	s.inSlices(0, s.size, pacer, pager.evict)
	if err := s.close(); err != nil {
		return err
	}
	return j.dir.fs.Remove(path)
}

// writeBack sends what the writer has passed to the disk in slices, so that the sync after it has little left to do.
func (s *segment) writeBack(pacer *background.Pacer) {
	if s.memory != nil {
		to := s.checked.Load() / diskSlice * diskSlice
		s.inSlices(int(s.writtenBack.Swap(to)), int(to), pacer, pager.writeBack)
	}
}

func (s *segment) inSlices(from, to int, pacer *background.Pacer, do func(p pager, from, to int)) {
	for ; from < to; from += diskSlice {
		s.withPager(func(p pager) { do(p, from, min(from+diskSlice, to)) })
		pacer.Breathe()
	}
}
