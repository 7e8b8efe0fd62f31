package auction

import "slices"

func (o *Order) before(other *Order) bool {
	return o.group < other.group || o.group == other.group && o.Seq < other.Seq
}

// sort ranks orders by merging the runs that are in order already. Orders come from a book's queues,
// each of which is one run, so this takes a pass or two where a general sort would take ten.
func (a *Allocator) sort(orders []Order) {
	ends := a.runs[:0]
	for k := 1; k <= len(orders); k++ {
		if k == len(orders) || orders[k].before(&orders[k-1]) {
			ends = append(ends, k)
		}
	}
	for a.runs = ends; len(ends) > 1; {
		start, merged := 0, ends[:0]
		for pair := range slices.Chunk(ends, 2) {
			end := pair[len(pair)-1]
			a.merge(orders[start:end], pair[0]-start)
			merged, start = append(merged, end), end
		}
		ends = merged
	}
}

// merge joins the two runs that meet at middle.
func (a *Allocator) merge(orders []Order, middle int) {
	a.spare = append(a.spare[:0], orders[:middle]...)
	left, right := a.spare, orders[middle:]
	for k := 0; len(left) > 0; k++ {
		if len(right) > 0 && right[0].before(&left[0]) {
			orders[k], right = right[0], right[1:]
		} else {
			orders[k], left = left[0], left[1:]
		}
	}
}
