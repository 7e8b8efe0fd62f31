package reference

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// ApplyWith is Apply for a command that has an appendage, which may be nil.
func (m *Market) ApplyWith(c *market.Command, a *market.Appendage, out []book.Event) []book.Event {
	m.appendage = *cmp.Or(a, new(market.Appendage))
	defer func() { m.appendage = market.Appendage{} }()
	return m.Apply(c, out)
}

// correct handles rules S7 to S9, which version 1 did not have.
func (m *Market) correct(c *market.Command) {
	if m.refuseIf(m.rules == market.Rules1, book.BadCommand); m.refused(c) {
		return
	}
	if c.Kind == market.CancelErroneous {
		m.cancelErroneous(c)
		return
	}
	s := m.symbol(c.Symbol)
	if m.refuseIf(s == nil, book.UnknownSymbol); m.refused(c) {
		return
	}
	switch c.Kind {
	case market.Relist:
		s.relist(c, m.appendage.Change)
	case market.Delist:
		if m.refuseIf(s.delisting, book.BeingDelisted); !m.refused(c) {
			s.delisting = true
			m.done(c)
		}
	case market.BreakTrade:
		s.breakTrade(c, m.appendage.Break)
	}
}

func (m *Market) cancelErroneous(c *market.Command) {
	s, o := m.find(c.ID)
	if m.refuseIf(o == nil, book.UnknownOrder); m.refused(c) {
		return
	}
	m.done(c)
	before := s.nbbo()
	s.cancelRest(o, book.Erroneous)
	s.settle(s.nbbo() != before)
}

func (s *symbol) relist(c *market.Command, change market.ListingChange) {
	changes := append(slices.Clone(s.changes), change)
	if change.Undo {
		changes = []market.ListingChange{change}
	}
	s.m.refuseIf(change.Terms == 0 && !change.Undo || change.Terms >= 1<<6, book.EmptyChange)
	s.m.refuseIf(s.delisting && !change.Undo, book.BeingDelisted)
	s.m.checkListing(s.listingAfter(changes))
	if !s.m.refused(c) {
		s.changes, s.delisting = changes, false
		s.m.done(c)
	}
}

func (s *symbol) listingAfter(changes []market.ListingChange) market.Listing {
	l := s.Listing
	for _, c := range changes {
		for term, set := range map[market.ListingTerms]func(){
			market.NewPrevClose:     func() { l.PrevClose = cmp.Or(c.PrevClose, s.PrevClose) },
			market.NewMarketMaker:   func() { l.MarketMaker = c.MarketMaker },
			market.NewGuarantee:     func() { l.Guarantee = c.Guarantee },
			market.NewParticipation: func() { l.Participation = c.Participation },
			market.NewTick:          func() { l.Tick = c.Tick },
			market.NewLot:           func() { l.Lot = c.Lot },
		} {
			if c.Terms&term != 0 {
				set()
			}
		}
	}
	return l
}

// changeListing is rule S7, as a day begins. It reports whether the symbol is still listed.
func (s *symbol) changeListing() bool {
	if s.delisting {
		s.cancelAll(anyOrder, book.SymbolDelisted)
		s.emit(book.Event{Kind: market.Delisted})
		s.m.symbols = slices.DeleteFunc(slices.Clone(s.m.symbols), func(other *symbol) bool { return other == s })
		s.m.delisted = append(s.m.delisted, s)
		return false
	}
	changed := slices.ContainsFunc(s.changes, func(c market.ListingChange) bool { return c.Terms != 0 })
	before := s.Listing
	s.Listing, s.changes = s.listingAfter(s.changes), nil
	if s.PrevClose != before.PrevClose {
		s.cancelAll(anyOrder, book.CloseAdjusted)
	}
	if s.Tick != before.Tick {
		s.away = book.Quote{}
		s.cancelAll(s.offTick, book.OffNewTick)
	}
	s.followLot()
	s.Eligible = s.eligible()
	if changed {
		s.emit(book.Event{Kind: market.Relisted, Price: s.PrevClose, Qty: s.lot})
	}
	return true
}

func (s *symbol) offTick(o *order) bool {
	limitFits := o.unpriced() || s.onTick(o.Price) || o.dark() && s.onHalfTick(o.Price)
	return !limitFits || o.waiting && !s.onTick(o.Stop)
}

// forgetCorrections goes back to version 1.
func (m *Market) forgetCorrections() {
	m.delisted = nil
	for _, s := range m.symbols {
		s.changes, s.delisting = nil, false
	}
}

// breakTrade is rule S9. The model knows its sales, so unlike the market it refuses any that did not happen.
func (s *symbol) breakTrade(c *market.Command, b market.Break) {
	i := slices.Index(s.sales, sale{b.At, b.Price, b.Sale})
	s.m.refuseIf(!s.m.inHours(), book.Closed)
	s.m.refuseIf(b.Sale != 0 && i < 0 || b.At > s.m.now || b.Match == 0 || !validPrice(b.Price) || !validQty(b.Qty), book.BadBreak)
	if s.m.refused(c) {
		return
	}
	if b.Sale != 0 {
		var sold book.Volume
		for _, each := range s.sales {
			sold += book.Volume(each.qty)
		}
		if b.WasLast && (b.Sold == 0 || b.Sold == sold) {
			s.lastSaleToday = b.LastSale
		}
		if k := slices.Index(s.lastTrades, s.sales[i]); k >= 0 {
			s.lastTrades = slices.Delete(s.lastTrades, k, k+1)
		}
		s.sales = slices.Delete(s.sales, i, i+1)
	}
	for _, o := range s.orders {
		if b.Named[o.Side] && b.Orders[o.Side] == o.id && o.filled >= b.Qty {
			o.filled -= b.Qty
		}
	}
	s.m.done(c)
	told := book.Event{Kind: market.TradeBroken, Match: b.Match, Price: b.Price, Qty: b.Qty, Shown: book.Qty(s.lastSaleToday)}
	if b.Suppressed {
		told.Marks = book.Suppressed
	}
	s.emit(told)
}
