package book

import (
	"cmp"
	"math/bits"
	"slices"
)

// Handle names shares that can take part in a call: a board-lot part, an odd-lot part or a reserve. A handle is valid
// until the book next changes. The zero handle stands for the market maker.
type Handle uint32

const reserveHandle Handle = 1 << 31

func (h Handle) slot() slot { return slot(h &^ reserveHandle) }

// Part is one order's shares in a queue.
type Part struct {
	Seq    uint64 // time priority: lower is earlier
	Handle Handle
	// Price is the order's limit, or a non-display order's executable price. For an order with no limit, it is a value
	// that is not Valid and that can trade at every price.
	Price  Price
	Qty    Qty
	Broker Broker // zero unless it has broker preference (rule N7)
	Queue  Queue  // for an odd lot, the queue of its order's board-lot part
}

// Fill is one trade of a call.
type Fill struct {
	Buy, Sell Handle
	Qty       Qty
	Step      uint8 // the step of the allocation, which the event gives as its Detail
}

// Describe returns the order that a handle belongs to.
func (b hostedBook) Describe(h Handle) RestingOrder { return b.store.describe(b.store.whole(h.slot())) }

// AppendLevels appends the levels of a queue, best first and priced as parts are, up to the one at which their volume
// has reached enough. It costs by the level, but for Reserves and NonDisplay, which cost by the order.
// Dark orders that stay out of a closing call (rules C6 and D5) are left out.
func (b hostedBook) AppendLevels(dst []Level, q Queue, side Side, enough Volume) []Level {
	s := b.store
	l, limit, ok := b.callLadder(q, side)
	if q != Reserves && q != NonDisplay {
		return s.prices.appendLevels(dst, l, enough)
	}
	for r := s.prices.first(l); ok && r != 0 && enough > 0; r = s.prices.next(l, r) {
		lv, level := s.prices.level(r), Level{Price: side.Weaker(s.prices.price(l, r), limit)}
		for i := lv.head; i != 0; i = s.orders[i].next {
			level.Volume += Volume(s.callQty(q, i))
		}
		if q == Reserves {
			// The displayed volume counts too, or a book with no iceberg would be walked to its end.
			enough -= lv.volume
		}
		enough -= level.Volume
		if level.Volume > 0 {
			dst = append(dst, level)
		}
	}
	return dst
}

// appendLevels is most of the cost of an imbalance message over many prices, so it reads a whole leaf at a time.
// Masking an index with leafMask changes nothing, but spares it a bounds check.
func (t *priceTrie) appendLevels(dst []Level, l *ladder, enough Volume) []Level {
	start := len(dst)
	for r := t.first(l); r != 0 && enough > 0; r = t.next(l, r|leafMask) {
		f, n := &t.leaves[r>>leafBits], len(dst)
		levels := (*[1 << leafBits]level)(t.levels[r&^leafMask:])
		dst = slices.Grow(dst, len(levels))
		room := (*[len(levels)]Level)(dst[n : n+len(levels)])
		taken := 0
		for used := f.used; used != 0 && enough > 0; used &= used - 1 { // Each turn clears the lowest bit.
			place := uint32(bits.TrailingZeros32(used)) & leafMask
			volume := levels[place].volume
			room[taken&leafMask] = Level{l.priceOfKey(f.key | place), volume}
			enough -= volume
			taken++
		}
		dst = dst[:n+taken]
	}
	if len(dst) > start {
		dst[start].Price = l.bestPrice() // exact for unlimited orders too
	}
	return dst
}

// AppendParts appends the parts of a queue whose limits let them trade at a price, ordered by limit and then by time.
// It leaves out the same as AppendLevels.
func (b hostedBook) AppendParts(dst []Part, q Queue, side Side, price Price) []Part {
	s := b.store
	l, limit, ok := b.callLadder(q, side)
	var mark Handle
	if q == Reserves {
		mark = reserveHandle
	}
	for r := s.prices.first(l); ok && r != 0; r = s.prices.next(l, r) {
		p := side.Weaker(s.prices.price(l, r), limit)
		if !side.Reaches(p, price) {
			break
		}
		for i := s.prices.level(r).head; i != 0; i = s.orders[i].next {
			part := Part{s.orders[i].seq, Handle(i) | mark, p, s.callQty(q, i), 0, q}
			if b.has.brokerPreference {
				part.Broker = s.orders[i].preferred()
			}
			if q == OnCloseOddLots {
				part.Queue = s.orders[s.whole(i)].queue
			}
			if part.Qty > 0 {
				dst = append(dst, part)
			}
		}
	}
	return dst
}

// callLadder returns the ladder behind a queue and the cap on its prices, or false if it takes no part.
func (b *Book) callLadder(q Queue, side Side) (l *ladder, limit Price, ok bool) {
	switch q {
	case Reserves:
		q = Lit
	case NonDisplay:
		limit, ok = b.darkCap(q, side, b.NBBO())
		return &b.ladders[q][side], limit, ok
	}
	return &b.ladders[q][side], unlimited(side), true
}

