package book

import (
	"fmt"
	"slices"
	"unsafe"
)

// The limits of a store. A full store rejects new orders and keeps the old ones.
const (
	DefaultMaxOrders = 1 << 20
	HighestMaxOrders = 1 << 26
)

// Memory says how much a store reserves. The zero value is ready to use.
type Memory struct {
	// MaxOrders is the number of live orders to make room for. A stop order, or an order with an odd-lot part, counts
	// twice. Zero means DefaultMaxOrders. Each order takes about 120 bytes, but that memory costs nothing until it is
	// used or prepared.
	MaxOrders int
	// Prepare, if set, is called on each new arena, to ask for huge pages and fault them in.
	Prepare func(arena []byte)
}

// Store holds the orders of one or more books, which share its memory and its id space.
// Neither a store nor its books may be used by two goroutines at once.
type Store struct {
	// orders and extras are parallel, never move, and are linked by slot. See also dummySlot.
	orders []order
	extras []extra
	free   slot // head of the list of used and freed slots
	fresh  slot // lowest slot never used
	room   int32

	index     index
	prices    priceTrie
	chains    []slot // see brokers.go
	books     []*Book
	anyBook   *Book // stands in for a missing one while memory is fetched ahead
	memory    Memory
	bookCount int

	now    Time
	hosted bool    // the requests at hand come from the host
	rules1 bool    // see SetRules1
	until  Time    // requests from this time on are left to the general rules
	ahead  uintptr // how far from the request at hand the fast path prefetches
	today  Date
	counters

	out []Event // the caller's buffer, during a call only
	scratch

	host host // nil outside a market
	pace pace
}

// counters number things across all books.
type counters struct {
	seq, ref, match, privateMatch uint64
}

// scratch is working memory that outlives a command only so that the next need not allocate.
type scratch struct {
	steps        []step
	refills      []slot
	triggered    []slot
	cursors      []slot
	group        []levelRef
	listed       []slot
	overlap      []darkLevel
	hits         []displayHit
	ordered      []timed
	ids          []OrderID
	buckets      [lap]uint32
	requests     [lap]request
	instructions Instructions // of the order that is being entered
	handed       request      // to the host
	fetched      uint64       // keeps the compiler from dropping the reads of a prefetch
}

// slot is the place of an order, or of its odd-lot part, in the arena.
type slot uint32

// dummySlot holds no order, and stands for none. It reads as an order with no shares, symbol or attributes.
// Only its links are ever written, by tryLink and unlink, to spare them a test for the end of a queue.
const dummySlot slot = 0

// order is what matching a plain order touches: one cache line.
type order struct {
	id         OrderID
	seq        uint64 // time priority; every queue is in this order
	ref        uint64 // names the displayed part on the feed
	next, prev slot
	nextID     slot     // the id index's chain, or the free list
	level      levelRef // zero while it is in no queue
	price      Price    // where it is queued; see unlimited
	open       Qty      // of this part, reserve included
	exposed    Qty      // what its level's volume counts: the displayed part, or all of an order that has none
	filled     Qty      // of both parts, kept in the board-lot part
	side       Side
	tif        TimeInForce
	flags      Flags
	queue      Queue
	symbol     Symbol // zero in a free slot
	broker     Broker
}

// The flags that only a stored order has.
const (
	special Flags = (allFlags + 1) << iota // its attributes are set; otherwise they are stale and count as zero
	chained                                // see brokers.go
)

// extra is the part of an order that few orders need.
type extra struct {
	attributes
	chainNext, chainPrev slot
}

type attributes struct {
	key    SelfTradeKey
	twin   slot  // the order's other part, if it has an odd lot
	size   Qty   // an iceberg's displayed size, or a dark order's minimum
	limit  Price // its own limit while it is queued at another price: a stop's, or by rule K4
	expire Date

	protection Protection
	selfTrade  SelfTrade
	terms      Terms
	peg        Peg
	seek       Seek
	moved      bool // rule K4

	instructions Instructions
}

var noAttributes attributes

// NewStore reserves the memory for a set of books.
func NewStore(m Memory) (*Store, error) {
	n := m.MaxOrders
	if n == 0 {
		n = DefaultMaxOrders
	}
	if n < 0 || n > HighestMaxOrders {
		return nil, fmt.Errorf("room for %d orders: the number must be from 1 to %d", n, HighestMaxOrders)
	}
	const working = 256
	return &Store{
		orders: arena[order](n+1, m), extras: arena[extra](n+1, m), fresh: 1, room: int32(n),
		index:  newIndex(arena[slot](bucketsPerCapacity*n, m)),
		chains: arena[slot](n/4+1, m),
		memory: m,
		scratch: scratch{
			steps: make([]step, 0, working), refills: make([]slot, 0, working), cursors: make([]slot, 0, working),
			group: make([]levelRef, 0, working), ordered: make([]timed, 0, working),
		},
	}, nil
}

