package retransmit

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/lastcall/lastcall/book"
)

// Ends says how long each log is.
type Ends map[key]int64

// NewEnds returns the ends at the marks of a snapshot.
func NewEnds(marked []Prefix) Ends {
	ends := Ends{}
	for _, p := range marked {
		ends[p.key()] = p.Size
	}
	return ends
}

// Take is a Tap, through which the ends follow a replay.
func (e Ends) Take(day book.Date, name string, offset int64, frames []byte) error {
	e[key{day, name}] = offset + int64(len(frames))
	return nil
}

// ErrFewer says that a file goes on where the replay of the journal has ended.
var ErrFewer = errors.New("the journal gives fewer messages than were sent")

// Within fails with ErrFewer if a stored log goes on beyond its end, or is of a later day than a replay has reached.
func (s *Store) Within(stored, ends Ends, reached book.Date) error {
	for k, size := range stored {
		end, replayed := ends[k]
		if size > end && (replayed || k.day > reached) {
			return fmt.Errorf("%w: %s has %d bytes more", ErrFewer, s.path(k), size-end)
		}
	}
	return nil
}

// CheckEnds is Within for the store's own replay, which has just ended. Only the owner may call it.
func (s *Store) CheckEnds(reached book.Date) error {
	ends := Ends{}
	for _, l := range s.openLogs() {
		ends[l.key] = l.Size()
	}
	stored, err := s.StoredEnds()
	return cmp.Or(err, s.Within(stored, ends, reached))
}

// StoredEnds returns where the files end. They may be in use.
func (s *Store) StoredEnds() (Ends, error) {
	ends := Ends{}
	err := s.eachLog(func(day book.Date, name string, file *os.File) error {
		info, err := file.Stat()
		if err == nil {
			ends[key{day, name}] = info.Size()
		}
		return err
	})
	if errors.Is(err, fs.ErrNotExist) { // An old day has just been deleted, and the list must do without the rest.
		return ends, nil
	}
	return ends, err
}

// CutTo drops all that the logs hold beyond their ends. No log may be open.
func (s *Store) CutTo(ends Ends) error {
	var today book.Date
	for k := range ends {
		today = max(today, k.day)
	}
	stored, err := s.StoredEnds()
	for k, size := range stored {
		if k.day >= today && size > ends[k] {
			err = cmp.Or(err, os.Truncate(s.path(k), ends[k]))
		}
	}
	return cmp.Or(err, s.sync())
}
