package market

import "github.com/lastcall/lastcall/book"

// The book checks an order's own terms, and refuses what its phase does not take.
// What is checked here is what depends on the day and the close: rules S1, S6, C1, C2, C7, C10, V1 and V8.

func (m *Market) enter(c *Command, out []Event) []Event {
	s := m.symbol(c.Symbol)
	switch {
	case s == nil:
		return m.reject(c, 0, book.UnknownSymbol, out)
	case m.appendage.Instructions != book.Instructions{}:
		return m.enterWith(s, c, m.appendage.Instructions, out)
	case c.Order.Type == book.Limit && m.period < afterClose:
		return s.Enter(c.ID, &c.Order, out)
	}
	if why := m.barsEntry(s, &c.Order); why != 0 {
		return m.reject(c, s.Number, why, out)
	}
	if m.period == freezePeriod && c.Order.Type == book.LOC {
		return s.EnterPegged(c.ID, &c.Order, out)
	}
	return s.Enter(c.ID, &c.Order, out)
}

// enterWith takes an order that has instructions.
func (m *Market) enterWith(s *symbol, c *Command, instructions book.Instructions, out []Event) []Event {
	o := c.Order
	if instructions.AuctionOnly && !m.model.Calls.AuctionOnly {
		return m.reject(c, s.Number, book.NoAuctionOnlyOrders, out)
	}
	// It waits among the on-close orders, which continuous trading never meets.
	if instructions.AuctionOnly && o.Type == book.Limit {
		o.Type = book.LOC
		if o.Price == book.Market {
			o.Type = book.MOC
		}
	}
	if why := m.barsEntry(s, &o); why != 0 {
		return m.reject(c, s.Number, why, out)
	}
	return s.EnterWith(c.ID, &o, instructions, out)
}

// barsChange returns why a symbol takes no order, amend or cross at all, or zero.
func (m *Market) barsChange(s *symbol) book.Reason {
	switch {
	case m.period >= afterClose && s.State == StateHalted:
		return book.Halted
	case s.Close.Extended:
		return book.InExtension
	case s.State == StateClosed, s.State == StateBreak:
		return book.Closed
	}
	return 0
}

func (m *Market) barsEntry(s *symbol, o *book.Order) book.Reason {
	if s.State == StateExtension && s.Close.Extended && o.Type == book.LOC && s.Eligible {
		return s.barsOffsetting(o, m.extensionLimits(s))
	}
	closed := m.period >= afterClose && s.calls.OwnCallEnds == 0
	if why := m.barsChange(s); why != 0 || o.Type == book.Limit || o.Type > book.Offset || closed {
		return why
	}
	switch {
	case !s.Eligible:
		return book.NotEligible
	case o.Type == book.Offset && !m.venue.OffsetOrders:
		return book.NoOffsetOrders
	case o.Type == book.MOC && m.model.Calls.AuctionOnly && !m.model.Calls.MarketOrders:
		return book.MarketOrderInCall
	case o.Type == book.Offset || m.period < imbalancePeriod || !m.model.Close.MarketOnClose:
		return 0
	case o.Type == book.MOC && (m.period == freezePeriod || m.venue.singleMessage()):
		return book.TooLateForMOC
	case o.Type == book.LOC && m.period == freezePeriod && o.Flags&book.NoPeg != 0:
		return book.WouldBePegged
	case m.venue.singleMessage():
		return s.barsOffsetting(o, m.lateLimits(s))
	}
	return 0
}

func (v *Venue) singleMessage() bool { return v.ImbalanceEvery == 0 }

// barsOffsetting returns why a LOC order does not offset the published imbalance, or zero.
// A side, quantity or price that is not one at all is left for the book to name.
func (s *symbol) barsOffsetting(o *book.Order, limits priceRange) book.Reason {
	published := s.Close.Published
	switch {
	case o.Side > book.Sell:
	case published.Volume == 0 || o.Side == published.Side:
		return book.WrongSide
	case o.Qty.Valid() && book.Volume(s.BoardLots(o.Qty)) > published.Volume:
		return book.OverImbalance
	case o.Price.Valid() && !limits.Contains(o.Price):
		return book.OutsideBound
	}
	return 0
}

