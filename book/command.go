package book

import (
	"slices"
	"unsafe"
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
	// Amend gives Order.Price, or Order.Qty as the new total with fills included, or both (rule L6).
	Amend
	// Replace cancels the order ID and enters Order under the same id, as one step:
	// if either would be rejected, the old order stands.
	Replace
)

// Apply carries out one command and appends its events to out.
func (b *Book) Apply(c *Command, out []Event) []Event {
	s := b.store
	s.out = out
	b.applyOne(c, s.index.bucket(c.ID))
	return s.finish()
}

// ApplyBatch carries out commands in order and appends their events to out. The events are those that Apply would
// give, but memory is fetched ahead of its use, which is what counts in a large book.
func (b *Book) ApplyBatch(batch []Command, out []Event) []Event {
	s := b.store
	buckets := &s.buckets
	for commands := range slices.Chunk(batch, lap) {
		s.out = out
		// Up to these places, buckets and then orders have been asked for, and commands carried out.
		for located, fetched, done := 0, 0, 0; done < len(commands); {
			next := min(located+stride, len(commands))
			if next > located {
				locate(&s.index, &commands[located].ID, unsafe.Sizeof(Command{}), buckets[located:next])
			}
			s.prefetchOrders(buckets[fetched:located])
			b.apply(commands[done:fetched], buckets[done:fetched])
			located, fetched, done = next, located, fetched
		}
		out = s.finish()
	}
	return out
}

func (b *Book) apply(commands []Command, buckets []uint32) {
	for k := 0; k < len(buckets); k++ {
		done, half := b.applyOrdinary(commands[k:], buckets[k:])
		if k += done; k == len(buckets) {
			return
		}
		if c := &commands[k]; half {
			b.enter(b.store.findIn(buckets[k], c.ID), c.ID, &c.Order)
		} else {
			b.applyOne(c, buckets[k])
		}
	}
}

func (b *Book) applyOne(c *Command, bucket uint32) {
	s := b.store
	switch link := s.findIn(bucket, c.ID); {
	case c.Op == Enter:
		b.enter(link, c.ID, &c.Order)
	case c.Op > Replace:
		s.reject(b.symbol, c.ID, BadCommand)
	case at(s.orders, *link).symbol != b.symbol:
		s.reject(b.symbol, c.ID, UnknownOrder)
	case c.Op == Cancel:
		b.cancelLinked(link, Requested)
		b.afterQuoting()
	case c.Op == Amend:
		b.amend(*link, c.Order.Price, c.Order.Qty)
	default:
		b.replace(link, bucket, c.ID, &c.Order)
	}
}

// Enter takes a new order and appends its events to out.
func (b *Book) Enter(id OrderID, o *Order, out []Event) []Event {
	s := b.store
	s.out = out
	b.enter(s.find(id), id, o)
	return s.finish()
}

// Cancel cancels a live order of any of the store's books, giving a reason, and appends the events to out.
func (s *Store) Cancel(id OrderID, why Reason, out []Event) []Event {
	s.out = out
	if link := s.find(id); *link == 0 {
		s.reject(0, id, UnknownOrder)
	} else {
		b := s.books[s.orders[*link].symbol]
		b.cancelLinked(link, why)
		b.afterQuoting()
	}
	return s.finish()
}

// Amend gives a live order of any of the store's books a new price, a new total quantity or both (rule L6),
// and appends the events to out. Zero leaves a value as it is.
func (s *Store) Amend(id OrderID, price Price, total Qty, out []Event) []Event {
	s.out = out
	if i := *s.find(id); i == 0 {
		s.reject(0, id, UnknownOrder)
	} else {
		s.books[s.orders[i].symbol].amend(i, price, total)
	}
	return s.finish()
}

// SetAway takes the other markets' quote, which must pass CheckAway, and appends what that sets off to out.
func (b *Book) SetAway(q Quote, out []Event) []Event {
	b.store.out = out
	b.setAway(q)
	b.settle()
	return b.store.finish()
}

func (b *Book) setAway(q Quote) {
	for side, p := range q {
		if b.lit(Side(side)).away = noRank; p != NoPrice {
			b.lit(Side(side)).away = Side(side).rank(p)
		}
	}
}

// CheckAway returns why a quote cannot be the away quote, or zero.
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
