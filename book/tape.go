package book

import "math/bits"

// tape is what a book remembers of its trades (rule N6).
type tape struct {
	last Price // today's
	// reach holds the highest and the lowest last sale that the buy and the sell stops have not yet been
	// checked against, or NoPrice.
	reach    [2]Price
	turnover Turnover
}

// Turnover is an exact sum of trades. Its VWAP is value ÷ volume.
type Turnover struct {
	ValueHigh, ValueLow uint64 // price times shares, in 128 bits
	Volume              Volume
}

// LastSale returns today's last sale, or NoPrice.
func (b *Book) LastSale() Price { return b.last }

// LastOrClose returns today's last sale, or the previous close if there has been no sale.
func (b *Book) LastOrClose() Price {
	if b.last == NoPrice {
		return b.rules.PrevClose
	}
	return b.last
}

// Turnover returns the sum of the trades that set the last sale since ResetTurnover.
func (b *Book) Turnover() Turnover { return b.turnover }

// ResetTurnover sets the book's Turnover to zero, which starts the period over which a VWAP is taken.
func (b *Book) ResetTurnover() { b.turnover = Turnover{} }

func (b *Book) sale(p Price, qty Qty) {
	if b.controls.Sold != nil {
		b.controls.Sold(p, qty)
	}
	t := &b.tape
	t.last = p
	t.noteForStops(p)
	var carry uint64
	t.turnover.ValueLow, carry = bits.Add64(t.turnover.ValueLow, uint64(p)*uint64(qty), 0)
	t.turnover.ValueHigh += carry
	t.turnover.Volume += Volume(qty)
}

func (t *tape) noteForStops(p Price) {
	if t.reach[Buy] == NoPrice {
		t.reach = [2]Price{p, p}
	}
	t.reach = [2]Price{max(t.reach[Buy], p), min(t.reach[Sell], p)}
}

// numberMatch gives a trade its match number.
func (s *Store) numberMatch(public bool) uint64 {
	if public {
		s.match++
		return s.match
	}
	s.privateMatch++
	return PrivateMatch | s.privateMatch
}

// emitTrade appends the trade of an active order with a passive one or, for slot 0, with the market maker.
func (b *Book) emitTrade(active, passive slot, p Price, qty Qty, kind TradeKind) *Event {
	s := b.store
	if checked {
		s.assertCanTrade(active, passive, p, qty)
	}
	e := s.emitFor(Traded, &s.orders[active])
	e.Price, e.Qty, e.Trade = p, qty, kind
	if passive == 0 {
		e.ContraBroker, e.Marks = b.rules.MarketMaker, e.Marks|MarketMaker
		return e
	}
	o := &s.orders[passive]
	e.Contra, e.ContraBroker = o.id, o.broker
	if o.flags&Anonymous != 0 {
		e.Marks |= AnonymousContra
	}
	return e
}