// changesAreFree reports whether the day has nothing to say about a cancel or an amend.
func (m *Market) changesAreFree() bool {
	return (m.period == preOpen || m.period == continuous) && !m.stage.noCancel
}

func (m *Market) cancel(c *Command, out []Event) []Event {
	why := m.store.CancelReason(c.Reason)
	if m.changesAreFree() {
		return m.store.Cancel(c.ID, why, out)
	}
	if o, live := m.store.Lookup(c.ID); live {
		if bar := m.barsCancel(m.byNumber[o.Symbol], &o, why); bar != 0 {
			return m.reject(c, o.Symbol, bar, out)
		}
	}
	return m.withdraw(c.ID, why, out)
}

// withdraw cancels an order, and keeps that off the feed outside the hours in which the feed shows orders.
func (m *Market) withdraw(id book.OrderID, why book.Reason, out []Event) []Event {
	start := len(out)
	out = m.store.Cancel(id, why, out)
	if !m.public() {
		unpublish(out[start:])
	}
	return out
}

func (m *Market) barsCancel(s *symbol, o *book.RestingOrder, why book.Reason) book.Reason {
	late := o.Seq > s.Close.PublishedSeq
	switch {
	case !m.public() && why != book.ByOperator:
		return book.Closed
	case m.stage.noCancel && why != book.ByOperator:
		return book.NoCancelNow
	case m.period < imbalancePeriod, !m.model.Close.MarketOnClose:
		return 0
	case s.Close.Extended && !(o.Type == book.LOC && late && m.venue.CancelInExtension) && !m.freeInExtension(s, o.ID):
		return book.InExtension
	case s.Close.Extended, o.Type == book.Limit, o.Type == book.Offset:
		return 0
	case m.venue.singleMessage() && m.period == imbalancePeriod && o.Type == book.LOC &&
		(late || !o.Side.Reaches(o.Price, s.Close.Published.Reference)):
		return 0
	}
	return book.Committed
}

// freeInExtension reports whether an order can be cancelled in an extension because it takes no part in the call
// (rule C7). That belongs to the CSE's form of the extension, the one that is centred on the midpoint.
// Under Rules1, no such order could be.
func (m *Market) freeInExtension(s *symbol, id book.OrderID) bool {
	return m.rules > Rules1 && !m.venue.TriggerOnLastSale && s.StaysOutOfClose(id)
}

func (m *Market) amend(c *Command, out []Event) []Event {
	price, total, stop := c.Order.Price, c.Order.Qty, c.Order.Stop
	if m.changesAreFree() {
		return m.store.Amend(c.ID, price, total, stop, out)
	}
	if o, live := m.store.Lookup(c.ID); live {
		why := m.barsChange(m.byNumber[o.Symbol])
		if why == 0 && m.stage.noCancel {
			why = book.NoCancelNow
		}
		committed := m.model.Close.MarketOnClose && m.period >= imbalancePeriod
		if why == 0 && committed && (o.Type == book.MOC || o.Type == book.LOC) {
			why, total, stop = m.barsOnCloseAmend(&o, price), 0, book.NoPrice
		}
		if why != 0 {
			return m.reject(c, o.Symbol, why, out)
		}
	}
	return m.store.Amend(c.ID, price, total, stop, out)
}

// barsOnCloseAmend applies rule C2 from the imbalance period on, when only a LOC order's price can change.
func (m *Market) barsOnCloseAmend(o *book.RestingOrder, price book.Price) book.Reason {
	switch {
	case o.Type == book.MOC || m.period != imbalancePeriod || m.venue.singleMessage():
		return book.Committed
	case price == book.NoPrice || price.Valid() && o.Side.Reaches(o.Price, price):
		return book.NotMoreAggressive
	}
	return 0
}

func (m *Market) cross(c *Command, out []Event) []Event {
	s := m.symbol(c.Symbol)
	if s == nil {
		return m.reject(c, 0, book.UnknownSymbol, out)
	}
	if why := m.barsChange(s); why != 0 {
		return m.reject(c, s.Number, why, out)
	}
	return s.Cross(c.ID, &c.Order, out)
}
