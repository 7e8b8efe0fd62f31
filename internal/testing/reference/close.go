package reference

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// reference is rule C3.
func (s *symbol) reference() book.Price {
	if q := s.bbo(); twoSided(q) {
		return midpoint(q, book.Sell)
	}
	return s.lastSale()
}

// countsAt is the price at which an on-close order counts (C4, C10).
func (s *symbol) countsAt(o *order) book.Price {
	switch {
	case o.fixed != book.NoPrice:
		return o.fixed
	case o.pegged && o.Side == book.Buy:
		return min(o.Price, s.roundUp(s.reference()))
	case o.pegged:
		return max(o.Price, s.roundDown(s.reference()))
	case o.Type == book.Offset:
		return capped(o.Side, o.Price, cmp.Or(s.bbo()[o.Side], o.Price))
	}
	return o.limit()
}

// onCloseInterest returns the board lots of the MOC and LOC orders.
func (s *symbol) onCloseInterest() []*interest {
	var all []*interest
	for _, o := range s.orders {
		if o.Type == book.MOC || o.Type == book.LOC {
			all = append(all, s.interestOf(o))
		}
	}
	return all
}

func (s *symbol) interestOf(o *order) *interest {
	i := &interest{order: o, class: limitOnClose, price: s.countsAt(o), qty: o.board, call: true}
	switch {
	case o.Type == book.MOC:
		i.class = atMarket
	case o.Type == book.Offset:
		i.class = lastRanked
	case o.pegged && !o.reaches(s.reference1600):
		i.class = peggedAtLimit
	}
	return i
}

// imbalanceAt weighs the interest that counts at or through a price.
func imbalanceAt(all []*interest, price book.Price) market.Imbalance {
	total, _ := volumeAt(all, price)
	buy, sell := total[book.Buy], total[book.Sell]
	i := market.Imbalance{Reference: price, Side: book.NoSide, Paired: min(buy, sell), Volume: max(buy-sell, sell-buy)}
	if buy > sell {
		i.Side = book.Buy
	} else if sell > buy {
		i.Side = book.Sell
	}
	return i
}

// publishImbalance is rule C5, and the message of C10.
func (s *symbol) publishImbalance() {
	if !s.Eligible {
		return
	}
	onClose, reference := s.onCloseInterest(), s.reference()
	i := imbalanceAt(onClose, reference)
	e := book.Event{Kind: market.ImbalancePublished, Price: reference, Side: i.Side, Contra: book.OrderID(i.Volume)}
	if s.m.singleMessage() {
		for _, counted := range executableAt(onClose, reference) {
			counted.committed = true
		}
		s.published, e.Marks, e.Detail = i, 1, uint8(book.NoSide)
	} else {
		moc := imbalanceAt(ofClass(onClose, atMarket), reference)
		visible := slices.Concat(onClose, ofClass(s.litInterest(), displayed))
		e.Match, e.Detail, e.ID = uint64(i.Paired), uint8(moc.Side), book.OrderID(moc.Volume)
		e.Qty, e.Shown = book.Qty(s.callPrice(visible, reference)), book.Qty(s.callPrice(onClose, reference))
	}
	s.imbalanceOut = true
	s.emit(e)
}

func (s *symbol) clearImbalance() {
	if s.imbalanceOut {
		s.imbalanceOut = false
		s.emit(book.Event{Kind: market.ImbalanceCleared})
	}
}

func (s *symbol) litInterest() []*interest {
	var all []*interest
	for _, o := range s.orders {
		if o.shown > 0 {
			all = append(all, o.bookInterest()...)
		}
	}
	return all
}

// closingInterest returns all that rule C6 lets into the call, or nothing if there is no on-close order (C9).
func (s *symbol) closingInterest() []*interest {
	all := s.onCloseInterest()
	for _, o := range s.orders {
		if o.Type == book.Offset && o.Side == s.offsetSide {
			all = append(all, s.interestOf(o))
		}
	}
	if s.halted || !slices.ContainsFunc(all, func(i *interest) bool { return i.qty > 0 }) {
		return nil
	}
	for _, o := range s.oldestFirst(func(o *order) bool { return o.restsDark() && o.Peg == 0 && o.MinQty == 0 }) {
		if price, ok := s.executablePrice(o, s.nbbo()); ok {
			all = append(all, &interest{order: o, class: nonDisplay, price: price, qty: o.board})
		}
	}
	return append(all, s.litInterest()...)
}

// vwap is that of the last 20 minutes, or nil.
func (s *symbol) vwap() *big.Rat {
	value, volume := new(big.Int), new(big.Int)
	for _, t := range s.sales {
		if t.at >= s.m.day.Close-s.m.model.Close.VWAPWindow {
			qty := big.NewInt(int64(t.qty))
			volume.Add(volume, qty)
			value.Add(value, new(big.Int).Mul(qty, big.NewInt(int64(t.price))))
		}
	}
	if volume.Sign() == 0 {
		return nil
	}
	return new(big.Rat).SetFrac(value, volume)
}

