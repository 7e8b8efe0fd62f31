package journal

// Under Write a record is a copy into mapped memory. That is quick only if the kernel already has the page, and has
// mapped it for writing. So pages are readied ahead of the writer: by the writer itself in its idle moments, a few
// microseconds at a time, and by a helper if the records come too fast to leave it any.
const (
	readyAhead = 4 << 20 // how far ahead of the writer pages are readied
	readyLow   = 2 << 20 // with less than this ahead, the helper is called

	// The kernel readies pages more cheaply in large pieces.
	idleSlice   = 16 << 10
	writerSlice = 64 << 10 // for a writer that has caught up with the helper
	helperSlice = 256 << 10
)

// pager is a File whose pages in the kernel can be managed. All of it is advice, so none of it can fail.
// A range of a mapped file must start at a page.
type pager interface {
	// ready maps a range for writing. It must hold nothing but zeros.
	ready(from, to int)
	// writeBack unmaps a range and starts to write it to the disk, without waiting.
	writeBack(from, to int)
	// evict frees the memory of a range that is on the disk.
	evict(from, to int)
}

// short reports whether less than a lead is ready ahead of an offset, and the segment has more.
func (s *segment) short(offset, lead int) bool {
	return int(s.readied.Load()) < min(offset+lead, s.size)
}

// readyThrough readies the pages up to an offset. The writer uses no page before it is ready, since readying it
// writes zeros.
func (s *segment) readyThrough(offset, slice int) {
	for s.short(offset, 0) {
		s.readying.Lock()
		if s.short(offset, 0) {
			s.readyNext(slice)
		}
		s.readying.Unlock()
	}
}

// readyWhileIdle readies one small slice, unless enough is ready or the helper is at it.
func (s *segment) readyWhileIdle() {
	if s.short(s.used, readyAhead) && s.readying.TryLock() {
		s.readyNext(idleSlice)
		s.readying.Unlock()
	}
}

// readyNext readies pages up to the next multiple of slice. The caller holds s.readying.
func (s *segment) readyNext(slice int) {
	from := int(s.readied.Load())
	to := min((from/slice+1)*slice, s.size)
	s.withPager(func(p pager) { p.ready(from, to) })
	s.readied.Store(int64(to))
}

// withPager calls f, unless the segment is closed or its file is not a pager.
func (s *segment) withPager(f func(pager)) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if p, ok := s.file.(pager); ok {
		f(p)
	}
}
