package journal

import (
	"errors"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/lastcall/lastcall/internal/journalfile"
	"github.com/lastcall/lastcall/internal/sys/background"
)

// Copy makes a copy of the journal in dir, which may be in use, by calling each with the name and the contents of every
// file of the copy. The copy has the snapshots that existed when Copy was called, and at least the records that existed
// then. Everything is checked as it is copied. The contents are valid only until each returns, and Trim must not run
// meanwhile.
func Copy(dir string, each func(name string, contents []byte) error) error {
	pacer := new(background.Pacer)
	c := copier{directory: directory{pacedFS{osFS{}, pacer}, dir}, workspace: workspace{pacer: pacer}, each: each}
	// The snapshots come first, so that the records reach them.
	if err := c.copyStates(); err != nil {
		return err
	}
	sum, err := c.read(math.MaxUint64, 0, &c.workspace, nil)
	if err != nil {
		return err
	}
	// Of the segments that had been begun by then, all but the last are closed.
	for i := range sum.Segments {
		if err := c.copySegment(i, i == sum.Segments-1); err != nil {
			return err
		}
	}
	return nil
}

type copier struct {
	directory
	workspace
	each func(name string, contents []byte) error
	next uint64 // the record that the next segment must start with, or zero
}

func (c *copier) copyStates() error {
	var paths []string
	var contents [][]byte
	err := settle(func() error {
		paths, contents = nil, nil
		l, err := c.list()
		if err != nil {
			return err
		}
		for i, n := range slices.Concat(l.bases, l.snapshots) {
			path := c.file(journalfile.Snapshot, n)
			if i < len(l.bases) {
				path = c.file(journalfile.Base, n)
			}
			b, err := readFile(c.fs, path, nil, snapshotSizeMax)
			if err != nil {
				return err
			}
			if _, err := decodeSnapshot(path, n, b); err != nil {
				return err
			}
			paths, contents = append(paths, path), append(contents, b)
		}
		return nil
	})
	for i := 0; i < len(paths) && err == nil; i++ {
		err = c.each(filepath.Base(paths[i]), contents[i])
	}
	return err
}

// copySegment copies the i-th segment as far as its records are whole, under whichever name it has by now.
func (c *copier) copySegment(i int, last bool) error {
	var s *scanner
	err := settle(func() error {
		l, err := c.list()
		if err != nil {
			return err
		}
		if i >= len(l.segments) {
			return errors.New(c.path + " lost segments while it was copied")
		}
		s = newScanner(c.fs, l.segments[i:i+1], &c.workspace)
		for err == nil {
			c.pacer.Breathe()
			_, err = s.scan()
		}
		switch {
		case err != io.EOF:
			return err
		case len(s.entered) == 0, s.torn > 0 && !last:
			return s.damage(0, s.offset, "the segment is cut short")
		case c.next != 0 && s.entered[0].first != c.next:
			return s.damage(0, 0, "it does not go on from the segment before it")
		}
		return nil
	})
	if err != nil {
		return err
	}
	file, contents := s.files[0], s.data[:s.offset]
	c.next = s.next
	if file.archived {
		contents = c.compressed
	}
	return c.each(filepath.Base(file.path), contents)
}
