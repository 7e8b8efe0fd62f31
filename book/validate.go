package book

func (o *Order) dark() bool { return o.Flags&Dark != 0 || o.Peg != 0 }

func (o *Order) immediate() bool { return o.TIF == IOC || o.TIF == FOK || o.Seek != 0 }

// checkOrder returns why a new order must be rejected, or zero. Its id is checked by the caller.
func (b *Book) checkOrder(o *Order, room int32) Reason {
	if why := b.checkValues(o); why != 0 {
		return why
	}
	if why := o.contradiction(); why != 0 {
		return why
	}
	if why := b.checkPhase(o); why != 0 {
		return why
	}
	if room < 1 || room < 2 && (o.Stop != NoPrice || o.Terms == 0 && b.BoardLots(o.Qty) != o.Qty) {
		return Full
	}
	if o.Stop == NoPrice && !o.dark() && b.refusesPostOnly(o.Flags, o.Protection, o.Side, storedLimit(o.Side, o.Price), o.Qty) {
		return WouldTake
	}
	return 0
}

func (b *Book) checkValues(o *Order) Reason {
	switch {
	case o.Side > Sell, o.TIF > OPG, o.TIF == OPG && b.store.rules1,
		o.Flags > allFlags, o.Type > Offset, o.Peg > PegMarket, o.Seek > SeekTouch,
		o.Protection > ProtectReprice, o.SelfTrade > Suppress, o.Cross != 0:
		return BadAttribute
	case b.controls.NoDarkOrders && (o.dark() || o.Seek != 0):
		return NoDarkOrders
	case !o.Qty.Valid():
		return BadQty
	case o.Broker > MaxBroker:
		return BadBroker
	case o.Show != 0 && (!o.Show.Valid() || b.BoardLots(o.Show) != o.Show):
		return BadShow
	case o.MinQty != 0 && !o.MinQty.Valid():
		return BadMinQty
	case o.Stop != NoPrice && !b.grid.On(o.Stop):
		return BadStop
	case (o.TIF == GTD) != (o.Expire != 0), o.Expire != 0 && (!o.Expire.Valid() || o.Expire < b.store.today):
		return BadExpiry
	case o.Peg != 0 && b.BoardLots(o.Qty) != o.Qty:
		return PegOddLot
	case o.Price == NoPrice && o.Type != MOC && o.Peg == 0:
		return MissingPrice
	case o.Price == NoPrice:
		return 0
	}
	return b.checkPrice(o.Type, o.Price, o.dark())
}

// checkPrice checks a price that an order or an amend gives.
func (b *Book) checkPrice(t OrderType, p Price, dark bool) Reason {
	switch {
	case p == Market && t > MOC:
		return MissingPrice
	case p == Market && t == Limit && b.phase == collecting && b.controls.LimitsInCalls:
		return MarketOrderInCall
	case p == Market:
		return 0
	case t == MOC:
		return PricedMOC
	}
	why := b.checkLimit(p, dark)
	if why == 0 && !b.inBand(p) {
		return OutsideBand
	}
	return why
}

// checkLimit applies rules N1 and N2.
func (b *Book) checkLimit(p Price, dark bool) Reason {
	switch {
	case !p.Valid() || p < b.grid.Lowest():
		return BadPrice
	case !b.grid.On(p) && !(dark && b.grid.onHalf(p)):
		return OffTick
	}
	return 0
}

// contradiction applies rule N9.
func (o *Order) contradiction() Reason {
	hidden := o.dark() || o.Seek != 0
	postOnly, guaranteed := o.Flags&PostOnly != 0, o.Flags&GuaranteedFill != 0
	dressed := hidden || postOnly || guaranteed || o.Show != 0 || o.MinQty != 0 || o.Stop != NoPrice
	switch {
	case o.Type != Limit && (dressed || o.TIF != Day || o.Terms != 0):
		return OnCloseAttribute
	case o.Flags&NoPeg != 0 && o.Type != LOC:
		return NoPegMisplaced
	case o.Terms != 0 && dressed:
		return TermsAttribute
	case o.MinQty != 0 && !hidden:
		return MinQtyDisplayed
	case o.Show != 0 && hidden:
		return DarkIceberg
	case postOnly && o.immediate():
		return PostOnlyImmediate
	case o.Seek != 0 && o.TIF.carriesOver():
		return SeekResting
	case o.TIF == OPG && (hidden || o.Stop != NoPrice || o.Terms != 0):
		return OpeningAttribute
	case guaranteed && (hidden || postOnly):
		return GuaranteeAttribute
	}
	return 0
}

// checkPhase applies rules P1, P5 and K2. When an on-close order may be entered is for the market to say.
func (b *Book) checkPhase(o *Order) Reason {
	switch {
	case b.phase == shut && o.Type == Limit:
		return Closed
	case b.phase == collecting && o.immediate():
		return NotTradingYet
	case b.phase != collecting && o.TIF == OPG:
		return TooLateForOpening
	case b.phase != atClosingPrice:
		return 0
	case o.Type != Limit, o.dark(), o.Seek != 0, o.Stop != NoPrice, o.Terms != 0, b.BoardLots(o.Qty) != o.Qty:
		return NotForClosingPrice
	case o.Price != b.closingPrice:
		return NotAtClosingPrice
	}
	return 0
}

// refusesPostOnly reports whether rule L5 turns away a displayed order that is about to arrive.
func (b *Book) refusesPostOnly(flags Flags, protection Protection, side Side, limit Price, open Qty) bool {
	if flags&PostOnly == 0 || b.phase == collecting || open < b.Lot() {
		return false
	}
	quote := b.lit(side.Other()).bestPrice()
	if quote == NoPrice || !side.Reaches(b.tickLimited(side, limit), quote) {
		return false
	}
	return protection != ProtectReprice || b.phase == trading && !b.grid.behind(side, quote).Valid()
}
