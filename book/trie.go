package book

// priceTrie holds the nodes and leaves of all ladders. Number 0 of each is an empty dummy.
// The slices may move when a level is opened, so no pointer into them may be held across link.
type priceTrie struct {
	leaves []leaf
	levels []level // those of each leaf in turn
	nodes  []node
	// What is free is all zeros but for the link to the next, so that reusing it needs no clearing.
	freeLeaf, freeNode      uint32
	spareLeaves, spareNodes int // free or never used
}

// What is reserved ahead: a leaf and a node for so many orders, and enough for the queues that a busy symbol has.
const (
	ordersPerLeaf = 256
	leavesPerBook = 6
	nodesPerBook  = 12
	leastReserved = 256
)

// leavesInCache is about how many leaves, with their levels and nodes, stay in the caches.
const leavesInCache = 8192

// outgrewCache reports whether so many levels are in use that fetching them ahead is worth its cost.
func (t *priceTrie) outgrewCache() bool { return len(t.leaves) > leavesInCache }

// reserve makes room for at least so many leaves and nodes in all.
func (t *priceTrie) reserve(leaves, nodes int, m Memory) {
	if added := reserve(&t.leaves, leaves, m); added > 0 {
		levels := arena[level](cap(t.leaves)<<leafBits, m)
		// Copying the levels that were never used would make the system find memory for them.
		copy(levels, t.levels[:min(len(t.leaves)<<leafBits, len(t.levels))])
		t.levels, t.spareLeaves = levels, t.spareLeaves+added
	}
	t.spareNodes += reserve(&t.nodes, nodes, m)
}

// reserve returns the room that it added. It adds half at least, so that copying costs a constant for each element.
func reserve[T any](pool *[]T, n int, m Memory) int {
	old := *pool
	if n <= cap(old) {
		return 0
	}
	*pool = arena[T](max(n, cap(old)*3/2, leastReserved), m)[:max(len(old), 1)]
	copy(*pool, old)
	return cap(*pool) - max(cap(old), 1)
}

// link puts an order at the back of the level of its price.
func (s *Store) link(l *ladder, i slot, o *order) {
	for !s.tryLink(l, i, o) {
		s.open(l, l.key(o.price))
	}
}

// open makes the leaf of a key and the path to it, and makes that path the ladder's near one.
func (s *Store) open(l *ladder, key uint32) {
	t := &s.prices
	if t.spareLeaves < 1 || t.spareNodes < trieDepth {
		s.reclaim()
	}
	if l.root == 0 {
		l.root = t.newNode(0)
	}
	n, shift := l.root, uint(rootShift)
	if l.near != 0 && key>>nearSpan == l.nearKey {
		n, shift = l.near, nearShift
	}
	for ; shift > twigShift; shift -= nodeBits {
		if shift == nearShift {
			l.near, l.nearKey = n, key>>nearSpan
		}
		parent, place := &t.nodes[n], placeOf(key, shift)
		if parent.children[place] == 0 {
			parent.children[place] = t.newNode(n)
		}
		parent.used |= 1 << place
		n = parent.children[place]
	}
	if child := &t.nodes[n].children[placeOf(key, twigShift)]; *child == 0 {
		*child = t.newLeaf(n, key&^leafMask)
	}
}

func (t *priceTrie) newNode(parent nodeRef) nodeRef {
	t.spareNodes--
	if t.freeNode == 0 {
		t.freeNode, t.nodes = nodeRef(len(t.nodes)), t.nodes[:len(t.nodes)+1]
	}
	n := t.freeNode
	t.freeNode, t.nodes[n].parent = t.nodes[n].parent, parent
	return n
}

func (t *priceTrie) newLeaf(parent nodeRef, key uint32) uint32 {
	t.spareLeaves--
	if t.freeLeaf == 0 {
		t.freeLeaf, t.leaves = uint32(len(t.leaves)), t.leaves[:len(t.leaves)+1]
	}
	n := t.freeLeaf
	f := &t.leaves[n]
	t.freeLeaf, f.parent, f.key = f.parent, parent, key
	return n
}

// reclaim frees the leaves and nodes that hold no order. If that leaves less than a quarter spare,
// it reserves more, so that its cost for each level opened is constant.
func (s *Store) reclaim() {
	t := &s.prices
	for _, b := range s.books {
		if b != nil {
			b.pruneLadders()
		}
	}
	t.reserve((cap(t.leaves)-t.spareLeaves)*4/3, (cap(t.nodes)-t.spareNodes)*4/3, s.memory)
}

// pruneLadders frees the book's leaves and nodes that hold no order. Nothing can find them once their ladder is gone.
func (b *Book) pruneLadders() {
	b.eachLadder(Lit, termsOrders, func(l *ladder) {
		if l.root != 0 && b.store.prices.prune(l.root, rootShift) {
			l.root = 0
		}
		l.near = 0
	})
}

// prune frees what is empty under a node, and the node too if that is all, which it reports.
func (t *priceTrie) prune(n nodeRef, shift uint) bool {
	parent := &t.nodes[n]
	for place, child := range &parent.children {
		switch {
		case child == 0:
			continue
		case shift > twigShift:
			if !t.prune(child, shift-nodeBits) {
				continue
			}
		case t.leaves[child].used != 0:
			continue
		default:
			t.leaves[child].parent, t.freeLeaf = t.freeLeaf, child
			t.spareLeaves++
		}
		parent.children[place] = 0
		parent.used &^= 1 << place
	}
	if parent.used != 0 {
		return false
	}
	parent.parent, t.freeNode = t.freeNode, n
	t.spareNodes++
	return true
}
