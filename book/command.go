package book

import (
	"math"
	"slices"
	"unsafe"

	"github.com/lastcall/lastcall/internal/hosted"
)

// Command is one request to a book.
type Command struct {
	ID    OrderID
	Order Order
	Op    Op
}

// Op says what a Command asks for.
type Op uint8

// The operations.
const (
	Enter  Op = iota // ID and Order
	Cancel           // ID
	// Amend changes the order ID. It takes any of a new Order.Price, a new Order.Qty and a new Order.Stop (rules L6 and
	// L9). The quantity is the new total, which includes what has been filled.
	Amend
	// Replace cancels the order ID and enters Order under the same id, as one step:
	// if either would be rejected, the old order stands.
	Replace
)

// Apply carries out one command and appends its events to out.
func (b *Book) Apply(c *Command, out []Event) []Event {
	s := b.store
	s.out, s.hosted, s.until = out, false, b.until()
	var r request
	b.request(&r, c)
	if bucket := s.index.bucket(c.ID); !s.tryOrdinary(&r, bucket) {
		b.applyGeneral(c, bucket)
	}
	return s.finish()
}

// ApplyBatch carries out commands in order and appends their events to out. The events are those that Apply would give,
// but they come faster in a large book, because memory is fetched ahead of its use.
func (b *Book) ApplyBatch(batch []Command, out []Event) []Event {
	s := b.store
	for commands := range slices.Chunk(batch, lap) {
		s.out, s.hosted, s.until = out, false, b.until()
		requests := s.requests[:len(commands)]
		for k := range commands {
			b.request(&requests[k], &commands[k])
		}
		// While the fast path goes through these copies, it prefetches the caller's next commands. It prefetches at
		// a distance from the request at hand, so that is set to lead from the first copy to the end of these commands.
		s.ahead = uintptr(unsafe.Pointer(&commands[len(commands)-1])) - uintptr(unsafe.Pointer(&requests[0]))
		s.applyLap(requests, s.buckets[:len(requests)], func(k int, bucket uint32) { b.applyGeneral(&commands[k], bucket) })
		out = s.finish()
	}
	return out
}

// until returns the value of Store.until for a book's own commands. If the store has other books it rules the fast
// path out, because that finds an order by its id alone, and would cancel or amend one of another book.
func (b *Book) until() Time {
	if b.store.bookCount > 1 {
		return math.MinInt64
	}
	return math.MaxInt64
}

// request puts a command in the form that the fast path reads. A Replace becomes a kind that the fast path does not
// know, and so leaves to the general rules.
func (b *Book) request(r *request, c *Command) {
	r.Time, r.ID, r.Order, r.Symbol = b.store.now, c.ID, c.Order, b.symbol
	r.Kind = enterRequest + hosted.Kind(c.Op) // The kinds are in the order of the operations.
}

func (b *Book) applyGeneral(c *Command, bucket uint32) {
	s := b.store
	switch link := s.findIn(bucket, c.ID); {
	case c.Op == Enter:
		b.enter(link, c.ID, &c.Order, false)
	case c.Op > Replace:
		s.reject(b.symbol, c.ID, BadCommand)
	case *link == 0 || at(s.orders, *link).symbol != b.symbol:
		s.reject(b.symbol, c.ID, UnknownOrder)
	case c.Op == Cancel:
		b.withdraw(*link, Requested)
	case c.Op == Amend:
		b.amend(*link, c.Order.Price, c.Order.Qty, c.Order.Stop)
	default:
		b.replace(*link, bucket, c)
	}
}

// replace cancels an order and enters another under its id. Nothing is set off between the two.
func (b *Book) replace(i slot, bucket uint32, c *Command) {
	s := b.store
	if !c.Order.plain() || !b.regular(c.Order.Price, c.Order.Qty) {
		if why := b.checkOrder(&c.Order, s.room+1); why != 0 {
			s.reject(b.symbol, c.ID, why)
			return
		}
	}
	r := request{Time: s.now, ID: c.ID, Order: c.Order, Symbol: b.symbol, Kind: cancelRequest}
	if !s.tryOrdinary(&r, bucket) {
		b.cancel(i, Requested)
	}
	r.Kind = enterRequest
	if !s.tryOrdinary(&r, bucket) {
		b.enter(s.findIn(bucket, c.ID), c.ID, &c.Order, false)
	}
	b.afterQuoting()
}

// Enter takes a new order and appends its events to out.
func (b hostedBook) Enter(id OrderID, o *Order, out []Event) []Event {
	return b.store.applyAlone(&request{ID: id, Order: *o, Symbol: b.symbol, Kind: enterRequest}, out)
}

// Cancel cancels a live order of any of the store's books, giving a reason, and appends the events to out.
func (s hostedStore) Cancel(id OrderID, why Reason, out []Event) []Event {
	return s.applyAlone(&request{ID: id, Kind: cancelRequest, Reason: why}, out)
}

// Amend gives a live order of any of the store's books a new price, total quantity or stop price (rules L6 and L9),
// and appends the events to out. Zero leaves a value as it is.
func (s hostedStore) Amend(id OrderID, price Price, total Qty, stop Price, out []Event) []Event {
	return s.applyAlone(&request{ID: id, Order: Order{Price: price, Qty: total, Stop: stop}, Kind: amendRequest}, out)
}

// applyAlone carries out a request that no host has a say in, at the store's own time.
func (s *Store) applyAlone(r *request, out []Event) []Event {
	s.out, s.hosted, s.until = out, false, math.MaxInt64
	r.Time = s.now
	if bucket := s.index.bucket(r.ID); !s.tryOrdinary(r, bucket) {
		s.carryOut(r, s.findIn(bucket, r.ID), r.Reason)
	}
	return s.finish()
}

// SetAway sets the other markets' quote, which must pass CheckAway, and appends the events that this causes to out.
func (b *Book) SetAway(q Quote, out []Event) []Event {
	b.store.out = out
	b.setAway(q)
	b.settle()
	return b.store.finish()
}

func (b *Book) setAway(q Quote) {
	for side := range NoSide {
		b.lit(side).away = q.rank(side)
	}
}

// CheckAway returns the reason why a quote cannot be the away quote, or zero if it can.
func (b *Book) CheckAway(q Quote) Reason {
	for _, p := range q {
		if p == NoPrice {
			continue
		}
		if why := b.checkLimit(p, false); why != 0 {
			return why
		}
	}
	return 0
}
