package book

// Cross takes both sides of a trade from one broker (rules X1 to X3 and K7) and appends its events to out. It reads the
// order's Price, Qty, Broker and Cross, and the flag Anonymous. An order with any other attribute is rejected.
func (b *Book) Cross(id OrderID, c *Order, out []Event) []Event {
	s := b.store
	s.out = out
	if why := b.checkCross(id, c); why != 0 {
		s.reject(b.symbol, id, why)
		return s.finish()
	}
	b.emitAccepted(id, c).Side = NoSide
	displaced := b.interfere(id, c)
	if qty := c.Qty - displaced; qty > 0 {
		e := b.emitCrossed(Traded, id, c, qty)
		e.Contra, e.ContraBroker, e.Price = id, c.Broker, c.Price
		e.Match, e.Trade, e.Detail = s.numberMatch(true), CrossTrade, uint8(c.Cross)
		if c.Flags&Anonymous != 0 {
			e.Marks |= AnonymousContra
		}
		if board := b.BoardLots(qty); board == 0 {
			e.Marks |= OddLot
		} else if !c.Cross.anyPrice() && b.phase == trading {
			b.sale(c.Price, board)
		}
	}
	if displaced > 0 {
		e := b.emitCrossed(Cancelled, id, c, displaced)
		e.Reason, e.Price = Interference, s.cancelledPrice(c.Price)
	}
	b.refill()
	b.settle()
	return s.finish()
}

func (t CrossType) anyPrice() bool { return t == BasisCross || t == VWAPCross }

func (b *Book) emitCrossed(kind EventKind, id OrderID, c *Order, qty Qty) *Event {
	e := b.store.emit(kind, b.symbol, id)
	e.Qty, e.Broker, e.Side, e.Marks = qty, c.Broker, NoSide, Marks(c.Flags&Anonymous)
	return e
}

func (b *Book) checkCross(id OrderID, c *Order) Reason {
	s := b.store
	bare := Order{Price: c.Price, Qty: c.Qty, Side: c.Side, Broker: c.Broker, Flags: c.Flags & Anonymous, Cross: c.Cross}
	switch {
	case *s.find(id) != 0:
		return DuplicateID
	case *c != bare, c.Cross > ClosingPriceCross:
		return BadAttribute
	case !c.Qty.Valid():
		return BadQty
	case c.Broker > MaxBroker:
		return BadBroker
	case c.Price == NoPrice || c.Price == Market:
		return MissingPrice
	case !c.Price.Valid():
		return BadPrice
	case b.phase == shut:
		return Closed
	case b.phase == collecting:
		return NotTradingYet
	case c.Cross.anyPrice():
		return 0
	case !b.grid.On(c.Price):
		return OffTick
	case !b.inBand(c.Price):
		return OutsideBand
	case b.phase == trading && c.Cross == ClosingPriceCross:
		return CrossOutOfSession
	case b.phase == atClosingPrice && c.Price != b.closingPrice:
		return NotAtClosingPrice
	case b.phase == trading && !b.NBBO().contains(c.Price), !b.BBO().contains(c.Price):
		return CrossOutsideQuote
	}
	return 0
}

// interfere trades the broker's own displayed volume at the cross's price with the cross, and returns how much.
// The price is inside the BBO, so only a best level can be there, and only one.
func (b *Book) interfere(id OrderID, c *Order) (displaced Qty) {
	s := b.store
	if !b.has.brokerPreference || c.Cross != RegularCross || c.Flags&Anonymous != 0 || c.Broker == 0 {
		return 0
	}
	for side, best := range b.BBO() {
		if best != c.Price {
			continue
		}
		i := s.firstOfBroker(s.prices.first(b.lit(Side(side))), c.Broker)
		for board := b.BoardLots(c.Qty); i != 0 && displaced < board; {
			o, next := &s.orders[i], s.nextOfBroker(i)
			qty := min(board-displaced, o.exposed)
			e := b.emitCrossed(Traded, id, c, qty)
			e.Side, e.Contra, e.ContraBroker, e.Price = o.side.Other(), o.id, o.broker, c.Price
			e.Match, e.Trade = s.numberMatch(true), b.tradeKind()
			if b.phase == trading {
				b.sale(c.Price, qty)
			}
			b.fillMaker(i, qty, true, e)
			displaced, i = displaced+qty, next
		}
	}
	return displaced
}
