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
// The processor cannot predict whether an order opens or empties a level, so linking and unlinking do the same work
// either way. Emptying a level clears its bit in its leaf and no more. A node may thus keep the bit of an empty child
// until a search clears it, and empty leaves and nodes stay in the trie until reclaim needs their memory.
type ladder struct {
	// best and second are the ranks of the two best prices, or noRank. When the best level goes, second takes
	// its place, and becomes unknownRank until a better price pushes the best one down again.
	best, second int32
	// near is a shortcut to the node over the 131,072 keys whose high bits are nearKey. Nearly every lookup starts
	// there and not at the root. The bits that lead from the root to it are always set.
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
	unknownRank = math.MinInt32     // better than every rank, so that min keeps it
	afterAll    = math.MaxInt32     // worse than every rank, noRank too
)

// From its low bits up, a key holds a level's place in its leaf, that leaf's place in a node that is called a twig,
// the twig's place in the near node, and so on up to the root.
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

func (l *ladder) priceOfKey(key uint32) Price { return Price((key ^ l.flip) * l.step.n) }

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

// levelAt returns the level that a key has in its leaf.
func levelAt(leaf, key uint32) levelRef { return levelRef(leaf<<leafBits | key&leafMask) }

// placeOf returns which child a key belongs under, in a node at the height that shift stands for.
func placeOf(key uint32, shift uint) uint32 { return key >> shift & nodeMask }

// after returns the bits of a node's bitmap that are past a place.
func after(used uint64, place uint32) uint64 { return used &^ (2<<place - 1) }

// price returns the price of a level. That of unlimited orders is not Valid.
func (t *priceTrie) price(l *ladder, r levelRef) Price {
	p := l.priceOfKey(t.leaves[r>>leafBits].key | uint32(r&leafMask))
	if p > MaxPrice {
		return Market
	}
	return p
}

// tryLink puts an order at the back of the level of its price. It reports false, and changes nothing, unless that
// level's leaf exists under the near node; see link. A missing node is the dummy, whose children are all missing too.
func (s *Store) tryLink(l *ladder, i slot, o *order) bool {
	t, key := &s.prices, l.key(o.price)
	near := at(t.nodes, l.near)
	inNear, inTwig := placeOf(key, nearShift), placeOf(key, twigShift)
	twig := at(t.nodes, near.children[inNear])
	leafRef := twig.children[inTwig]
	if leafRef == 0 || key>>nearSpan != l.nearKey {
		return false
	}
	near.used |= 1 << inNear
	twig.used |= 1 << inTwig
	at(t.leaves, leafRef).used |= 1 << (key & leafMask)

	r := levelAt(leafRef, key)
	lv := t.level(r)
	head, tail := lv.head, lv.tail
	o.level, o.prev, o.next = r, tail, 0
	at(s.orders, tail).next = i // In an empty level this writes to dummySlot.
	if tail == 0 {
		head = i
	}
	lv.head, lv.tail = head, i
	lv.volume += Volume(o.exposed)

	// Each if here and in unlink only chooses between two values, which the compiler does without a branch.
	rank, best, second := l.rank(o.price), l.best, l.second
	runnerUp := min(second, rank)
	if rank < best {
		runnerUp = best
	}
	if rank != best {
		second = runnerUp
	}
	l.best, l.second = min(best, rank), second
	return true
}

// unlink takes an order out of its level.
func (s *Store) unlink(l *ladder, o *order) {
	f, place := at(s.prices.leaves, o.level>>leafBits), o.level&leafMask
	lv, prev, next := s.prices.level(o.level), o.prev, o.next
	head, tail := lv.head, lv.tail
	at(s.orders, prev).next = next // At either end of the level, one of these writes to dummySlot.
	at(s.orders, next).prev = prev
	if prev == 0 {
		head = next
	}
	if next == 0 {
		tail = prev
	}
	lv.head, lv.tail = head, tail
	lv.volume -= Volume(o.exposed)

	// gone is the rank of the level if it is now empty, and otherwise one that no level has.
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
	l.best, l.second = best, second
	if best == unknownRank {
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
	twig := t.nodes[l.near].children[placeOf(key, nearShift)]
	return levelAt(t.nodes[twig].children[placeOf(key, twigShift)], key)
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
		if later := after(t.nodes[n].used, placeOf(f.key, shift)); later != 0 {
			if r := t.firstAmong(l, n, shift, later); r != 0 {
				return r
			}
		}
	}
	return 0
}

// search returns the first level under a node whose key is no lower than key.
func (t *priceTrie) search(l *ladder, n nodeRef, shift uint, key uint32) levelRef {
	place := placeOf(key, shift)
	switch child := t.nodes[n].children[place]; {
	case child == 0:
	case shift > twigShift:
		if r := t.search(l, child, shift-nodeBits, key); r != 0 {
			return r
		}
	case t.leaves[child].used>>(key&leafMask) != 0:
		return levelAt(child, key) + levelRef(bits.TrailingZeros32(t.leaves[child].used>>(key&leafMask)))
	}
	return t.firstAmong(l, n, shift, after(t.nodes[n].used, place))
}

// firstAmong returns the first level under some children of a node, and clears the bits of those it finds empty.
func (t *priceTrie) firstAmong(l *ladder, n nodeRef, shift uint, places uint64) levelRef {
	parent := &t.nodes[n]
	for ; places != 0; places &= places - 1 { // Each turn clears the lowest bit.
		place := bits.TrailingZeros64(places) & nodeMask
		child := parent.children[place]
		if shift == twigShift {
			if used := t.leaves[child].used; used != 0 {
				return levelAt(child, uint32(bits.TrailingZeros32(used)))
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
