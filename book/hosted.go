package book

import "github.com/lastcall/lastcall/internal/hosted"

// hostedStore and hostedBook are a store and a book as package market sees them. Their own methods are in no public
// API; market reaches them through package hosted.
type (
	hostedStore struct{ *Store }
	hostedBook  struct{ *Book }
)

func init() {
	hosted.Store = func(store, market any) any {
		s := store.(*Store)
		s.host = market.(host)
		return hostedStore{s}
	}
	hosted.Book = func(book any) any { return hostedBook{book.(*Book)} }
}

// host carries out the requests that need more than a book knows: those about on-close orders or unknown symbols,
// those of other kinds, and all from the time of its next scheduled step on.
type host interface {
	// Apply carries out one such request, and appends its events to out.
	Apply(r *request, out []Event) []Event
	// Until returns the time before which the store may act by itself. Only Apply may change it.
	Until() Time
}

// Now returns the time that events are stamped with.
func (s hostedStore) Now() Time { return s.now }

// SetRules1 chooses between version 1 of the rules, which old journals replay under, and the latest, which a new or
// restored store follows.
func (s hostedStore) SetRules1(on bool) { s.rules1 = on }

// Seq returns the time priority of the latest order.
func (s hostedStore) Seq() uint64 { return s.seq }
