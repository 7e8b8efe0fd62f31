package book

import (
	"math"
	"math/bits"
)

// A ladder holds the price levels of one side of one queue, in a radix trie with a bitmap at each node.
// Finding, adding and removing a level take a fixed number of steps whatever the prices are, and memory goes
// only to the stretches of 32 ticks that hold an order. A level's key is its price in steps, turned so that
// the best price has the lowest key.
type ladder struct {
	best int32 // the rank of the best price, or noRank
	// near is the node that spans nearKey. It covers 131,072 steps, so nearly every lookup starts there.
	near    nodeRef
	nearKey uint32
	flip    uint32 // turns steps into a key and back
	step    divisor
	root    nodeRef
	side    Side // whose best price comes first
}

// noRank is the rank of an empty side. No limit reaches it.
const noRank = math.MaxInt32

const (
	leafBits  = 5
	nodeBits  = 6
	leafMask  = 1<<leafBits - 1
	nodeMask  = 1<<nodeBits - 1
	twigShift = leafBits // of the nodes whose children are leaves
	nearShift = twigShift + nodeBits
	rootShift = twigShift + 4*nodeBits
	nearSpan  = nearShift + nodeBits
	maxKey    = math.MaxInt32
)

// priceTrie holds the nodes and leaves of all ladders. Number 0 of each is an empty dummy.
// The slices grow when prices are spread unusually thin, so no pointer into them may be held across open.
type priceTrie struct {
	leaves   []leaf
	nodes    []node
	freeLeaf uint32
	freeNode nodeRef
}

type nodeRef = uint32

// levelRef is a leaf's number and a place in it. Zero is none.
type levelRef uint32

type node struct {
	used     uint64
	parent   nodeRef // or the next free node
	children [1 << nodeBits]uint32
}

type leaf struct {
	used   uint32
	parent nodeRef // or the next free leaf
	key    uint32  // of its first level
	levels [1 << leafBits]level
}

// level is the queue of orders at one price.
type level struct {
	head, tail slot
	volume     Volume
}

// divisor divides by a number that is fixed, with a multiplication. It is exact for all operands below 2^31.
type divisor struct {
	inverse uint64
	n       uint32
}

func newDivisor(n int32) divisor { return divisor{1<<63/uint64(n) + 1, uint32(n)} }

func (d *divisor) into(x int32) uint32 {
	quotient, _ := bits.Mul64(d.inverse, 2*uint64(uint32(x)))
	return uint32(quotient)
}

func (d *divisor) divides(x int32) bool { return d.into(x)*d.n == uint32(x) }

func newLadder(side Side, step Price) ladder {
	l := ladder{best: noRank, step: newDivisor(int32(step)), side: side}
	if side == Buy {
		l.flip = maxKey
	}
	return l
}

func (l *ladder) empty() bool { return l.root == 0 }

func (l *ladder) key(p Price) uint32 { return l.step.into(int32(p)) ^ l.flip }

// bestPrice returns NoPrice for an empty ladder.
func (l *ladder) bestPrice() Price { return priceOfRank(l.best) }

func priceOfRank(rank int32) Price {
	if rank == noRank {
		return NoPrice
	}
	return Price(max(rank, -rank))
}

func (t *priceTrie) level(r levelRef) *level { return &t.leaves[r>>leafBits].levels[r&leafMask] }

// price returns the price of a level. That of unlimited orders is not Valid.
func (t *priceTrie) price(l *ladder, r levelRef) Price {
	return Price(((t.leaves[r>>leafBits].key | uint32(r&leafMask)) ^ l.flip) * l.step.n)
}

// nearLeaf returns the leaf of a key if it exists and lies under the ladder's near node, and otherwise 0.
func (t *priceTrie) nearLeaf(l *ladder, key uint32) uint32 {
	if key>>nearSpan != l.nearKey {
		return 0
	}
	twig := t.nodes[l.near].children[key>>nearShift&nodeMask]
	return t.nodes[twig].children[key>>twigShift&nodeMask]
}

