package retransmit

import "slices"

// sliceSize is how much of a log is written to its file in one idle moment. The kernel takes this much in about two
// microseconds, provided that the write ends on a multiple of it.
const sliceSize = 16 << 10

// WriteBehind moves one slice of one log from memory to its file, if any log has a slice to move. The owner of the
// store's logs calls it whenever it has nothing else to do, so that Append seldom has to write. If the write fails,
// the log's next Append reports it.
func (s *Store) WriteBehind() {
	if len(s.behind) == 0 {
		return
	}
	last := len(s.behind) - 1
	l := s.behind[last]
	if l.hasSlice() {
		l.writeSlice()
	}
	if !l.hasSlice() {
		l.queued, s.behind = false, s.behind[:last]
	}
}

// sliceEnd returns the offset at which the first slice in memory ends.
func (l *Log) sliceEnd() int64 { return (l.base/sliceSize + 1) * sliceSize }

func (l *Log) hasSlice() bool { return l.err == nil && l.size.Load() >= l.sliceEnd() }

func (l *Log) writeSlice() {
	held, n := l.held(), l.sliceEnd()-l.base
	end := l.write(held[:n], l.base)
	if l.err != nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.base, l.baseChecksum = end, l.checksum
	copy(l.tail, held[n:])
}

// enqueue brings a log that has grown by a slice to the attention of WriteBehind.
func (l *Log) enqueue() {
	if l.file != nil && !l.queued && l.hasSlice() {
		l.queued, l.store.behind = true, append(l.store.behind, l)
	}
}

func (l *Log) dequeue() {
	if l.queued {
		l.queued = false
		l.store.behind = slices.DeleteFunc(l.store.behind, func(other *Log) bool { return other == l })
	}
}
