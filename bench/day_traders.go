package bench

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

const (
	quotesPerSymbol = 60 // a book holds from half to twice this many orders
	quoteLotsMost   = 12
	icebergParts    = 5
	closeOrdersMost = 100 // a symbol's on-close orders before the imbalance period
	closeLotsMost   = 60
)

// trade sends one command of the continuous book.
func (d *day) trade(s *stock) {
	// A step of up to 0.08% a minute moves a price about one percent in a day.
	for ; s.moved+book.Minute < d.now; s.moved += book.Minute {
		s.fair += book.Price(int64(s.fair) * (d.random.Int64N(17) - 8) / 10_000)
		s.stale = true
	}
	if s.stale && d.pullStale(s) {
		return
	}
	if len(s.quotes) > quotesPerSymbol/2+d.random.IntN(quotesPerSymbol*3/2) || len(s.quotes) > 4 && d.chance(25) {
		if d.revise(s) {
			return
		}
	}
	side := d.side()
	o := book.Order{Side: side, Qty: d.lots(s, quoteLotsMost), Price: s.behind(side, 1+d.skewed(30))}
	if d.chance(15) {
		o.Flags = book.Anonymous
	}
	switch roll := d.random.IntN(100); {
	case roll < 4 && d.now >= market.Opening:
		o.Price, o.TIF = s.behind(side, -10), book.IOC
		d.enter(s, o)
		return
	case roll < 8 && d.now < market.Opening:
		o.Price = s.behind(side, -20)
	case roll < 14:
		o.Show, o.Qty = o.Qty, o.Qty*icebergParts
	case roll < 16:
		o.Flags |= book.Dark
	case roll < 17:
		o.Peg = book.PegMid
	case roll < 21:
		o.Qty -= book.Qty(d.random.Int32N(int32(s.lot)))
	}
	s.quotes = append(s.quotes, d.enter(s, o))
}

// pullStale cancels an order that the fair price has moved through, and reports whether there was one.
func (d *day) pullStale(s *stock) bool {
	i := slices.IndexFunc(s.quotes, func(id book.OrderID) bool {
		order, live := d.mirror.Lookup(id)
		return live && order.Side.Reaches(order.Price, s.fair)
	})
	s.stale = i >= 0
	if s.stale {
		d.send(market.Command{Time: d.now, Kind: market.Cancel, ID: s.quotes[i]})
	}
	return s.stale
}

// revise cancels or reprices a live order, most often a recent one. It reports whether it found one.
func (d *day) revise(s *stock) bool {
	for len(s.quotes) > 0 {
		i := len(s.quotes) - 1 - d.skewed(len(s.quotes))
		order, live := d.mirror.Lookup(s.quotes[i])
		c := market.Command{Time: d.now, Kind: market.Cancel, ID: s.quotes[i]}
		if live && d.chance(12) {
			c.Kind, c.Order.Price = market.Amend, s.behind(order.Side, 1+d.skewed(30))
		} else {
			s.quotes = slices.Delete(s.quotes, i, i+1)
		}
		if live {
			d.send(c)
			return true
		}
	}
	return false
}

func (d *day) lots(s *stock, most int) book.Qty { return s.lot * book.Qty(1+d.skewed(most)) }

// behind returns the tick that is at least some hundredths of a percent less aggressive than the fair price or,
// for a negative number, more.
func (s *stock) behind(side book.Side, basisPoints int) book.Price {
	return behind(s.fair, side, basisPoints)
}

func behind(p book.Price, side book.Side, basisPoints int) book.Price {
	step := book.Price(int64(p) * int64(basisPoints) / 10_000)
	if side == book.Buy {
		step = -step
	}
	if basisPoints < 0 {
		side = side.Other()
	}
	return book.Canadian.Within(side, p+step)
}

// planClose fills the agenda from the first on-close order to the closing price session.
func (d *day) planClose() {
	const closes, extensionEnds, sessionOpens = market.FullDayClose, 10 * book.Minute, 15 * book.Minute
	published := d.Venue.ImbalanceStart
	orders := min(max(d.Commands/d.Symbols/200, 6), closeOrdersMost)
	for i := range d.stocks {
		s := &d.stocks[i]
		spread := func(n int, from, to book.Time, do func(*day, *stock)) {
			gap := (to - from) / book.Time(n)
			for k := range book.Time(n) {
				d.agenda = append(d.agenda, errand{d.between(from+k*gap, from+(k+1)*gap), s, do})
			}
		}
		// A third of the orders come in the last ninth of the time, and a third in the two ninths before.
		ninth := (published - market.Opening) / 9
		spread(orders/3, market.Opening, published-3*ninth, (*day).commit)
		spread(orders/3, published-3*ninth, published-ninth, (*day).commit)
		spread(orders/3, published-ninth, published, (*day).commit)
		if i == min(2, len(d.stocks)-1) {
			spread(1, published-book.Second, published, (*day).rebalance)
			spread(12, closes, closes+extensionEnds, (*day).offset)
		} else {
			spread(10+orders/10, published, closes, (*day).offset)
		}
		spread(orders/6, closes+sessionOpens, closes+book.Hour, (*day).tradeAtClose)
	}
	slices.SortStableFunc(d.agenda, func(a, b errand) int { return cmp.Compare(a.at, b.at) })
}

// commit enters an on-close order: funds send MOC orders that lean to one side, and dealers wait further out.
func (d *day) commit(s *stock) {
	o := book.Order{Side: d.side(), Type: book.MOC, Qty: d.lots(s, closeLotsMost)}
	switch {
	case d.chance(45):
		o.Type, o.Price = book.LOC, s.behind(o.Side, d.random.IntN(150))
	case d.chance(70):
		o.Side = s.pressure
	case d.chance(25):
		o.Qty -= book.Qty(d.random.Int32N(int32(s.lot)))
	}
	d.enter(s, o)
}

// rebalance sends a MOC order larger than the other side can ever be, but for one dealer whose limit is past the
// trigger. The call would be at that limit, so the close is extended.
func (d *day) rebalance(s *stock) {
	size := s.lot * (2*quotesPerSymbol*quoteLotsMost*icebergParts + closeOrdersMost*closeLotsMost)
	dealer := s.pressure.Other()
	d.enter(s, book.Order{Side: s.pressure, Type: book.MOC, Qty: size})
	d.enter(s, book.Order{Side: dealer, Type: book.LOC, Qty: 2 * size, Price: s.behind(dealer, min(int(d.Venue.Trigger)+3_00, 50_00))})
}

// offset answers the published imbalance with a LOC order for part of it.
func (d *day) offset(s *stock) {
	i := &s.imbalance
	lots := book.Qty(i.Volume*book.Volume(12+d.random.IntN(24))/100) / s.lot
	side, premium := i.Side.Other(), -20
	if d.now >= market.FullDayClose { // In an extension dealers commit more, and are paid for it.
		lots, premium = book.Qty(i.Volume/8)/s.lot, 50+d.random.IntN(150)
	}
	if lots == 0 || s.close != book.NoPrice {
		return
	}
	d.enter(s, book.Order{Side: side, Type: book.LOC, Qty: lots * s.lot, Price: behind(i.Reference, side, premium)})
	if d.now < market.FullDayClose {
		i.Volume -= book.Volume(lots * s.lot)
	}
}

func (d *day) tradeAtClose(s *stock) {
	d.enter(s, book.Order{Side: d.side(), Qty: d.lots(s, quoteLotsMost), Price: s.close})
}
