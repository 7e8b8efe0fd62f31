package book

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/rand/v2"
)

// tree holds the entries of a tally in the order of their keys. It is a treap: a search tree that stays balanced
// because each node has a random height, and lies above all that have a lower one. Each node also sums up the entries
// beneath it, so that a question about a whole range of keys takes one descent.
type tree struct {
	nodes      []treeNode // node 0 stands for none
	root, free treeRef
	walk       timeWalk
}

type treeRef uint32

// treeKey orders the entries by list, then by price with the best first, and then by time.
type treeKey struct {
	list tallyList
	rank int32
	seq  uint64
}

func (k treeKey) compare(other treeKey) int {
	if k.list != other.list {
		return cmp.Or(
			cmp.Compare(k.list.queue, other.list.queue), cmp.Compare(k.list.side, other.list.side),
			cmp.Compare(k.list.terms, other.list.terms), cmp.Compare(k.list.broker, other.list.broker),
			cmp.Compare(binary.BigEndian.Uint64(k.list.owner[:]), binary.BigEndian.Uint64(other.list.owner[:])),
		)
	}
	return cmp.Or(cmp.Compare(k.rank, other.rank), cmp.Compare(k.seq, other.seq))
}

type treeNode struct {
	key         treeKey
	left, right treeRef // left also links the free nodes
	height      uint32
	slot        slot
	open, least Qty // least is the fewest shares that the order trades with

	// These cover the node and all beneath it.
	totalOpen  Volume
	oldest     uint64 // the lowest seq
	leastOfAll Qty
}

func newTree() *tree { return &tree{nodes: []treeNode{{oldest: latestSeq, leastOfAll: math.MaxInt32}}} }

func (t *tree) insert(key treeKey, i slot, open, least Qty) {
	n := t.free
	if n == 0 {
		n = treeRef(len(t.nodes))
		t.nodes = append(t.nodes, treeNode{})
	}
	t.free = t.nodes[n].left
	t.nodes[n] = treeNode{key: key, height: rand.Uint32(), slot: i, open: open, least: least}
	t.root = t.insertUnder(t.root, n)
}

func (t *tree) insertUnder(top, n treeRef) treeRef {
	node, above := &t.nodes[n], &t.nodes[top]
	switch {
	case top == 0 || node.height > above.height:
		node.left, node.right = t.split(top, node.key)
		return t.resum(n)
	case node.key.compare(above.key) < 0:
		above.left = t.insertUnder(above.left, n)
	default:
		above.right = t.insertUnder(above.right, n)
	}
	return t.resum(top)
}

// split parts the nodes under top into those before a key and the others.
func (t *tree) split(top treeRef, key treeKey) (before, rest treeRef) {
	if top == 0 {
		return 0, 0
	}
	node := &t.nodes[top]
	if node.key.compare(key) < 0 {
		node.right, rest = t.split(node.right, key)
		return t.resum(top), rest
	}
	before, node.left = t.split(node.left, key)
	return before, t.resum(top)
}

// remove takes out an entry, which must be there.
func (t *tree) remove(key treeKey) { t.root = t.removeUnder(t.root, key) }

func (t *tree) removeUnder(top treeRef, key treeKey) treeRef {
	if top == 0 {
		panic("book: an order is missing from the tally")
	}
	node := &t.nodes[top]
	switch key.compare(node.key) {
	case -1:
		node.left = t.removeUnder(node.left, key)
	case 1:
		node.right = t.removeUnder(node.right, key)
	default:
		joined := t.join(node.left, node.right)
		node.left, t.free = t.free, top
		return joined
	}
	return t.resum(top)
}

// join makes one tree of two, of which the first has all the lower keys.
func (t *tree) join(low, high treeRef) treeRef {
	switch {
	case low == 0:
		return high
	case high == 0:
		return low
	case t.nodes[low].height > t.nodes[high].height:
		t.nodes[low].right = t.join(t.nodes[low].right, high)
		return t.resum(low)
	}
	t.nodes[high].left = t.join(low, t.nodes[high].left)
	return t.resum(high)
}

// resum brings a node's sums up to date after its children changed, and returns the node.
func (t *tree) resum(n treeRef) treeRef {
	node := &t.nodes[n]
	left, right := &t.nodes[node.left], &t.nodes[node.right]
	node.totalOpen = left.totalOpen + Volume(node.open) + right.totalOpen
	node.oldest = min(left.oldest, node.key.seq, right.oldest)
	node.leastOfAll = min(left.leastOfAll, node.least, right.leastOfAll)
	return n
}

// volume returns the open shares of the entries after one key and up to another.
func (t *tree) volume(after, last treeKey) Volume { return t.volumeUpTo(last) - t.volumeUpTo(after) }

func (t *tree) volumeUpTo(last treeKey) (sum Volume) {
	for n := t.root; n != 0; {
		node := &t.nodes[n]
		if node.key.compare(last) > 0 {
			n = node.left
			continue
		}
		sum += t.nodes[node.left].totalOpen + Volume(node.open)
		n = node.right
	}
	return sum
}

// first returns the first order after one key and up to another that would trade with so many shares, or zero.
func (t *tree) first(after, last treeKey, shares Qty) slot {
	return t.firstUnder(t.root, after, last, shares)
}

func (t *tree) firstUnder(top treeRef, after, last treeKey, shares Qty) slot {
	if top == 0 || t.nodes[top].leastOfAll > shares {
		return 0
	}
	node := &t.nodes[top]
	switch {
	case node.key.compare(after) <= 0:
		return t.firstUnder(node.right, after, last, shares)
	case node.key.compare(last) > 0:
		return t.firstUnder(node.left, after, last, shares)
	}
	if i := t.firstUnder(node.left, after, last, shares); i != 0 {
		return i
	}
	if node.least <= shares {
		return node.slot
	}
	return t.firstUnder(node.right, after, last, shares)
}
