package itch

import (
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// BreakDetail gives the terms of a public trade that has been broken, so that a reader needs no list of the day's
// trades. It follows the BrokenTrade message. For one trade of a call it stands alone, with a Match of zero, since
// the feed has shown only the call's sum.
type BreakDetail struct {
	Header
	Symbol   market.Name
	Match    uint64
	Price    book.Price
	Shares   book.Volume
	LastSale book.Price // by rule N6, from now on
}

// Type returns 'b'.
func (*BreakDetail) Type() byte { return 'b' }

func (m *BreakDetail) layout(f *fields) {
	f.version()
	f.symbol(&m.Symbol)
	f.u64("match", &m.Match)
	f.price("price", &m.Price)
	f.volume("shares", &m.Shares)
	f.price("last_sale", &m.LastSale)
}

func (e *Encoder) broken(dst []byte, head Header, b market.Broken) []byte {
	if b.Suppressed {
		return dst
	}
	d := &e.day
	d.breakDetail = BreakDetail{head, e.name(head.Locate), 0, b.Price, book.Volume(b.Qty), b.LastSale}
	if b.Match&book.PrivateMatch == 0 {
		d.broken, d.breakDetail.Match = BrokenTrade{head, b.Match}, b.Match
		dst = e.put(dst, &d.broken)
	}
	return e.put(dst, &d.breakDetail)
}

// printed is what it takes to break a trade that has left its symbol's tape.
type printed struct {
	match  uint64
	shares book.Volume // zero once it is broken
	locate book.Symbol
}

// breakTrade takes a trade out of its symbol's volume, and off the tape if that still holds it.
func (b *Book) breakTrade(match uint64) {
	trade := b.trades.Find(func(p *printed) bool { return p.match == match && p.shares > 0 })
	if trade == nil {
		return
	}
	s := b.stocks[trade.locate]
	s.Volume, s.takenOff = s.Volume-trade.shares, match
	trade.shares = 0
	tape := s.Tape()
	if i := slices.IndexFunc(tape, func(p Print) bool { return p.Match == match }); i >= 0 {
		s.setTape(slices.Delete(tape, i, i+1))
	}
}

// breakDetail does what the BrokenTrade before it could not: for a trade that the book has not seen or has forgotten, or one of a call.
func (s *Stock) breakDetail(m *BreakDetail) {
	if m.Match == 0 || m.Match != s.takenOff {
		s.Volume -= m.Shares
	}
	tape := s.Tape()
	call := slices.IndexFunc(tape, func(p Print) bool { return p.Type == 'Q' && p.Price == m.Price && p.Shares >= m.Shares })
	if m.Match == 0 && call >= 0 {
		tape[call].Shares -= m.Shares
		s.setTape(slices.DeleteFunc(tape, func(p Print) bool { return p.Shares == 0 }))
	}
	if len(s.tape) == 0 {
		s.Last = m.LastSale
	}
}

// setTape replaces the tape with one that is newest first.
func (s *Stock) setTape(tape []Print) {
	s.Last = book.NoPrice
	if len(tape) > 0 {
		s.Last = tape[0].Price
	}
	slices.Reverse(tape)
	s.tape, s.prints = tape, len(tape)
}
