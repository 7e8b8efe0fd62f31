package retransmit

import (
	"errors"
	"os"
)

// A replay writes to the files long before it is known to give the right history. If it then turns out not to, what it
// wrote would stand in the way of the right program, and each try would wear away a part of the evidence.

// found is what a replay may change of a file.
type found struct {
	size int64
	// flippedAt is the offset of a byte that was put down to the disk, and flipped what it held, or empty.
	flippedAt int64
	flipped   []byte
}

// noteSize remembers how long a log's file was before the replay.
func (l *Log) noteSize() error {
	info, err := l.file.Stat()
	if err != nil {
		return err
	}
	s := l.store
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.found[l.key] == nil {
		s.found[l.key] = &found{size: info.Size()}
	}
	return nil
}

// noteFlip remembers a byte that the replay is about to write over.
func (l *Log) noteFlip(at int64) error {
	stored := make([]byte, 1)
	if _, err := l.file.ReadAt(stored, at); err != nil {
		return err
	}
	s := l.store
	s.mu.Lock()
	defer s.mu.Unlock()
	if f := s.found[l.key]; f != nil {
		f.flippedAt, f.flipped = at, stored
	}
	return nil
}

// forgetFound keeps Undo from taking away what is in the files by now, since a snapshot may come to count on it.
func (s *Store) forgetFound() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.found)
}

// Undo puts the files back as they were before a replay that was refused. No log may be open.
func (s *Store) Undo() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for k, f := range s.found {
		err = errors.Join(err, f.putBack(s.path(k)))
	}
	clear(s.found)
	return err
}

func (f *found) putBack(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteAt(f.flipped, f.flippedAt)
	return errors.Join(err, file.Truncate(f.size), file.Close())
}
