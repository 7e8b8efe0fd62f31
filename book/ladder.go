package book

import (
	"math"
	"math/bits"
)

// A ladder holds the price levels of one side of one queue, in a radix trie with a bitmap at each node.
// Finding, adding and removing a level take a fixed number of steps whatever the prices are, and memory goes
// only to the stretches of 32 ticks that are in use. A level's key is its price in steps, turned so that
// the best price has the lowest key.
//
// Levels come and go at random, so neither may cost a branch. A leaf's bitmap is exact, but a node's may keep the
// bit of a child that has emptied, until a search meets it; and what is empty stays until its memory is wanted.
type ladder struct {
	// best and second are the ranks of the two best prices, or noRank. When the best level goes, second takes
	// its place and is itself unknownRank until an order or a search tells.
	best, second int32
	// near is the node that spans nearKey. It covers 131,072 steps, so nearly every lookup starts there.
	// The bits that lead to it are set.
	near    nodeRef
	nearKey uint32
	flip    uint32 // turns steps into a key and back
	sign    int32  // turns a price into a rank and back
	step    divisor
	root    nodeRef
	away    int32     // of a lit ladder, the rank of the other markets' quote
	_       [4]uint32 // a ladder fills one cache line
}

const (
	noRank      = math.MaxInt32 - 1 // no limit reaches it
	unknownRank = math.MinInt32
	afterAll    = math.MaxInt32
)

const (
	leafBits  = 5
	nodeBits  = 6
	leafMask  = 1<<leafBits - 1
	nodeMask  = 1<<nodeBits - 1
	twigShift = leafBits // of the nodes whose children are leaves
	nearShift = twigShift + nodeBits
	nearSpan  = nearShift + nodeBits
	trieDepth = 5
	rootShift = twigShift + (trieDepth-1)*nodeBits
	maxKey    = math.MaxInt32
)

type nodeRef = uint32

// levelRef is a leaf's number and a place in it. Zero is none.
type levelRef uint32

type node struct {
	used     uint64
	parent   nodeRef // or the next free node
	children [1 << nodeBits]uint32
}

// leaf is the head of a stretch of levels. Heads are kept apart from the levels, so that many share a cache line.
type leaf struct {
	used   uint32
	parent nodeRef // or the next free leaf
	key    uint32  // of its first level
	_      uint32
}

// level is the queue of orders at one price.
type level struct {
	head, tail slot
	volume     Volume
}

// newLadder returns a ladder with the best price of a side first.
func newLadder(side Side, step Price) ladder {
	l := ladder{best: noRank, second: noRank, away: noRank, step: newDivisor(int32(step)), sign: side.rank(1)}
	if side == Buy {
		l.flip = maxKey
	}
	return l
}

func (l *ladder) empty() bool { return l.best == noRank }

func (l *ladder) key(p Price) uint32 { return l.step.into(int32(p)) ^ l.flip }

func (l *ladder) rank(p Price) int32 { return int32(p) * l.sign }

func (l *ladder) national() int32 { return min(l.best, l.away) }

// bestPrice returns NoPrice for an empty ladder.
func (l *ladder) bestPrice() Price { return priceOfRank(l.best) }

func priceOfRank(rank int32) Price {
	if rank == noRank {
		return NoPrice
	}
	return Price(max(rank, -rank))
}

func (t *priceTrie) level(r levelRef) *level { return at(t.levels, r) }

// price returns the price of a level. That of unlimited orders is not Valid.
func (t *priceTrie) price(l *ladder, r levelRef) Price {
	p := Price(((t.leaves[r>>leafBits].key | uint32(r&leafMask)) ^ l.flip) * l.step.n)
	if p > MaxPrice {
		return Market
	}
	return p
}

// tryLink puts an order at the back of the level of its price, if the way there is open; see link.
func (s *Store) tryLink(l *ladder, i slot, o *order) bool {
	t, key := &s.prices, l.key(o.price)
	near := at(t.nodes, l.near)
	twig := at(t.nodes, near.children[key>>nearShift&nodeMask])
	leafRef := twig.children[key>>twigShift&nodeMask]
	if leafRef == 0 || key>>nearSpan != l.nearKey {
		return false
	}
	near.used |= 1 << (key >> nearShift & nodeMask)
	twig.used |= 1 << (key >> twigShift & nodeMask)
	at(t.leaves, leafRef).used |= 1 << (key & leafMask)

	r := levelRef(leafRef<<leafBits | key&leafMask)
	lv := t.level(r)
	head, tail := lv.head, lv.tail
	o.level, o.prev, o.next = r, tail, 0
	at(s.orders, tail).next = i
	if tail == 0 {
		head = i
	}
	lv.head, lv.tail = head, i
	lv.volume += Volume(o.exposed)

	rank, best, second := l.rank(o.price), l.best, l.second
	other := min(second, rank)
	if rank < best {
		other = best
	}
	if rank != best {
		second = other
	}
	l.best, l.second = min(best, rank), second
	return true
}

