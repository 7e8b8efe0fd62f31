package book

import "fmt"

// These are the invariants that can be tested in a few steps. The checked build tests each where it must hold, and
// panics at the first that does not. A call is written "if checked { ... }", so the usual build has no trace of it.
// Store.Check tests those that need a walk through every order.

func assert(holds bool, invariant string, o *order) {
	if !holds {
		panic(fmt.Sprintf("book: a broken invariant: %s; the order is %+v", invariant, *o))
	}
}

// assertAtRest holds between two commands.
func (s *Store) assertAtRest() {
	dummy := s.orders[dummySlot]
	dummy.next, dummy.prev = 0, 0
	assert(dummy == order{} && s.extras[dummySlot] == extra{}, "only the links of the dummy slot are written", &dummy)
	assert(noAttributes == attributes{}, "attributes are written only through editAttrs", &dummy)
	assert(s.bookCount == 0 || *s.prices.level(0) == level{}, "the dummy level stays empty", &dummy)
	assert(s.room >= 0 && int(s.room) < len(s.orders), "the room is within the arena", &dummy)
	assert(len(s.refills) == 0, "no iceberg waits for its refill", &dummy)
	assert(len(s.triggered) == 0, "no triggered stop waits for its turn", &dummy)
}

// assertSettled holds once a book that is trading has done all that a command set off. If the command has
// interrupted trading, the book collects orders for a call, and may be crossed.
func (b *Book) assertSettled() {
	assert(b.phase != trading || !b.BBO().Locked(), "a book that trades is not crossed", &order{symbol: b.symbol})
}

func (b *Book) assertCanQueue(i slot) {
	o := &b.store.orders[i]
	assert(o.symbol == b.symbol, "only a live order of the book joins its queues", o)
	assert(o.level == 0, "a part is in one queue at most", o)
}

func (b *Book) assertCanConsume(i slot, qty, exposed Qty) {
	o := &b.store.orders[i]
	assert(o.symbol == b.symbol, "only a live order of the book loses shares", o)
	assert(qty <= o.open && exposed <= o.exposed, "a part loses no more shares than it has", o)
}

func (s *Store) assertCanForget(i slot) {
	o := &s.orders[i]
	assert(i != dummySlot && *s.find(o.id) == i, "an order is in the id index until it is freed, once", o)
	assert(s.attrs(i).twin == 0, "an order outlives its odd-lot part", o)
}

// assertCanTrade is given dummySlot as the passive part if that is the market maker.
func (s *Store) assertCanTrade(active, passive slot, price Price, qty Qty) {
	for _, i := range [...]slot{active, passive} {
		if i == dummySlot {
			continue
		}
		part, whole := &s.orders[i], &s.orders[s.whole(i)]
		assert(part.symbol != 0 && qty > 0 && qty <= part.open, "a trade is of shares that are open", part)
		assert(price.Valid() && whole.side.Reaches(whole.price, price), "no trade breaks a limit", whole)
	}
	o := &s.orders[active]
	assert(passive == dummySlot || s.orders[passive].side != o.side, "a trade has a buyer and a seller", o)
}