func arena[T any](n int, m Memory) []T {
	a := make([]T, n)
	if m.Prepare != nil {
		m.Prepare(unsafe.Slice((*byte)(unsafe.Pointer(&a[0])), uintptr(n)*unsafe.Sizeof(a[0])))
	}
	return a
}

// SetTime sets the time that events are stamped with.
func (s *Store) SetTime(t Time) { s.now = t }

// SetDate sets the day that the expiry of a new GTD order is checked against.
func (s *Store) SetDate(d Date) { s.today = d }

// Book returns the book of a symbol, or nil.
func (s *Store) Book(symbol Symbol) *Book {
	if int(symbol) >= len(s.books) {
		return nil
	}
	return s.books[symbol]
}

// Books returns the number of books.
func (s *Store) Books() int { return s.bookCount }

// Lookup describes the live order with this id.
func (s *Store) Lookup(id OrderID) (RestingOrder, bool) {
	i := *s.find(id)
	if i == 0 {
		return RestingOrder{}, false
	}
	return s.describe(i), true
}

func (s *Store) describe(i slot) RestingOrder {
	o := &s.orders[i]
	r := RestingOrder{
		ID: o.id, Symbol: o.symbol, Side: o.side, Type: o.queue.orderType(), Broker: o.broker,
		Open: s.openQty(i), Filled: o.filled, Seq: o.seq, Instructions: s.attrs(i).instructions,
	}
	if limit := s.limitOf(i); limit.Valid() {
		r.Price = limit
	}
	if o.queue == Lit {
		r.Shown = o.exposed
	}
	return r
}

// take returns a free slot, with stale contents. The caller has checked the room.
func (s *Store) take() slot {
	s.room--
	i := s.free
	if i == 0 {
		s.fresh++
		return s.fresh - 1
	}
	s.free = at(s.orders, i).nextID
	return i
}

func (s *Store) release(i slot, o *order) {
	o.symbol, o.nextID, s.free = 0, s.free, i
	s.room++
}

func (s *Store) nextSeq() uint64 {
	s.seq++
	return s.seq
}

func (s *Store) nextRef() uint64 {
	s.ref++
	return s.ref
}

// attrs returns an order's attributes for reading.
func (s *Store) attrs(i slot) *attributes {
	if s.orders[i].flags&special == 0 {
		return &noAttributes
	}
	return &s.extras[i].attributes
}

// editAttrs returns an order's attributes for writing.
func (s *Store) editAttrs(i slot) *attributes {
	a := &s.extras[i].attributes
	if o := &s.orders[i]; o.flags&special == 0 {
		o.flags |= special
		*a = attributes{}
	}
	return a
}

// whole returns the slot that stands for the order that a part belongs to.
func (s *Store) whole(part slot) slot {
	if s.orders[part].queue.odd() {
		return s.extras[part].twin
	}
	return part
}

// openQty returns the open quantity of both parts of an order. A missing twin is dummySlot, which has none.
func (s *Store) openQty(i slot) Qty { return s.orders[i].open + s.orders[s.attrs(i).twin].open }

// limitOf returns an order's booked limit.
func (s *Store) limitOf(i slot) Price {
	if s.orders[i].queue == stops {
		return s.extras[i].limit
	}
	return s.orders[i].price
}

// unlimited returns the limit that reaches every price. It is not Valid, and ranks first on its side.
func unlimited(s Side) Price {
	if s == Buy {
		return Market
	}
	return NoPrice
}

// storedLimit turns the price of a command into a limit.
func storedLimit(s Side, p Price) Price {
	if p.Valid() {
		return p
	}
	return unlimited(s)
}

// emit appends an event for the caller to fill in. The pointer holds until the next one.
func (s *Store) emit(kind EventKind, symbol Symbol, id OrderID) *Event {
	if len(s.out) == cap(s.out) {
		s.out = slices.Grow(s.out, 1)
	}
	n := len(s.out)
	s.out = s.out[:n+1]
	e := &s.out[n]
	*e = Event{}
	e.Time, e.ID, e.Symbol, e.Kind = s.now, id, symbol, kind
	return e
}

// emitFor appends an event about an order.
func (s *Store) emitFor(kind EventKind, o *order) *Event {
	e := s.emit(kind, o.symbol, o.id)
	e.Broker, e.Side, e.Marks = o.broker, o.side, Marks(o.flags&Anonymous)
	return e
}

func (s *Store) reject(symbol Symbol, id OrderID, why Reason) {
	s.emit(Rejected, symbol, id).Reason = why
}

// finish hands the events back and lets go of the caller's buffer.
func (s *Store) finish() []Event {
	if checked {
		s.assertAtRest()
	}
	if s.fresh > s.index.covers && !s.index.held {
		s.growIndex()
	}
	out := s.out
	s.out = nil
	return out
}