// unlink takes an order out of its level.
func (s *Store) unlink(l *ladder, o *order) {
	f, place := at(s.prices.leaves, o.level>>leafBits), o.level&leafMask
	lv, prev, next := s.prices.level(o.level), o.prev, o.next
	head, tail := lv.head, lv.tail
	at(s.orders, prev).next, at(s.orders, next).prev = next, prev
	if prev == 0 {
		head = next
	}
	if next == 0 {
		tail = prev
	}
	lv.head, lv.tail = head, tail
	lv.volume -= Volume(o.exposed)

	gone, used := l.rank(o.price), f.used
	cleared := used &^ (1 << place)
	if head == 0 {
		used = cleared
	}
	if head != 0 {
		gone = afterAll
	}
	f.used = used
	best, second := l.best, l.second
	if gone == best {
		best = second
	}
	if gone <= second {
		second = unknownRank
	}
	if l.best, l.second = best, second; best == unknownRank {
		s.prices.findBest(l, o.level)
	}
}

// findBest finds the best price anew, now that the level that had it is gone.
func (t *priceTrie) findBest(l *ladder, gone levelRef) {
	l.best = noRank
	if r := t.next(l, gone); r != 0 {
		l.best = l.rank(t.price(l, r))
	}
}

// first returns the best level.
func (t *priceTrie) first(l *ladder) levelRef {
	if l.empty() {
		return 0
	}
	key := l.key(Price(l.best * l.sign))
	if key>>nearSpan != l.nearKey || l.near == 0 {
		return t.search(l, l.root, rootShift, key)
	}
	twig := t.nodes[l.near].children[key>>nearShift&nodeMask]
	return levelRef(t.nodes[twig].children[key>>twigShift&nodeMask]<<leafBits | key&leafMask)
}

// from returns the best level that is no better than p, which must be a whole number of steps.
func (t *priceTrie) from(l *ladder, p Price) levelRef {
	return t.search(l, l.root, rootShift, l.key(p))
}

// next returns the level after r.
func (t *priceTrie) next(l *ladder, r levelRef) levelRef {
	f := &t.leaves[r>>leafBits]
	if later := f.used >> (r & leafMask) >> 1; later != 0 {
		return r + 1 + levelRef(bits.TrailingZeros32(later))
	}
	for n, shift := f.parent, uint(twigShift); n != 0; n, shift = t.nodes[n].parent, shift+nodeBits {
		if later := t.nodes[n].used &^ (2<<(f.key>>shift&nodeMask) - 1); later != 0 {
			if r := t.firstAmong(l, n, shift, later); r != 0 {
				return r
			}
		}
	}
	return 0
}

// search returns the first level under a node whose key is no lower than key.
func (t *priceTrie) search(l *ladder, n nodeRef, shift uint, key uint32) levelRef {
	place := key >> shift & nodeMask
	switch child := t.nodes[n].children[place]; {
	case child == 0:
	case shift > twigShift:
		if r := t.search(l, child, shift-nodeBits, key); r != 0 {
			return r
		}
	case t.leaves[child].used>>(key&leafMask) != 0:
		return levelRef(child<<leafBits|key&leafMask) + levelRef(bits.TrailingZeros32(t.leaves[child].used>>(key&leafMask)))
	}
	return t.firstAmong(l, n, shift, t.nodes[n].used&^(2<<place-1))
}

// firstAmong returns the first level under some children of a node, and clears the bits of those it finds empty.
func (t *priceTrie) firstAmong(l *ladder, n nodeRef, shift uint, places uint64) levelRef {
	parent := &t.nodes[n]
	for ; places != 0; places &= places - 1 {
		place := bits.TrailingZeros64(places) & nodeMask
		child := parent.children[place]
		if shift == twigShift {
			if used := t.leaves[child].used; used != 0 {
				return levelRef(child<<leafBits | uint32(bits.TrailingZeros32(used)))
			}
		} else if r := t.firstAmong(l, child, shift-nodeBits, t.nodes[child].used); r != 0 {
			return r
		} else if child == l.near || t.nodes[child].used != 0 {
			continue
		}
		parent.used &^= 1 << place
	}
	return 0
}
