package book

import "unsafe"

// A batch is worked through in strides. While one stride is matched, the orders that the next will touch are on their
// way from memory, and so are the index buckets of the one after. The index may grow between one lap and the next.
const (
	stride    = 64
	lap       = 4 * stride
	lookAhead = 3 * stride // how far ahead the requests themselves are fetched
)

// Prefetch starts to fetch the memory that commands about these ids will need. It changes nothing.
func (s hostedStore) Prefetch(ids []OrderID) {
	for len(ids) > 0 {
		buckets := s.buckets[:min(len(ids), lap)]
		locate(&s.index, &ids[0], unsafe.Sizeof(ids[0]), buckets)
		s.prefetchOrders(buckets)
		ids = ids[len(buckets):]
	}
}

// prefetchLevel fetches the way to the displayed level that an order would join. It changes nothing.
// Each step of that way depends on the last, but those of the orders of a batch overlap.
func (b *Book) prefetchLevel(o *Order) {
	s, l := b.store, b.lit(o.Side)
	t, key := &s.prices, l.key(max(o.Price, 0)) // The order has not been checked yet.
	near := at(t.nodes, l.near)
	twig := at(t.nodes, near.children[placeOf(key, nearShift)])
	leafRef := twig.children[placeOf(key, twigShift)]
	tail := t.level(levelAt(leafRef, key)).tail
	s.fetched = near.used + twig.used + uint64(at(t.leaves, leafRef).used+uint32(at(s.orders, tail).next))
}

// PrefetchOnClose fetches the on-close orders and their places in the index, all of which a close will touch.
// They were entered hours apart, so each is a cache miss. Following all their levels from both ends at once
// lets those misses overlap. It changes nothing.
func (b hostedBook) PrefetchOnClose() {
	s := b.store
	ends, ids := s.cursors[:0], s.ids[:0]
	b.eachLadder(MOCOrders, OnCloseOddLots, func(l *ladder) {
		for r := s.prices.first(l); r != 0; r = s.prices.next(l, r) {
			ends = append(ends, s.prices.level(r).head, s.prices.level(r).tail)
		}
	})
	for s.cursors = ends; len(ends) > 0; {
		kept := 0
		for k := 0; k < len(ends); k += 2 {
			head, tail := &s.orders[ends[k]], &s.orders[ends[k+1]]
			ids = append(ids, head.id, tail.id)
			// apart is 0 if the two ends are one order or neighbours, and otherwise 1. A branch on that would be
			// mispredicted, which stops the reads that are under way.
			apart := min(ends[k]^ends[k+1], head.next^ends[k+1], 1)
			ends[kept], ends[kept+1] = head.next, tail.prev
			kept += 2 * int(apart)
		}
		ends = ends[:kept]
	}
	s.ids = ids
	hostedStore{s}.Prefetch(ids)
}

// prefetchLevels fetches the books and levels that requests will touch. Their orders have been fetched before.
func (s *Store) prefetchLevels(requests []request, buckets []uint32) {
	prefetchWays(s, unsafe.SliceData(requests), buckets)
}

func (s *Store) prefetchOrders(buckets []uint32) {
	prefetchHeads(unsafe.SliceData(s.orders), unsafe.SliceData(s.index.buckets), buckets)
}
