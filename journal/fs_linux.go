package journal

import (
	"os"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

func (f *osFile) Reserve(size int) error {
	return f.retry("reserve space for", func() error { return unix.Fallocate(f.fd, 0, 0, int64(size)) })
}

func (f *osFile) Sync() error {
	err := f.retry("sync", func() error { return unix.Fdatasync(f.fd) })
	if err != nil {
		// The kernel keeps pages that it could not write, and calls them clean. A restart must read the disk instead.
		_ = unix.Fadvise(f.fd, 0, 0, unix.FADV_DONTNEED)
	}
	return err
}

func (f *osFile) retry(op string, call func() error) error {
	for {
		if err := call(); err != unix.EINTR {
			return f.wrap(op, err)
		}
	}
}

var _ pager = (*osFile)(nil)

// ready writes the zeros, because that makes the kernel take its pages as one large piece, at a third of the cost.
// Where the kernel is too old to populate a mapping, the writer takes the page faults itself.
func (f *osFile) ready(from, to int) {
	for at := from; at < to; at += len(zeros) {
		_, _ = unix.Pwrite(f.fd, zeros[:min(len(zeros), to-at)], int64(at))
	}
	if unix.Madvise(f.mapped[from:to], unix.MADV_POPULATE_WRITE) == nil {
		touch(f.mapped[from:to])
	}
}

// touch writes a zero to each page. A hypervisor that keeps page tables of its own fills them in only at the first
// write, which takes microseconds.
func touch(zeroed []byte) {
	// If the disk refuses a page, the writer will find that out and say so.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { _ = recover() }()
	for at := 0; at < len(zeroed); at += os.Getpagesize() {
		zeroed[at] = 0
	}
}

// writeBack unmaps the range first. The kernel would otherwise protect each page as it wrote it, and interrupt the
// writer's core every time.
func (f *osFile) writeBack(from, to int) {
	if f.mapped != nil {
		_ = unix.Madvise(f.mapped[from:to], unix.MADV_DONTNEED)
	}
	_ = unix.SyncFileRange(f.fd, int64(from), int64(to-from), unix.SYNC_FILE_RANGE_WRITE)
}

func (f *osFile) evict(from, to int) {
	_ = unix.Fadvise(f.fd, int64(from), int64(to-from), unix.FADV_DONTNEED)
}