func (s *Store) callQty(q Queue, i slot) Qty {
	switch o := &s.orders[i]; {
	case q == Reserves:
		return o.open - o.exposed
	case q == NonDisplay && s.attrs(i).size != 0:
		return 0
	default:
		return o.exposed
	}
}

// StaysOutOfClose reports whether a live order is of a kind that takes no part in a closing call (rule C6).
func (b hostedBook) StaysOutOfClose(id OrderID) bool {
	s := b.store
	i := *s.find(id)
	if q := s.orders[i].queue; q == Lit || q == NonDisplay {
		return s.callQty(q, i) == 0
	}
	return !s.orders[i].queue.onClose()
}

// PublicOnClose reports whether a fill would be a public trade of an on-close order (rule A5).
func (b hostedBook) PublicOnClose(f Fill) bool {
	s, buy, sell := b.store, f.Buy.slot(), f.Sell.slot()
	return (s.orders[buy].queue.onClose() || s.orders[sell].queue.onClose()) && !s.suppressedInCall(buy, sell)
}

// suppressedInCall applies rule A7.
func (s *Store) suppressedInCall(i, other slot) bool {
	return s.sameOwner(i, other) && (s.attrs(i).selfTrade == Suppress || s.attrs(other).selfTrade == Suppress)
}

// displayHit is shares that a displayed part traded in a call.
type displayHit struct {
	seq        uint64
	slot       slot
	qty        Qty
	suppressed bool
}

// Call makes the trades of an opening or closing call, all at one price, and appends their events to out. The fills
// must name parts that were read since the book last changed, and must not exceed the sizes of those parts. It returns
// the public volume.
func (b hostedBook) Call(kind TradeKind, price Price, fills []Fill, out []Event) ([]Event, Volume) {
	s := b.store
	s.out, s.hits = out, s.hits[:0]
	var volume Volume
	for _, f := range fills {
		if b.callTrade(kind, price, f) {
			volume += Volume(f.Qty)
		}
	}
	b.publishHits(price)
	e := s.emit(Called, b.symbol, 0)
	e.Contra, e.Match, e.Trade = OrderID(volume), s.numberMatch(true), kind
	if volume > 0 {
		e.Price = price
	}
	b.refill()
	b.reach = [2]Price{}
	return s.finish(), volume
}

// callTrade applies rules A6 and A7, and reports whether the trade is public.
func (b *Book) callTrade(kind TradeKind, price Price, f Fill) bool {
	s := b.store
	active, passive := f.Buy.slot(), f.Sell.slot()
	if s.passiveInCall(active, passive) {
		active, passive = passive, active
	}
	suppressed := s.suppressedInCall(active, passive)
	e := b.emitTrade(active, passive, price, f.Qty, kind)
	e.Match, e.Detail = s.numberMatch(false), f.Step
	switch {
	case suppressed:
		e.Marks |= Suppressed
	case s.orders[active].queue.odd():
		e.Marks |= OddLot
	default:
		b.sale(price, f.Qty)
	}
	for _, h := range [...]Handle{f.Buy, f.Sell} {
		switch i := h.slot(); {
		case h == 0:
		case s.orders[i].queue == Lit && h&reserveHandle == 0:
			s.hits = append(s.hits, displayHit{s.orders[i].seq, i, f.Qty, suppressed})
		default:
			b.fillMaker(i, f.Qty, false, nil)
		}
	}
	return !suppressed
}

func (s *Store) passiveInCall(i, other slot) bool {
	o, p := &s.orders[i], &s.orders[other]
	switch {
	case i == 0 || other == 0:
		return i == 0
	case o.queue.onClose() != p.queue.onClose():
		return p.queue.onClose()
	}
	return o.seq < p.seq
}

// publishHits fills the displayed parts that traded. Each is published as one sum, or the sizes of
// the hidden orders that it traded with could be read off the feed.
func (b *Book) publishHits(price Price) {
	s := b.store
	slices.SortFunc(s.hits, func(x, y displayHit) int { return cmp.Compare(x.seq, y.seq) })
	for hits := s.hits; len(hits) > 0; {
		i := hits[0].slot
		var public, suppressed Qty
		for ; len(hits) > 0 && hits[0].slot == i; hits = hits[1:] {
			if hits[0].suppressed {
				suppressed += hits[0].qty
			} else {
				public += hits[0].qty
			}
		}
		if public > 0 {
			e := s.emitFor(Executed, &s.orders[i])
			e.Price, e.Match = price, s.numberMatch(true)
			b.fillMaker(i, public, true, e)
		}
		if suppressed > 0 {
			e := s.emitFor(Withdrawn, &s.orders[i])
			e.Price = s.orders[i].price
			b.fillMaker(i, suppressed, true, e)
		}
	}
}
