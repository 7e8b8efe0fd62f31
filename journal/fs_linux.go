package journal

import "golang.org/x/sys/unix"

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

// prefault takes the page faults of a first write to mapped memory, without writing. Where the kernel cannot, the
// writer takes them itself.
func prefault(pages []byte) { _ = unix.Madvise(pages, unix.MADV_POPULATE_WRITE) }
