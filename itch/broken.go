package itch

import (
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/tradelog"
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

// breakTrade takes a trade out of its symbol's volume, tape and last price, if the book has seen it.
func (b *Book) breakTrade(match uint64) error {
	breaks, err := b.trades.Break(match)
	for _, broken := range breaks {
		s := b.stocks[broken.Symbol]
		s.takeBack(broken)
		s.takenOff = match
	}
	return err
}

// breakDetail does what no BrokenTrade has done: for a trade of a call, or one from before a snapshot.
func (b *Book) breakDetail(s *Stock, m *BreakDetail) error {
	unseen := m.Shares
	if m.Match == 0 {
		breaks, err := b.trades.BreakInCall(s.Locate, m.Price, m.Shares)
		if err != nil {
			return err
		}
		for _, broken := range breaks {
			s.takeBack(broken)
			unseen -= broken.Shares
		}
	} else if m.Match == s.takenOff {
		unseen = 0
	}
	// Without a snapshot, the volume has never counted a trade from before the reading began.
	unseen = max(min(unseen, s.summarized), 0)
	s.Volume, s.summarized = s.Volume-unseen, s.summarized-unseen
	if s.Volume == s.summarized { // No trade that the book has seen stands.
		s.Last = m.LastSale
	}
	return nil
}

func (s *Stock) takeBack(broken tradelog.Break) {
	s.Volume, s.Last = s.Volume-broken.Shares, broken.LastSale
	tape := s.Tape()
	i := slices.IndexFunc(tape, func(p Print) bool { return p.Match == broken.Match })
	if i < 0 {
		return
	}
	tape[i].Shares = broken.Left
	if broken.Left == 0 {
		tape = slices.Delete(tape, i, i+1)
	}
	slices.Reverse(tape)
	s.tape, s.prints = tape, len(tape)
}