// inTriggerRange reports whether a price is in one of the two ranges around a centre.
func (s *symbol) inTriggerRange(price book.Price, centre *big.Rat, reference book.Price) bool {
	percent := s.m.venue.Trigger
	if reference < book.Dollar {
		percent = s.m.venue.PennyTrigger
	}
	ticks := big.NewRat(int64(s.m.venue.TriggerTicks)*int64(s.tickAt(roundedDown(centre))), 1)
	return within(price, centre, percentOf(centre, percent)) || within(price, centre, ticks)
}

func (s *symbol) outsideAllRanges(price, centre, reference book.Price) bool {
	vwap := s.vwap()
	return !s.inTriggerRange(price, exact(centre), reference) && (vwap == nil || !s.inTriggerRange(price, vwap, reference))
}

// bound is the furthest that the price may move from the reference in an extension.
func (s *symbol) bound(reference book.Price) *big.Rat {
	if reference < book.Dollar {
		return percentOf(exact(reference), s.m.venue.PennyBound)
	}
	return percentOf(exact(reference), s.m.venue.Bound)
}

func (s *symbol) withinBound(price, reference book.Price) bool {
	return within(price, exact(reference), s.bound(reference))
}

// closeOrExtend is 16:00: rules C6 and C7.
func (s *symbol) closeOrExtend() {
	reference := s.reference()
	s.reference1600, s.haltedAtClose, s.offsetSide = reference, s.halted, book.NoSide
	for _, o := range s.orders {
		if o.pegged || o.Type == book.Offset {
			o.fixed = s.countsAt(o)
		}
	}
	if i := imbalanceAt(s.onCloseInterest(), reference); i.Volume > 0 {
		s.offsetSide = opposite(i.Side)
	}
	centre := reference
	if s.m.venue.TriggerOnLastSale {
		centre = s.lastSale()
	}
	price := s.worthACall(s.callPrice(s.closingInterest(), reference))
	if price == book.NoPrice || !s.outsideAllRanges(price, centre, reference) {
		s.close(price)
		return
	}
	s.extended, s.published = true, imbalanceAt(s.onCloseInterest(), s.lastSale())
	s.tellState()
	e := book.Event{Kind: market.Extended, Price: s.lastSale(), Side: s.published.Side, Contra: book.OrderID(s.published.Volume)}
	if vwap := s.vwap(); vwap != nil {
		e.Qty = book.Qty(roundedDown(vwap.Add(vwap, big.NewRat(1, 2))))
	}
	s.emit(e)
}

// endExtension is 16:10: rule C8.
func (s *symbol) endExtension() {
	if !s.extended {
		return
	}
	all, reference := s.closingInterest(), s.lastSale()
	nearest := s.reference()
	if s.m.rules == market.Rules1 {
		nearest = reference
	}
	price := s.callPrice(all, nearest)
	if price != book.NoPrice && s.outsideAllRanges(price, reference, reference) {
		reach := int64(roundedDown(s.bound(reference)))
		ends := []book.Price{reference - book.Price(reach), book.Price(min(int64(reference)+reach, int64(book.MaxPrice)))}
		ticks := s.ticksToTry(all, append(ends, reference, nearest)...)
		price = s.choose(all, nearest, slices.DeleteFunc(ticks, func(p book.Price) bool { return !s.withinBound(p, reference) }))
	}
	s.close(s.worthACall(price))
}

// worthACall returns the price found, or book.NoPrice if no board lot of an on-close order can trade there (C9).
func (s *symbol) worthACall(price book.Price) book.Price {
	onClose := func(i *interest) bool { return i.onClose() && i.qty > 0 }
	if s.m.rules == market.Rules1 || slices.ContainsFunc(s.executableInClose(price), onClose) {
		return price
	}
	return book.NoPrice
}

// close runs the call at a price, or with none closes the symbol by rule C9.
func (s *symbol) close(price book.Price) {
	c := &call{symbol: s, price: price, kind: book.ClosingTrade}
	s.closingPrice = s.roundUp(s.lastSale())
	if price != book.NoPrice {
		c.allocateClose()
		s.refillAfterCall()
		if c.public > 0 || s.m.rules == market.Rules1 {
			s.closingPrice = price
		}
	}
	s.cancelAll((*order).onClose, book.Expired)
	s.emit(book.Event{Kind: market.Closed, Price: s.closingPrice, Contra: book.OrderID(c.public)})
	s.clearImbalance()
	s.clearIndication()
	s.extended, s.closeTraded = false, c.public > 0
	s.tellState()
}
