package retransmit

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"os"
	"slices"
	"strings"
)

// ErrDiffers says that a replay of the journal gives other messages than were stored when it was first played.
var ErrDiffers = errors.New("the journal now gives other messages than were sent")

// sectorSize is the least that a disk writes at once.
const sectorSize = 512

// comparison reads a file along with the replay that writes it again.
type comparison struct {
	file   *os.File
	stored *bufio.Reader
	left   int64 // in the file
	holeTo int64 // the end of the last hole that was found
}

// newComparison returns nil if the file has nothing from the offset on.
func newComparison(file *os.File, offset int64) (*comparison, error) {
	info, err := file.Stat()
	if err != nil || info.Size() <= offset {
		return nil, err
	}
	left := info.Size() - offset
	stored := bufio.NewReaderSize(io.NewSectionReader(file, offset, left), int(min(left, defaultMemory)))
	return &comparison{file: file, stored: stored, left: left}, nil
}

// difference is how some bytes of a file differ from a replay's.
type difference struct {
	bits, bitsAt int64 // how many bits differ outside holes, and in which byte the first is
	hole         bool
	holeAt       int64
}

// next compares the next bytes of the file, which are at an offset, with those of the replay.
func (c *comparison) next(offset int64, frames []byte) (d difference, err error) {
	frames = frames[:min(int64(len(frames)), c.left)]
	for len(frames) > 0 {
		stored, err := c.stored.Peek(min(len(frames), c.stored.Size()))
		if err != nil {
			return d, fmt.Errorf("read %s at byte %d: %w", c.file.Name(), offset, err)
		}
		if !bytes.HasPrefix(frames, stored) {
			c.describe(&d, offset, stored, frames)
		}
		frames, offset, c.left = frames[len(stored):], offset+int64(len(stored)), c.left-int64(len(stored))
		_, _ = c.stored.Discard(len(stored)) // They have been peeked at.
	}
	return d, nil
}

func (c *comparison) describe(d *difference, offset int64, stored, replayed []byte) {
	for i, b := range stored {
		switch at := offset + int64(i); {
		case b == replayed[i]:
		case b == 0 && c.inHole(at):
			if !d.hole {
				d.hole, d.holeAt = true, at
			}
		default:
			if d.bits == 0 {
				d.bitsAt = at
			}
			d.bits += int64(bits.OnesCount8(b ^ replayed[i]))
		}
	}
}

// inHole reports whether the file is zeros from a byte to the end of its sector. That is how a power cut leaves
// what was not synced.
func (c *comparison) inHole(at int64) bool {
	if at < c.holeTo {
		return true
	}
	rest := make([]byte, sectorSize-at%sectorSize)
	n, _ := c.file.ReadAt(rest, at) // The file may end sooner.
	if n == 0 || len(bytes.TrimLeft(rest[:n], "\x00")) > 0 {
		return false
	}
	c.holeTo = at + int64(n)
	return true
}

// compare holds what a recovery appends against what the file already has there. No checksum covers that part, so
// a lone flipped bit is put down to the disk, and is simply written over. Any more may be a change of history.
func (l *Log) compare(offset int64, frames []byte) error {
	d, err := l.recovery.next(offset, frames)
	if l.recovery.left == 0 {
		l.recovery = nil
	}
	l.flipped += d.bits
	switch {
	case err != nil || d.bits == 0:
		return err
	case l.flipped == 1:
		l.store.Logger.Warn("a stream's file had a flipped bit, and is written again from the journal", "file", l.file.Name(), "byte", d.bitsAt)
		return l.noteFlip(d.bitsAt)
	}
	return fmt.Errorf("%w: %s differs at byte %d", ErrDiffers, l.file.Name(), d.bitsAt)
}

// CheckFlips fails if a replay has found a flipped bit in more than one file. That is also how the least change of a
// rule shows: a fill goes to order 3 and not to order 2, in a client's stream and on the feed.
func (s *Store) CheckFlips() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var places []string
	for k, f := range s.found {
		if len(f.flipped) > 0 {
			places = append(places, fmt.Sprintf("%s differs at byte %d", s.path(k), f.flippedAt))
		}
	}
	if len(places) < 2 {
		return nil
	}
	slices.Sort(places)
	return fmt.Errorf("%w: %s", ErrDiffers, strings.Join(places, ", and "))
}

// Lead tells a single server's store that the replay has ended. Whatever its files hold beyond that came from records
// that the journal has lost, and goes, or the next replay would take it for what was sent. Only the owner may call it.
func (s *Store) Lead() error {
	s.live.Store(true)
	s.forgetFound()
	for _, l := range s.openLogs() {
		if err := l.dropRest(); err != nil {
			return err
		}
	}
	return nil
}

func (l *Log) dropRest() error {
	if l.recovery == nil {
		return nil
	}
	l.recovery = nil
	return l.file.Truncate(l.Size())
}
