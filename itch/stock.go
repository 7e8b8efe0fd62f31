package itch

import (
	"cmp"
	"maps"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Stock is one symbol of a Book. A price that the feed has not given is book.NoPrice.
type Stock struct {
	Locate book.Symbol
	Symbol market.Name
	// State is only ever continuous or halted on a feed without our own messages.
	State    market.State
	Eligible bool

	PrevClose book.Price
	Last      book.Price // of the latest trade on the tape, of any kind
	Close     book.Price
	Volume    book.Volume

	// Imbalance and Extension are nil unless one is in force. Later messages overwrite what they point to.
	Imbalance *market.Imbalance
	Extension *market.Extension

	levels    [2]map[book.Price]Level
	imbalance market.Imbalance
	extension market.Extension
	tape      []Print // a ring, once it is full
	prints    int
	takenOff  uint64 // the match number of the last broken trade that was found on the tape
}

// Level is the displayed volume at one price.
type Level struct {
	Price  book.Price
	Shares book.Volume
	Orders int
}

// Print is a trade on the tape.
type Print struct {
	Time   book.Time
	Match  uint64
	Shares book.Volume
	Price  book.Price
	Type   byte // of its message: 'E', 'C', 'P', or 'Q' for a call

	// The rest are those of its TradeDetail. Cross is zero if it is not one.
	Buyer, Seller book.Broker
	Markers       Markers
	Cross         byte
}

// tapeSize is how many trades a Stock remembers.
const tapeSize = 128

// Depth returns the best n levels of a side, best first, or all of them if n is zero.
func (s *Stock) Depth(side book.Side, n int) []Level {
	levels := slices.SortedFunc(maps.Values(s.levels[side]), func(x, y Level) int { return cmp.Compare(x.Price, y.Price) })
	if side == book.Buy {
		slices.Reverse(levels)
	}
	if n > 0 && n < len(levels) {
		return levels[:n]
	}
	return levels
}

// Tape returns the latest trades, up to 128 of them, newest first.
func (s *Stock) Tape() []Print {
	tape := make([]Print, len(s.tape))
	for i := range tape {
		tape[i] = s.tape[(s.prints-1-i)%tapeSize]
	}
	return tape
}

func (s *Stock) adjust(o Order, shares book.Qty, orders int) {
	levels := s.levels[o.Side]
	if l := levels[o.Price]; l.Orders+orders == 0 {
		delete(levels, o.Price)
	} else {
		levels[o.Price] = Level{o.Price, l.Shares + book.Volume(shares), l.Orders + orders}
	}
}

func (s *Stock) print(p Print) {
	if p.Shares <= 0 {
		return
	}
	if len(s.tape) < tapeSize {
		s.tape = append(s.tape, p)
	} else {
		s.tape[s.prints%tapeSize] = p
	}
	s.prints++
	s.Last, s.Volume = p.Price, s.Volume+p.Shares
}

// apply takes in a message that does not change the displayed orders.
func (s *Stock) apply(m Message) {
	switch m := m.(type) {
	case *Directory:
		s.Symbol = m.Symbol
	case *PreviousClose:
		s.PrevClose = m.Price
	case *Eligibility:
		s.Eligible = m.Eligible
	case *TradingAction:
		s.Symbol, s.State = m.Symbol, market.StateHalted
		if m.State == 'T' {
			s.State = market.StateContinuous
		}
	case *SymbolState:
		s.Symbol, s.State = m.Symbol, m.State
	case *Trade:
		s.Symbol = m.Symbol
		s.print(Print{Time: m.Time, Type: 'P', Match: m.Match, Price: m.Price, Shares: book.Volume(m.Shares)})
	case *TradeDetail:
		s.detail(m)
	case *BrokenTrade:
		s.breakTrade(m.Match)
	case *BreakDetail:
		s.breakDetail(m)
	case *CrossTrade:
		s.Symbol, s.Imbalance = m.Symbol, nil
		s.print(Print{Time: m.Time, Type: 'Q', Match: m.Match, Price: m.Price, Shares: m.Shares})
		if m.CrossType == 'C' {
			s.Close = m.Price
		}
	case *NOII:
		s.Symbol, s.imbalance, s.Imbalance = m.Symbol, m.imbalance(), &s.imbalance
	case *Imbalance:
		s.imbalance, s.Imbalance = m.Imbalance, &s.imbalance
	case *ImbalanceCleared:
		s.Imbalance = nil
	case *Extension:
		s.extension, s.Extension = m.Extension, &s.extension
	case *Summary:
		s.Last, s.Volume = m.Last, m.Volume
	case *ClosingPrice:
		s.Close, s.Extension = m.Price, nil
	}
}

func (s *Stock) detail(m *TradeDetail) {
	if s.prints == 0 {
		return
	}
	if p := &s.tape[(s.prints-1)%tapeSize]; p.Match == m.Match {
		p.Buyer, p.Seller, p.Markers = m.Buyer, m.Seller, m.Markers
		if m.Cross != ' ' {
			p.Cross = m.Cross
		}
	}
}

func (m *NOII) imbalance() market.Imbalance {
	i := market.Imbalance{
		Reference: m.Reference, Side: book.NoSide, Volume: m.Imbalance, Paired: m.Paired,
		MarketSide: book.NoSide, Near: m.Near, Far: m.Far,
	}
	switch m.Direction {
	case 'B':
		i.Side = book.Buy
	case 'S':
		i.Side = book.Sell
	}
	return i
}
