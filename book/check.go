package book

import (
	"errors"
	"fmt"
)

// Check returns an error if the id index, the queues and the level totals disagree, or if a book that is trading is
// crossed. The error describes the first fault found. It reads every order, and is meant for tests, for start-up and
// for snapshots.
func (s *Store) Check() error {
	var queued, orders int
	for _, b := range s.books {
		if b == nil {
			continue
		}
		n, err := b.check()
		if err != nil {
			return fmt.Errorf("symbol %d: %w", b.symbol, err)
		}
		queued, orders = queued+n, orders+b.Len()
	}
	// The sweep of the arena counts these three down, and each must end at zero.
	used := len(s.orders) - 1 - int(s.room)
	for i := range s.fresh {
		s.pace.visit()
		o := &s.orders[i]
		if o.symbol == 0 {
			continue
		}
		used--
		if o.open > 0 {
			queued--
		}
		if o.queue == stops {
			used--
		}
		whole := s.whole(i)
		switch {
		case *s.find(o.id) != whole:
			return fmt.Errorf("order %d is not in the id index", o.id)
		case whole != i && (s.attrs(whole).twin != i || o.open == 0), s.openQty(whole) <= 0:
			return fmt.Errorf("order %d has a part with nothing open", o.id)
		case whole == i:
			orders--
		}
		if o.nextID != 0 && s.orders[o.nextID].symbol == 0 {
			return fmt.Errorf("the id index leads from order %d to one that is gone", o.id)
		}
	}
	if queued != 0 || orders != 0 || used != 0 {
		return fmt.Errorf("the counts are off by %d queued parts, %d orders and %d slots", queued, orders, used)
	}
	for i := s.free; i != 0; i = s.orders[i].nextID {
		s.pace.visit()
		if id := s.orders[i].id; *s.find(id) == i {
			return fmt.Errorf("order %d is gone but still in the id index", id)
		}
	}
	return nil
}

// check returns the number of queued parts.
func (b *Book) check() (parts int, err error) {
	s := b.store
	var followers int32
	b.eachLadder(Lit, termsOrders, func(l *ladder) {
		best, second := s.prices.bestRanks(l)
		switch {
		case err != nil:
			return
		case l.best != best:
			err = errors.New("a queue's best price is stale")
		case l.second != unknownRank && best != noRank && l.second != second:
			err = errors.New("a queue's second price is stale")
		}
		for r := s.prices.first(l); r != 0 && err == nil; r = s.prices.next(l, r) {
			s.listed = s.listed[:0]
			for i := s.prices.level(r).head; i != 0; i = s.orders[i].next {
				s.pace.visit()
				s.listed = append(s.listed, i)
			}
			parts += len(s.listed)
			if s.orders[s.prices.level(r).head].queue.followsQuote() {
				followers += int32(len(s.listed))
			}
			err = b.checkLevel(l, r, s.listed)
		}
	})
	switch {
	case err != nil:
		return 0, err
	case followers != b.followers:
		return 0, errors.New("the count of dark orders and odd lots is off")
	case !b.tallyHolds():
		return 0, errors.New("the tally does not hold the book's orders")
	case (b.phase == trading || b.phase == atClosingPrice) && b.BBO().Locked():
		return 0, fmt.Errorf("the book is crossed at %v", b.BBO())
	}
	return parts, nil
}

// bestRanks finds a ladder's two best ranks by a search, without trusting those that it keeps.
func (t *priceTrie) bestRanks(l *ladder) (best, second int32) {
	first := t.search(l, l.root, rootShift, 0)
	if first == 0 {
		return noRank, noRank
	}
	best, second = l.rank(t.price(l, first)), noRank
	if next := t.next(l, first); next != 0 {
		second = l.rank(t.price(l, next))
	}
	return best, second
}

func (b *Book) checkLevel(l *ladder, r levelRef, parts []slot) error {
	s := b.store
	price := s.prices.price(l, r)
	var volume Volume
	var prev slot
	for _, i := range parts {
		s.pace.visit()
		o := &s.orders[i]
		switch {
		case o.symbol != b.symbol || o.level != r || o.prev != prev || b.ladderOf(i) != l:
			return fmt.Errorf("order %d is linked wrongly at %v", o.id, price)
		case o.price != price && (price.Valid() || o.price != unlimited(o.side) || o.queue == Lit):
			return fmt.Errorf("order %d at %v is queued at %v", o.id, o.price, price)
		case o.queue.dark() && l.rank(o.price) < b.darkBound[o.side.index()]:
			return fmt.Errorf("dark order %d at %v is past the bound on dark limits", o.id, price)
		case o.seq <= s.orders[prev].seq || o.seq > s.seq:
			return fmt.Errorf("order %d is out of time order at %v", o.id, price)
		case o.exposed <= 0 || o.exposed > o.open || o.exposed < o.open && (o.queue != Lit || s.attrs(i).size == 0):
			return fmt.Errorf("order %d exposes %d of %d shares", o.id, o.exposed, o.open)
		}
		volume, prev = volume+Volume(o.exposed), i
	}
	if lv := s.prices.level(r); prev == 0 || lv.tail != prev || lv.volume != volume {
		return fmt.Errorf("the level at %v counts %d shares and holds %d", price, lv.volume, volume)
	}
	return nil
}

// tallyHolds reports whether a book's tally, if it has one, has an entry for each order as it stands, and no other.
func (b *Book) tallyHolds() bool {
	if b.tally == nil {
		return true
	}
	holds, total := true, Volume(0)
	b.eachQueued(func(i slot) {
		b.store.pace.visit()
		open, least := b.store.orders[i].open, b.store.leastTaker(i)
		b.eachEntry(i, func(key treeKey) {
			before := treeKey{key.list, key.rank, key.seq - 1}
			holds = holds && b.tally.volume(before, key) == Volume(open) &&
				b.tally.first(before, key, least) == i && b.tally.first(before, key, least-1) == 0
			total += Volume(open)
		})
	})
	return holds && b.tally.nodes[b.tally.root].totalOpen == total
}
