package book

// timeWalk goes through some ranges of a tree's entries by time, whatever their prices. It opens a subtree only when
// that may hold the next entry, so it costs by the entries that it gives and not by the size of the ranges.
type timeWalk struct {
	ranges  []keyRange
	waiting []treePart // a heap, with the oldest first
	passed  bool       // it has left out an order for its minimum
}

// keyRange is the keys after one and up to another.
type keyRange struct{ after, last treeKey }

// treePart is a node's own entry, or the entries of the node and all beneath it.
type treePart struct {
	oldest  uint64 // no entry of it is older
	node    treeRef
	within  uint8 // the number of its range
	subtree bool
}

// startWalk ends any earlier walk. The tree must not change until the new one is over.
func (t *tree) startWalk() {
	t.walk = timeWalk{ranges: t.walk.ranges[:0], waiting: t.walk.waiting[:0]}
}

// include adds a range to the walk.
func (t *tree) include(r keyRange) {
	t.pushSubtree(t.root, uint8(len(t.walk.ranges)))
	t.walk.ranges = append(t.walk.ranges, r)
}

// nextOldest returns the walk's next order that would trade with so many shares, or zero. The shares must never rise.
func (t *tree) nextOldest(shares Qty) slot {
	w := &t.walk
	for len(w.waiting) > 0 {
		part := w.pop()
		node := &t.nodes[part.node]
		switch {
		case node.leastOfAll > shares, !part.subtree && node.least > shares:
			w.passed = true
		case part.subtree:
			t.open(part)
		default:
			return node.slot
		}
	}
	return 0
}

// open puts in the place of a subtree those of its three parts that may lie in its range.
func (t *tree) open(part treePart) {
	node, r := &t.nodes[part.node], &t.walk.ranges[part.within]
	begun, ended := node.key.compare(r.after) > 0, node.key.compare(r.last) > 0
	if begun {
		t.pushSubtree(node.left, part.within)
	}
	if !ended {
		t.pushSubtree(node.right, part.within)
	}
	if begun && !ended {
		t.walk.push(treePart{oldest: node.key.seq, node: part.node})
	}
}

func (t *tree) pushSubtree(top treeRef, within uint8) {
	if top != 0 {
		t.walk.push(treePart{t.nodes[top].oldest, top, within, true})
	}
}

// push and pop are written out because container/heap would allocate for each part.
func (w *timeWalk) push(part treePart) {
	w.waiting = append(w.waiting, part)
	heap := w.waiting
	for k := len(heap) - 1; k > 0 && heap[k].oldest < heap[(k-1)/2].oldest; k = (k - 1) / 2 {
		heap[k], heap[(k-1)/2] = heap[(k-1)/2], heap[k]
	}
}

func (w *timeWalk) pop() treePart {
	first, last := w.waiting[0], len(w.waiting)-1
	w.waiting[0] = w.waiting[last]
	w.waiting = w.waiting[:last]
	heap := w.waiting
	for k, child := 0, 1; child < len(heap); k, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1].oldest < heap[child].oldest {
			child++
		}
		if heap[k].oldest <= heap[child].oldest {
			break
		}
		heap[k], heap[child] = heap[child], heap[k]
	}
	return first
}
