package journal

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// FS is all that a journal asks of a file system, so that a test can put one in its place that crashes.
type FS interface {
	// Lock makes dir if need be, and holds it until the result is closed or the process ends. It may return ErrLocked.
	Lock(dir string) (io.Closer, error)
	// List returns the names of the files in dir.
	List(dir string) ([]string, error)
	// Open opens a file for reading, and returns its length.
	Open(path string) (io.ReadCloser, int64, error)
	// OpenFile opens a file for writing, and makes it if need be.
	OpenFile(path string) (File, error)
	Rename(from, to string) error
	Remove(path string) error
	// SyncDir makes the names in dir survive a power cut.
	SyncDir(dir string) error
}

// File is a file of an FS.
type File interface {
	io.WriterAt
	// Reserve grows the file to size and takes its space on the disk. It returns errors.ErrUnsupported if only
	// writing can do that.
	Reserve(size int) error
	// Map returns the start of the file as memory, which is valid until Close. It is called once at most.
	Map(size int) ([]byte, error)
	// Sync makes the contents survive a power cut.
	Sync() error
	Close() error
}

type osFS struct{}

func (fs osFS) Lock(dir string) (io.Closer, error) {
	if err := fs.makeDir(filepath.Clean(dir)); err != nil {
		return nil, err
	}
	// The lock is on the directory itself, so there is no file whose removal would let a second writer in.
	d, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(d.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		d.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			err = ErrLocked
		}
		return nil, &os.PathError{Op: "open", Path: dir, Err: err}
	}
	return d, nil
}

// makeDir is os.MkdirAll, with each new name synced.
func (fs osFS) makeDir(dir string) error {
	parent := filepath.Dir(dir)
	if _, err := os.Stat(dir); !errors.Is(err, os.ErrNotExist) || parent == dir {
		return err
	}
	if err := fs.makeDir(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o750); err != nil && !errors.Is(err, os.ErrExist) {
		return err
	}
	return fs.SyncDir(parent)
}

func (osFS) List(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = e.Name()
	}
	return names, err
}

func (osFS) Open(path string) (io.ReadCloser, int64, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, 0, errors.Join(err, f.Close())
	}
	return f, info.Size(), nil
}

func (osFS) Rename(from, to string) error { return os.Rename(from, to) }
func (osFS) Remove(path string) error     { return os.Remove(path) }

func (osFS) OpenFile(path string) (File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o640)
	if err != nil {
		return nil, err
	}
	return &osFile{File: f, fd: int(f.Fd())}, nil
}

func (osFS) SyncDir(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

type osFile struct {
	*os.File
	fd     int
	mapped []byte
}

func (f *osFile) Map(size int) ([]byte, error) {
	var err error
	f.mapped, err = unix.Mmap(f.fd, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err == nil {
		// Without this advice a fault reads ahead, which fills megabytes with zeros while the writer waits.
		_ = unix.Madvise(f.mapped, unix.MADV_RANDOM)
	}
	return f.mapped, f.wrap("map", err)
}

func (f *osFile) Close() error {
	var err error
	if f.mapped != nil {
		err = f.wrap("unmap", unix.Munmap(f.mapped))
	}
	return errors.Join(err, f.File.Close())
}

func (f *osFile) wrap(op string, err error) error {
	if err == nil {
		return nil
	}
	return &os.PathError{Op: op, Path: f.Name(), Err: err}
}

// readFile returns a file's contents, in the memory of buffer if that is large enough.
func readFile(fs FS, path string, buffer []byte, limit int64) ([]byte, error) {
	f, size, err := fs.Open(path)
	if err != nil {
		// A segment is often gone, compressed since it was listed. The caller tries again, with the same memory.
		return buffer[:0], err
	}
	defer f.Close()
	if size > limit {
		return buffer[:0], &DamageError{File: path, Offset: limit, Cause: "the file is longer than any that a journal writes"}
	}
	if int64(cap(buffer)) < size {
		buffer = make([]byte, size) // Growing it would copy and clear it all in one go.
	}
	buffer = buffer[:size]
	_, err = io.ReadFull(f, buffer)
	return buffer, err
}

// writeFile makes a file appear whole or not at all.
func writeFile(fs FS, path string, write func(io.Writer) error) error {
	temp := path + tempSuffix
	f, err := fs.OpenFile(temp)
	if err != nil {
		return err
	}
	err = write(&steadyWriter{file: f})
	if err == nil {
		err = f.Sync()
	}
	err = errors.Join(err, f.Close())
	if err == nil {
		err = fs.Rename(temp, path)
	}
	if err != nil {
		return errors.Join(err, fs.Remove(temp))
	}
	return fs.SyncDir(filepath.Dir(path))
}
