package retransmit

import "github.com/lastcall/lastcall/book"

// A Tap is shown all that is appended to the logs of a store, with its offset. Its error is the log's.
type Tap func(day book.Date, name string, offset int64, frames []byte) error

// NewTapped returns a store for a replay beside the server. Like a shadow's, its logs keep nothing. The tap may be nil.
func NewTapped(tap Tap) *Store {
	s := NewStore("").Shadow()
	s.tap = tap
	return s
}

// Restored returns the prefixes that a shadow's logs were restored to: those that its snapshot had marked.
func (s *Store) Restored() []Prefix { return s.restored }