// open returns the leaf of a key, and makes it and the path to it if need be.
func (t *priceTrie) open(l *ladder, key uint32) uint32 {
	if l.near == 0 || key>>nearSpan != l.nearKey {
		if l.root == 0 {
			l.root = t.newNode(0)
		}
		n := l.root
		for shift := uint(rootShift); shift > nearShift; shift -= nodeBits {
			n = t.childNode(n, key>>shift&nodeMask)
		}
		l.near, l.nearKey = n, key>>nearSpan
	}
	twigRef := t.childNode(l.near, key>>nearShift&nodeMask)
	twig, place := &t.nodes[twigRef], key>>twigShift&nodeMask
	if twig.children[place] == 0 {
		if t.freeLeaf == 0 {
			t.freeLeaf, t.leaves = uint32(len(t.leaves)), append(t.leaves, leaf{})
		}
		f := &t.leaves[t.freeLeaf]
		twig.children[place], t.freeLeaf = t.freeLeaf, f.parent
		twig.used |= 1 << place
		f.parent, f.key = twigRef, key&^leafMask
	}
	return twig.children[place]
}

func (t *priceTrie) childNode(parent nodeRef, place uint32) nodeRef {
	child := t.nodes[parent].children[place]
	if child == 0 {
		child = t.newNode(parent)
		t.nodes[parent].children[place] = child
		t.nodes[parent].used |= 1 << place
	}
	return child
}

func (t *priceTrie) newNode(parent nodeRef) nodeRef {
	if t.freeNode == 0 {
		t.freeNode, t.nodes = nodeRef(len(t.nodes)), append(t.nodes, node{})
	}
	n := t.freeNode
	t.freeNode, t.nodes[n].parent = t.nodes[n].parent, parent
	return n
}

// prune frees an empty leaf and the nodes that it leaves empty, and finds the best price anew if it was there.
// What is freed is all zeros but for its link, so that reusing it needs no clearing.
func (t *priceTrie) prune(l *ladder, leafRef uint32, wasBest bool) {
	f := &t.leaves[leafRef]
	n, key := f.parent, f.key
	f.parent, t.freeLeaf = t.freeLeaf, leafRef
	for shift := uint(twigShift); n != 0; shift += nodeBits {
		parent, place := &t.nodes[n], key>>shift&nodeMask
		parent.children[place] = 0
		if parent.used &^= 1 << place; parent.used != 0 {
			if wasBest {
				l.best = l.side.rank(t.price(l, t.firstUnder(n, shift)))
			}
			return
		}
		if n == l.near {
			l.near = 0
		}
		n, parent.parent, t.freeNode = parent.parent, t.freeNode, n
	}
	l.root, l.best = 0, noRank
}

// firstUnder returns the first level under a node that is not empty or, with shift below twigShift, under a leaf.
func (t *priceTrie) firstUnder(n nodeRef, shift uint) levelRef {
	for s := int(shift); s >= twigShift; s -= nodeBits {
		parent := &t.nodes[n]
		n = parent.children[bits.TrailingZeros64(parent.used)&nodeMask]
	}
	return levelRef(n<<leafBits | uint32(bits.TrailingZeros32(t.leaves[n].used)))
}

// first returns the best level.
func (t *priceTrie) first(l *ladder) levelRef {
	if l.empty() {
		return 0
	}
	key := l.key(l.bestPrice())
	if f := t.nearLeaf(l, key); f != 0 {
		return levelRef(f<<leafBits | key&leafMask)
	}
	return t.firstUnder(l.root, rootShift)
}

// next returns the level after r.
func (t *priceTrie) next(r levelRef) levelRef {
	f := &t.leaves[r>>leafBits]
	if later := f.used >> (r & leafMask) >> 1; later != 0 {
		return r + 1 + levelRef(bits.TrailingZeros32(later))
	}
	return t.after(f.parent, twigShift, f.key)
}

// after returns the first level beyond the child of n that spans key.
func (t *priceTrie) after(n nodeRef, shift uint, key uint32) levelRef {
	for ; n != 0; n, shift = t.nodes[n].parent, shift+nodeBits {
		place := key >> shift & nodeMask
		if later := t.nodes[n].used >> place >> 1; later != 0 {
			child := t.nodes[n].children[(place+1+uint32(bits.TrailingZeros64(later)))&nodeMask]
			return t.firstUnder(child, max(shift, nodeBits)-nodeBits)
		}
	}
	return 0
}

// from returns the best level that is no better than p, which must be a whole number of steps.
func (t *priceTrie) from(l *ladder, p Price) levelRef {
	key, n := l.key(p), l.root
	for shift := rootShift; shift >= twigShift; shift -= nodeBits {
		child := t.nodes[n].children[key>>shift&nodeMask]
		if child == 0 {
			return t.after(n, uint(shift), key)
		}
		n = child
	}
	r := levelRef(n<<leafBits | key&leafMask)
	if t.level(r).head == 0 {
		return t.next(r)
	}
	return r
}
