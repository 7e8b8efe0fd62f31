package market

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// ListingChange is the appendage of a Relist command (rule S7).
type ListingChange struct {
	// Undo first withdraws the changes and the delisting that are waiting.
	Undo bool
	// Terms says which of the values below are given. A given value of zero means what it does in a Listing, except
	// that a PrevClose of zero stands for the closing price.
	Terms         ListingTerms
	PrevClose     book.Price
	MarketMaker   book.Broker
	Guarantee     book.Qty
	Participation int32
	Tick          book.Price
	Lot           book.Qty
}

// ListingTerms is a set of the values of a ListingChange.
type ListingTerms uint8

// The terms.
const (
	NewPrevClose ListingTerms = 1 << iota
	NewMarketMaker
	NewGuarantee
	NewParticipation
	NewTick
	NewLot

	allTerms = NewLot<<1 - 1
)

// then returns the change that c and a later one make together.
func (c ListingChange) then(later ListingChange) ListingChange {
	if later.Terms&NewPrevClose != 0 {
		c.PrevClose = later.PrevClose
	}
	if later.Terms&NewMarketMaker != 0 {
		c.MarketMaker = later.MarketMaker
	}
	if later.Terms&NewGuarantee != 0 {
		c.Guarantee = later.Guarantee
	}
	if later.Terms&NewParticipation != 0 {
		c.Participation = later.Participation
	}
	if later.Terms&NewTick != 0 {
		c.Tick = later.Tick
	}
	if later.Terms&NewLot != 0 {
		c.Lot = later.Lot
	}
	c.Terms |= later.Terms
	return c
}

// over returns a book's rules as the change leaves them.
func (c ListingChange) over(r book.Rules) book.Rules {
	now := ListingChange{MarketMaker: r.MarketMaker, Guarantee: r.Guarantee, Participation: r.Participation, Tick: r.Tick, Lot: r.Lot}
	next := now.then(c)
	r.PrevClose = cmp.Or(next.PrevClose, r.PrevClose)
	r.MarketMaker, r.Guarantee, r.Participation, r.Tick, r.Lot = next.MarketMaker, next.Guarantee, next.Participation, next.Tick, next.Lot
	return r
}

// Standing is what the operator has last said of a symbol.
type Standing struct {
	Symbol book.Symbol
	// Listing is the listing as it was given, with the waiting change applied. Its PrevClose is the last one that a
	// command gave, and not the latest closing price. It is zero if that command came under Rules1.
	Listing   Listing
	Waiting   ListingChange // the change that takes effect when the next day begins
	Delisting bool          // the symbol will be delisted when the next day begins
	Delisted  bool          // if this is true, only the Name of the Listing is set
}

// Standings describes the listed symbols in the order of their numbers, and then those that have been delisted.
func (m *Market) Standings() []Standing {
	all := make([]Standing, 0, len(m.symbols)+len(m.delisted))
	for _, s := range m.symbols {
		k := s.kept
		r := k.Waiting.over(s.Rules())
		listing := Listing{
			Name: s.Name, PrevClose: cmp.Or(k.Waiting.PrevClose, k.GivenClose), Eligible: s.Asked,
			MarketMaker: r.MarketMaker, Guarantee: r.Guarantee, Participation: r.Participation, Tick: r.Tick, Lot: r.Lot,
		}
		all = append(all, Standing{Symbol: s.Number, Listing: listing, Waiting: k.Waiting, Delisting: k.Delisting})
	}
	for _, d := range m.delisted {
		all = append(all, Standing{Symbol: d.Number, Listing: Listing{Name: d.Name}, Delisted: true})
	}
	return all
}

// keptForOperator is what a symbol holds for the commands that came with Rules2. Under Rules1 it is all zero, since
// a snapshot of that version has no place for it. It is stored as it is.
type keptForOperator struct {
	Waiting        ListingChange
	Delisting      bool
	GivenClose     book.Price
	SoldBeforeVWAP book.Volume // the shares of today's sales from before the VWAP's window
}

// delisted is a symbol that is gone. Its name and its number stay each other's, so that neither ever means another.
type delisted struct {
	Number book.Symbol
	Name   Name
}

