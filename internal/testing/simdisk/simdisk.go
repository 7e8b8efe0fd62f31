// Package simdisk is a disk in memory that fails and loses power on demand, for the tests of what is built on a journal.
package simdisk

import (
	"bytes"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"

	"github.com/lastcall/lastcall/journal"
)

const sectorSize = 512

// Disk is a journal.FS. The same seed and the same calls give the same crashes.
type Disk struct {
	mu      sync.Mutex
	random  *rand.Rand
	names   map[string]*file // as programs see them
	durable map[string]*file // as of the last sync of their directory
	locked  map[string]bool

	left    int // changes until failure begins
	failure error
}

// New returns an empty disk.
func New(seed uint64) *Disk {
	return &Disk{
		random: rand.New(rand.NewPCG(seed, 0)),
		names:  map[string]*file{}, durable: map[string]*file{}, locked: map[string]bool{},
	}
}

// FailAfter lets n more calls change the disk, and makes all later ones return err. A nil err mends the disk.
func (d *Disk) FailAfter(n int, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.left, d.failure = n, err
}

// Kill returns the disk as the next process finds it when its user is killed: all there, but no more of it synced.
func (d *Disk) Kill() *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	after := New(d.random.Uint64())
	copies := map[*file]*file{}
	clone := func(to, from map[string]*file) {
		for name, f := range from {
			if copies[f] == nil {
				copies[f] = &file{after, slices.Clone(f.data), slices.Clone(f.synced), f.mapped}
			}
			to[name] = copies[f]
		}
	}
	clone(after.names, d.names)
	clone(after.durable, d.durable)
	return after
}

// Crash returns the disk as a power cut leaves it: with all that was synced, and a random share of the rest.
func (d *Disk) Crash() *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	after := New(d.random.Uint64())
	all := maps.Clone(d.durable)
	maps.Copy(all, d.names)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if f := [...]*file{d.names[name], d.durable[name]}[d.random.IntN(2)]; f != nil {
			data := f.survivors(d.random)
			after.names[name] = &file{disk: after, data: data, synced: slices.Clone(data)}
		}
	}
	after.durable = maps.Clone(after.names)
	return after
}

// change runs a call that alters the disk, unless the disk has failed.
func (d *Disk) change(do func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.failure != nil && d.left == 0 {
		return d.failure
	}
	d.left--
	return do()
}

type closer func()

func (c closer) Close() error { c(); return nil }

// Lock implements journal.FS.
func (d *Disk) Lock(dir string) (io.Closer, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.locked[dir] {
		return nil, journal.ErrLocked
	}
	d.locked[dir] = true
	return closer(func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.locked, dir)
	}), nil
}

func within(dir, path string) bool { return filepath.Dir(path) == filepath.Clean(dir) }

// List implements journal.FS.
func (d *Disk) List(dir string) ([]string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	var names []string
	for path := range d.names {
		if within(dir, path) {
			names = append(names, filepath.Base(path))
		}
	}
	slices.Sort(names)
	return names, nil
}

// Open implements journal.FS.
func (d *Disk) Open(path string) (io.ReadCloser, int64, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if f := d.names[path]; f != nil {
		return io.NopCloser(bytes.NewReader(slices.Clone(f.data))), int64(len(f.data)), nil
	}
	return nil, 0, fs.ErrNotExist
}

// OpenFile implements journal.FS.
func (d *Disk) OpenFile(path string) (f journal.File, err error) {
	err = d.change(func() error {
		if d.names[path] == nil {
			d.names[path] = &file{disk: d}
		}
		f = d.names[path]
		return nil
	})
	return f, err
}

// Rename implements journal.FS.
func (d *Disk) Rename(from, to string) error {
	return d.change(func() error {
		if d.names[from] == nil {
			return fs.ErrNotExist
		}
		d.names[to] = d.names[from]
		delete(d.names, from)
		return nil
	})
}

// Remove implements journal.FS.
func (d *Disk) Remove(path string) error {
	return d.change(func() error {
		if d.names[path] == nil {
			return fs.ErrNotExist
		}
		delete(d.names, path)
		return nil
	})
}

// SyncDir implements journal.FS.
func (d *Disk) SyncDir(dir string) error {
	return d.change(func() error {
		maps.DeleteFunc(d.durable, func(path string, _ *file) bool { return within(dir, path) })
		for path, f := range d.names {
			if within(dir, path) {
				d.durable[path] = f
			}
		}
		return nil
	})
}

type file struct {
	disk         *Disk
	data, synced []byte
	mapped       bool // since the last sync, at least
}

func (f *file) grow(size int) { f.data = append(f.data, make([]byte, max(0, size-len(f.data)))...) }

func (f *file) WriteAt(b []byte, offset int64) (n int, err error) {
	err = f.disk.change(func() error {
		f.grow(int(offset) + len(b))
		n = copy(f.data[offset:], b)
		return nil
	})
	return n, err
}

func (f *file) Reserve(size int) error {
	return f.disk.change(func() error { f.grow(size); return nil })
}

func (f *file) Map(size int) ([]byte, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	f.mapped = true
	return f.data[:size], nil
}

func (f *file) Sync() error {
	return f.disk.change(func() error { f.synced = append(f.synced[:0], f.data...); return nil })
}

func (f *file) Close() error { return nil }

// survivors returns the contents after a power cut. Of what was not synced it keeps nothing, everything, some sectors
// in any order, or all up to some byte.
func (f *file) survivors(random *rand.Rand) []byte {
	kept := make([]byte, len(f.data))
	copy(kept, f.synced)
	var changed []int
	for at := 0; at < len(kept); at += sectorSize {
		if end := min(at+sectorSize, len(kept)); !bytes.Equal(kept[at:end], f.data[at:end]) {
			changed = append(changed, at)
		}
	}
	switch mode := random.IntN(4); {
	case mode == 0 || len(changed) == 0:
		return kept[:len(f.synced)]
	case mode == 1:
		copy(kept, f.data)
	case mode == 2 || f.mapped:
		for _, at := range changed {
			if random.IntN(2) == 0 {
				copy(kept[at:min(at+sectorSize, len(kept))], f.data[at:])
			}
		}
	default:
		copy(kept[:min(changed[random.IntN(len(changed))]+random.IntN(sectorSize), len(kept))], f.data)
	}
	return kept
}
