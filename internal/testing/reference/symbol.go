package reference

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

var sides = []book.Side{book.Buy, book.Sell}

// order is a live order. Its Price is its limit as booked, and its Qty is not used.
type order struct {
	book.Order
	id            book.OrderID
	board, odd    book.Qty // the open quantity of the two parts (N4)
	shown, filled book.Qty
	time, oddTime uint64

	instructions book.Instructions

	waiting   bool // a stop that has not arrived
	triggered bool // a waiting stop that is about to

	pegged      bool       // a LOC entered in the freeze
	committed   bool       // counted in the message of C10
	inExtension bool       // a LOC entered by C7
	fixed       book.Price // what a pegged LOC or an offset order counts at from 16:00 on
	ownLimit    book.Price // of an iceberg that K4 moved
}

func (o *order) open() book.Qty            { return o.board + o.odd }
func (o *order) has(f book.Flags) bool     { return o.Flags&f != 0 }
func (o *order) onClose() bool             { return o.Type != book.Limit }
func (o *order) dark() bool                { return o.has(book.Dark) || o.Peg != 0 }
func (o *order) immediate() bool           { return o.TIF == book.IOC || o.TIF == book.FOK || o.Seek != 0 }
func (o *order) unpriced() bool            { return o.Price == book.Market || o.Price == book.NoPrice }
func (o *order) regular() bool             { return !o.onClose() && !o.waiting && o.Terms == 0 }
func (o *order) lit() bool                 { return o.regular() && !o.dark() && o.Seek == 0 }
func (o *order) restsDark() bool           { return o.regular() && o.dark() && o.board > 0 }
func (o *order) carriesOver() bool         { return o.TIF == book.GTC || o.TIF == book.GTD }
func (o *order) reaches(p book.Price) bool { return reaches(o.Side, o.limit(), p) }

// oldestPart returns the time of the oldest part that is still open. An odd lot that an amend made is newer than its
// order (L6).
func (o *order) oldestPart() uint64 {
	if o.board > 0 {
		return o.time
	}
	return o.oddTime
}

func anyOrder(*order) bool { return true }

func (o *order) limit() book.Price {
	if o.unpriced() {
		return noLimit(o.Side)
	}
	return o.Price
}

func (o *order) bookedLimit() book.Price {
	if o.unpriced() {
		return book.NoPrice
	}
	return o.Price
}

// display shows as much of a displayed order as it asks to show.
func (o *order) display() {
	if !o.lit() || o.unpriced() {
		return
	}
	o.shown = o.board
	if o.Show > 0 {
		o.shown = min(o.Show, o.board)
	}
}

// symbol is one symbol's orders and its day so far.
type symbol struct {
	market.Listing
	m         *Market
	number    book.Symbol
	lot       book.Qty
	orders    []*order
	away      book.Quote
	halted    bool
	nominated bool                   // the operator wants it eligible, whether or not today's venue allows that
	told      market.State           // the state last published
	changes   []market.ListingChange // that wait for a day to begin
	delisting bool
	today
}

// today is what a symbol forgets at midnight.
type today struct {
	lastSaleToday book.Price
	sales         []sale
	haltedAtClose bool
	resumeAtFive  bool
	extended      bool
	closingPrice  book.Price
	reference1600 book.Price
	offsetSide    book.Side        // the side whose offset orders take part
	published     market.Imbalance // what a late LOC must offset (C7, C10)
	imbalanceOut  bool             // a message is out that has not been cleared

	ownCallEnds   book.Time // of its extension or interruption by V7
	interrupted   bool
	stopsToJoin   bool // the command at hand has interrupted it
	lastCall      book.Price
	closeTraded   bool
	lastTrades    []sale // the span of V6
	indicated     market.Imbalance
	indicationOut bool
}

type sale struct {
	at    book.Time
	price book.Price
	qty   book.Qty
}

func (s *symbol) emit(e book.Event) {
	e.Symbol = s.number
	s.m.emit(e)
}

// oldestFirst returns the orders that pass a test.
func (s *symbol) oldestFirst(test func(*order) bool) []*order {
	var found []*order
	for _, o := range s.orders {
		if test(o) {
			found = append(found, o)
		}
	}
	slices.SortFunc(found, func(a, b *order) int { return cmp.Compare(a.time, b.time) })
	return found
}

// rehearse returns a copy of the symbol, and the order's twin in it, on which anything can be tried.
func (s *symbol) rehearse(o *order) (*symbol, *order) {
	m, stage := *s.m, *s
	m.events, stage.m, stage.sales, stage.lastTrades, stage.orders = nil, &m, nil, nil, nil
	for _, each := range s.orders {
		twin := *each
		stage.orders = append(stage.orders, &twin)
	}
	return &stage, stage.orders[slices.Index(s.orders, o)]
}

func (s *symbol) dropFinished() {
	s.orders = slices.DeleteFunc(s.orders, func(o *order) bool { return o.open() == 0 })
}

func (s *symbol) cancelled(o *order, qty book.Qty, why book.Reason) {
	e := book.Event{Kind: book.Cancelled, ID: o.id, Side: o.Side, Broker: o.Broker, Qty: qty, Reason: why}
	if s.m.rules > market.Rules1 {
		e.Price = o.bookedLimit()
	}
	s.emit(e)
}

func (s *symbol) cancelRest(o *order, why book.Reason) {
	s.cancelled(o, o.open(), why)
	o.board, o.odd, o.shown = 0, 0, 0
	s.dropFinished()
}

func (s *symbol) cancelAll(test func(*order) bool, why book.Reason) {
	for _, o := range s.oldestFirst(test) {
		s.cancelRest(o, why)
	}
}

// print reports a trade whose shares the caller has taken off the open quantities. A nil passive order is the
// market maker. Of the trade it needs Price, Qty, Trade and the marks that are not about the parties.
func (s *symbol) print(active, passive *order, trade book.Event) {
	if passive == nil {
		passive = &order{Order: book.Order{Broker: s.MarketMaker}}
		trade.Marks |= book.MarketMaker
	}
	if active.has(book.Anonymous) {
		trade.Marks |= book.AnonymousOrder
	}
	if passive.has(book.Anonymous) {
		trade.Marks |= book.AnonymousContra
	}
	trade.Kind, trade.Side = book.Traded, active.Side
	trade.ID, trade.Broker, trade.Contra, trade.ContraBroker = active.id, active.Broker, passive.id, passive.Broker
	active.filled += trade.Qty
	passive.filled += trade.Qty
	s.emit(trade)
	if trade.Marks&(book.OddLot|book.SpecialTerms|book.Suppressed) == 0 && trade.Trade != book.ClosingPriceTrade {
		s.recordSale(trade.Price, trade.Qty)
	}
	s.dropFinished()
}