func (m *Market) relist(s *symbol, c *Command, out []Event) []Event {
	change, kept := m.appendage.Change, s.kept
	if change.Undo {
		kept.Waiting, kept.Delisting = ListingChange{}, false
	}
	kept.Waiting = kept.Waiting.then(change)
	why := kept.Waiting.over(s.Rules()).Fault()
	switch {
	case change.Terms > allTerms, change.Terms == 0 && !change.Undo:
		why = book.EmptyChange
	case kept.Delisting:
		why = book.BeingDelisted
	}
	if why != 0 {
		return m.reject(c, s.Number, why, out)
	}
	s.kept = kept
	return m.done(c, out)
}

func (m *Market) delist(s *symbol, c *Command, out []Event) []Event {
	if s.kept.Delisting {
		return m.reject(c, s.Number, book.BeingDelisted, out)
	}
	s.kept.Delisting = true
	return m.done(c, out)
}

// changeListings carries out what has been waiting for a day to begin.
func (m *Market) changeListings(out []Event) []Event {
	for _, s := range m.symbols {
		switch {
		case s.kept.Delisting:
			out = m.emit(s.CancelAll(book.SymbolDelisted, out), s.Number, Event{Kind: Delisted})
			s.Remove()
			m.byNumber[s.Number], m.delisted = nil, append(m.delisted, delisted{s.Number, s.Name})
			delete(m.names, s.Name)
		case s.kept.Waiting.Terms != 0:
			out = m.changeListing(s, out)
		}
	}
	m.symbols = slices.DeleteFunc(m.symbols, func(s *symbol) bool { return s.kept.Delisting })
	return out
}

func (m *Market) changeListing(s *symbol, out []Event) []Event {
	change := s.kept.Waiting
	s.kept.Waiting, s.kept.GivenClose = ListingChange{}, cmp.Or(change.PrevClose, s.kept.GivenClose)
	rules := change.over(s.Rules())
	if rules.PrevClose != s.Rules().PrevClose {
		out = s.CancelAll(book.CloseAdjusted, out)
	}
	out = s.Relist(rules, out)
	m.control(s)
	s.Eligible = m.eligible(s)
	e := Entry{s.Name, rules.PrevClose, s.Lot()}.event()
	e.Kind = Relisted
	return m.emit(out, s.Number, e)
}

// takenByDelisted reports whether a delisted symbol has one of a number and a name, and not the other.
func (m *Market) takenByDelisted(number book.Symbol, name Name) bool {
	return slices.ContainsFunc(m.delisted, func(d delisted) bool { return (d.Number == number) != (d.Name == name) })
}

// noteListing is told of each symbol that a command lists.
func (m *Market) noteListing(s *symbol) {
	if m.rules > Rules1 {
		s.kept.GivenClose = s.Rules().PrevClose
		m.delisted = slices.DeleteFunc(m.delisted, func(d delisted) bool { return d.Number == s.Number })
	}
}

// forgetKept goes back to what a market under Rules1 can hold.
func (m *Market) forgetKept() {
	m.delisted = nil
	for _, s := range m.symbols {
		s.kept = keptForOperator{}
	}
}

// appendKept appends the part of a snapshot that holds each symbol's keptForOperator, and then the delisted symbols
// after their count.
func (m *Market) appendKept(dst []byte) []byte {
	for _, s := range m.symbols {
		dst, _ = binary.Append(dst, binary.LittleEndian, &s.kept) // It fails only on a type of no fixed size.
	}
	dst = binary.LittleEndian.AppendUint16(dst, uint16(len(m.delisted)))
	dst, _ = binary.Append(dst, binary.LittleEndian, m.delisted)
	return dst
}

// restoreKept reads what appendKept wrote, and returns the rest.
func (m *Market) restoreKept(data []byte, symbols []*symbol) ([]byte, error) {
	var count uint16
	kept := make([]keptForOperator, len(symbols))
	read := func(into any) bool {
		n, err := binary.Decode(data, binary.LittleEndian, into)
		data = data[n:]
		return err == nil
	}
	if read(kept) && read(&count) {
		for k, s := range symbols {
			s.kept = kept[k]
		}
		m.delisted = make([]delisted, count)
		if read(m.delisted) {
			return data, nil
		}
	}
	return nil, errors.New("the market's snapshot ends in its changes to listings")
}
