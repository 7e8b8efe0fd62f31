package book

import (
	"math/bits"
	"math/rand/v2"
)

// Most buckets are kept empty, so that a lookup is one predictable step.
const (
	bucketsPerOrder    = 8 // while there is room
	bucketsPerCapacity = 3
	fewestBuckets      = 1 << 14
)

// index finds an order by its id. Each bucket heads a chain that runs through the orders themselves,
// so a hit reads no memory that the command would not read anyway.
//
// The buckets in use follow the most orders that were ever live, which keeps the index of a small book in the cache
// whatever the store's capacity. They grow by linear hashing, a few at a time, so no command waits for a rehash.
//
// The hash is seeded at random, so no pattern of ids can be aimed at one bucket. Nothing iterates
// over the index, so the seed cannot show in any result.
type index struct {
	buckets []slot
	seed    uint64
	size    uint32 // buckets in use
	mask    uint32 // the least power of two that is not below size, less one
	held    bool   // buckets have been worked out ahead, so it must not grow yet
	covers  slot   // how many slots size is enough for
}

func newIndex(buckets []slot) index {
	size := uint32(min(len(buckets), fewestBuckets))
	return index{buckets: buckets, seed: rand.Uint64(), size: size, mask: 1<<bits.Len32(size-1) - 1}
}

// hashFactor is 2^64 divided by the golden ratio.
const hashFactor = 0x9e3779b97f4a7c15

func (x *index) hash(id OrderID) uint32 {
	hi, lo := bits.Mul64(uint64(id)^x.seed, hashFactor)
	return uint32((hi ^ lo) * hashFactor >> 32)
}

func (x *index) bucket(id OrderID) uint32 {
	bucket := x.hash(id) & x.mask
	// A bucket that is not in use yet loses its top bit, which leaves the bucket that it will be split from.
	// An if would become a branch here, and one that the processor cannot predict.
	return bucket & (x.mask>>1 | onesIfBelow(bucket, x.size))
}

// onesIfBelow returns all ones if a is less than b, and otherwise zero. Both must be under 2^31.
func onesIfBelow(a, b uint32) uint32 { return uint32(int32(a-b) >> 31) }

// find returns the link that holds the order with this id or, holding zero, the one where it would go.
func (s *Store) find(id OrderID) *slot { return s.findIn(s.index.bucket(id), id) }

func (s *Store) findIn(bucket uint32, id OrderID) *slot {
	link := at(s.index.buckets, bucket)
	for *link != 0 && at(s.orders, *link).id != id {
		link = &at(s.orders, *link).nextID
	}
	return link
}

// growIndex brings the buckets in use up to the slots in use. It moves links, so it runs between commands.
func (s *Store) growIndex() {
	x := &s.index
	x.covers = s.fresh
	for wanted := uint32(min(int(s.fresh)*bucketsPerOrder, len(x.buckets))); x.size < wanted; {
		if x.size > x.mask {
			x.mask = 2*x.mask + 1
		}
		to := x.size
		x.size++
		from := to & (x.mask >> 1) // the same without its top bit
		for link := &x.buckets[from]; *link != 0; {
			i := *link
			if o := &s.orders[i]; x.hash(o.id)&x.mask == to {
				*link = o.nextID
				o.nextID = x.buckets[to]
				x.buckets[to] = i
			} else {
				link = &o.nextID
			}
		}
	}
}

// forget takes an order that is in no queue out of the index and frees its slot.
func (s *Store) forget(i slot) {
	if checked {
		s.assertCanForget(i)
	}
	o := &s.orders[i]
	*s.find(o.id) = o.nextID
	s.books[o.symbol].count--
	s.release(i, o)
}
