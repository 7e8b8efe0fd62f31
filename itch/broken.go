package itch

import (
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/tradelog"
	"github.com/lastcall/lastcall/market"
)

// BreakDetail is a message that lastcall adds to ITCH. It gives the price and the size of a public trade that the
// operator has broken, which means cancelled. Nasdaq's BrokenTrade message gives only the match number, so without
// this one a reader must remember every trade of the day to correct its volume.
//
// A BreakDetail usually follows the BrokenTrade with the same Match. A trade in a call is the exception. The feed
// reports a call as one total, so its single trades have no public match numbers. When one of them is broken, there
// is no BrokenTrade, and the BreakDetail has a Match of zero.
type BreakDetail struct {
	Header
	Symbol   market.Name
	Match    uint64
	Price    book.Price
	Shares   book.Volume
	LastSale book.Price // the symbol's last sale price now that the trade is gone (rule N6)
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
