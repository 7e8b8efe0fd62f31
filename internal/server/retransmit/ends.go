package retransmit

import (
	"cmp"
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

// Within fails with ErrFewer if one of the stored logs goes on beyond its end.
func (s *Store) Within(stored, ends Ends) error {
	for k, end := range ends {
		if stored[k] > end {
			return fewer(s.path(k), stored[k]-end)
		}
	}
	return nil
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
