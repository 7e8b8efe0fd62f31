package book

import (
	"math/bits"
	"math/rand/v2"
)

// bucketsPerOrder keeps most buckets empty, so that a lookup is one predictable step.
const bucketsPerOrder = 4

// index finds an order by its id. Each bucket heads a chain that runs through the orders themselves, so
// a hit reads no memory that the command would not read anyway, and the table never has to grow.
//
// The hash is seeded at random, so no pattern of ids can be aimed at one bucket. Nothing iterates
// over the index, so the seed cannot show in any result.
type index struct {
	buckets []slot
	seed    uint64
}

func newIndex(buckets []slot) index { return index{buckets, rand.Uint64()} }

// spread hashes a key to a number below n.
func (x *index) spread(key uint64, n int) uint32 {
	const golden = 0x9e3779b97f4a7c15
	hi, lo := bits.Mul64(key^x.seed, golden)
	hi, _ = bits.Mul64((hi^lo)*golden, uint64(n))
	return uint32(hi)
}

func (x *index) bucket(id OrderID) uint32 { return x.spread(uint64(id), len(x.buckets)) }

// find returns the link that holds the order with this id or, holding zero, the one where it would go.
func (s *Store) find(bucket uint32, id OrderID) *slot {
	link := &s.index.buckets[bucket]
	for *link != 0 {
		o := &s.orders[*link]
		if o.id == id {
			break
		}
		link = &o.nextID
	}
	return link
}

// forget takes an order that is in no queue out of the index and frees its slot.
func (s *Store) forget(i slot) {
	o := &s.orders[i]
	*s.find(s.index.bucket(o.id), o.id) = o.nextID
	s.books[o.symbol].count--
	s.release(i, o)
}
