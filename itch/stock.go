package itch

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Stock is what a Book knows of one symbol: its state, its prices, its displayed depth and its latest trades.
//
// A price that the feed has not given is book.NoPrice. ITCH allows prices up to $429,496.7295, but book.Price is a
// signed 32-bit number, so a price above $214,748.3647 appears negative. Convert it to uint32 to get its true value.
type Stock struct {
	Locate book.Symbol
	Symbol market.Name
	// State is the symbol's trading state. Nasdaq's messages tell only whether it is continuous or halted.
	// The other states come from SymbolState, which is one of the messages that lastcall adds.
	State    market.State
	Eligible bool // whether the symbol takes on-close orders

	PrevClose book.Price
	Last      book.Price // of the latest trade on the tape, of any kind
	Close     book.Price
	Volume    book.Volume

	// Imbalance and Extension are nil unless one is in force. Later messages overwrite what they point to.
	Imbalance *market.Imbalance
	Extension *market.Extension

	levels    [2][]Level // by side; the best is last, where most changes are
	imbalance market.Imbalance
	extension market.Extension
	tape      []Print // a ring, once it is full
	prints    int

	takenOff   uint64      // the match number of the last broken trade that was taken out of Volume
	summarized book.Volume // the part of Volume that a snapshot gave as a sum

	knowsMarketOrders bool
	operationalHalt   bool
	resumesTo         market.State // the state when an operational halt is lifted
}

// Level is the displayed volume at one price.
type Level struct {
	Price  book.Price
	Shares book.Volume
	Orders int
}

// Print is one trade on a symbol's tape, which is the list of its latest trades.
type Print struct {
	Time   book.Time
	Match  uint64 // the trade's number, by which a later message can break it
	Shares book.Volume
	Price  book.Price
	// Type is the letter of the message that reported the trade. It is 'E' or 'C' for a trade with a displayed order,
	// 'P' for a trade with none, and 'Q' for the whole volume of a call.
	Type byte

	// These fields come from the TradeDetail message that follows a trade in lastcall's own feed, and are zero
	// without one. Cross is that message's letter for the kind of cross, or zero if the trade is not a cross.
	Buyer, Seller book.Broker
	Markers       Markers
	Cross         byte
}

// tapeSize is how many trades a Stock remembers.
const tapeSize = 128

// Depth returns the best n levels of a side, best first, or all of them if n is zero.
func (s *Stock) Depth(side book.Side, n int) []Level {
	levels := s.levels[side]
	if n > 0 && n < len(levels) {
		levels = levels[len(levels)-n:]
	}
	levels = append([]Level(nil), levels...)
	slices.Reverse(levels)
	return levels
}

// KnowsMarketOrders reports whether the latest imbalance message also gave the imbalance among market orders alone.
// Lastcall's own Imbalance message gives that figure, and Nasdaq's NOII does not. When the result is false, the
// MarketSide and MarketVolume of s.Imbalance are unknown, and do not mean that the market orders balance.
func (s *Stock) KnowsMarketOrders() bool { return s.knowsMarketOrders }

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
	at, found := slices.BinarySearchFunc(levels, uint32(o.Price), func(l Level, price uint32) int {
		if o.Side == book.Buy {
			return cmp.Compare(uint32(l.Price), price)
		}
		return cmp.Compare(price, uint32(l.Price))
	})
	if !found {
		levels = slices.Insert(levels, at, Level{Price: o.Price})
	}
	levels[at].Shares += book.Volume(shares)
	levels[at].Orders += orders
	if levels[at].Orders == 0 {
		levels = slices.Delete(levels, at, at+1)
	}
	s.levels[o.Side] = levels
}

func (s *Stock) setState(state market.State) {
	s.State, s.resumesTo = state, state
	if s.operationalHalt {
		s.State = market.StateHalted
	}
}

func (s *Stock) print(p Print) {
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
	case *PreviousClose:
		s.PrevClose = m.Price
	case *Eligibility:
		s.Eligible = m.Eligible
	case *TradingAction:
		if m.State == 'T' {
			s.setState(market.StateContinuous)
		} else {
			s.setState(market.StateHalted)
		}
	case *OperationalHalt:
		if m.Market == 'Q' { // The other markets are BX and PSX.
			s.operationalHalt = m.Action == 'H'
			s.setState(s.resumesTo)
		}
	case *SymbolState:
		s.setState(m.State)
	case *TradeDetail:
		s.detail(m)
	case *CrossTrade:
		s.Imbalance = nil
		if m.CrossType == 'C' && m.Price != book.NoPrice {
			s.Close = m.Price
		}
	case *NOII:
		s.imbalance, s.Imbalance = m.imbalance(), &s.imbalance
		s.knowsMarketOrders = false
		if m.Direction == 'O' || m.Direction == 'P' { // None was worked out, which is not to say that there is none.
			s.Imbalance = nil
		}
	case *Imbalance:
		s.imbalance, s.Imbalance = m.Imbalance, &s.imbalance
		s.knowsMarketOrders = true
	case *ImbalanceCleared:
		s.Imbalance = nil
	case *Extension:
		s.extension, s.Extension = m.Extension, &s.extension
	case *Summary:
		s.Last, s.Volume, s.summarized = m.Last, m.Volume, m.Volume
	case *ClosingPrice:
		s.Close, s.Extension = m.Price, nil
	}
}

// symbolOf returns the symbol that a message gives to its locate, or all zeros.
func symbolOf(m Message) market.Name {
	switch m := m.(type) {
	case *Directory:
		return m.Symbol
	case *TradingAction:
		return m.Symbol
	case *OperationalHalt:
		return m.Symbol
	case *SymbolState:
		return m.Symbol
	case *Trade:
		return m.Symbol
	case *CrossTrade:
		return m.Symbol
	case *NOII:
		return m.Symbol
	case *RegSHO:
		return m.Symbol
	case *ParticipantPosition:
		return m.Symbol
	case *AuctionCollar:
		return m.Symbol
	case *RetailInterest:
		return m.Symbol
	case *DirectListing:
		return m.Symbol
	}
	return market.Name{}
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
