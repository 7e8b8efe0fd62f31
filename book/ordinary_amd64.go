//go:build !purego && !race

package book

import (
	"slices"
	"unsafe"
)

// applyOrdinary is the fast path. It carries out the leading requests that enter, move or cancel a displayed order
// with no special attribute, where nothing trades and nothing is set off, or that name an order which is gone.
// It returns how many there were.
// The general rules give the same events for these, and take all others.
//
// There is a cell for each request, and at least one. It holds the request's bucket in the id index, and is given
// the length of s.out once the request is done.
func (s *Store) applyOrdinary(requests []request, cells []uint32) int {
	const mostEvents = 2
	if cap(s.out)-len(s.out) < mostEvents*len(cells) {
		s.out = slices.Grow(s.out, mostEvents*len(cells))
	}
	return ordinaryLoop(s, unsafe.SliceData(requests), unsafe.SliceData(cells), len(cells))
}

// ordinaryLoop is in assembly because the compiler's code for the same steps has twice as many instructions.
//
//go:noescape
func ordinaryLoop(s *Store, requests *request, cells *uint32, n int) (done int)

// The assembly takes these sizes for granted, and moves these neighbouring fields as one word.
// Each line is zero, and a change that makes it anything else fails to compile.
const (
	_ = -(unsafe.Sizeof(order{}) ^ 64)
	_ = -(unsafe.Sizeof(Event{}) ^ 64)
	_ = -(unsafe.Sizeof(ladder{}) ^ 64)
	_ = -(unsafe.Sizeof(leaf{}) ^ 16)
	_ = -(unsafe.Sizeof(level{}) ^ 16)

	_ = -(unsafe.Offsetof(request{}.Reason) - unsafe.Offsetof(request{}.Kind) - 1)
	_ = -(unsafe.Offsetof(Order{}.Qty) - unsafe.Offsetof(Order{}.Price) - 4)
	_ = -(unsafe.Offsetof(Order{}.TIF) - unsafe.Offsetof(Order{}.Side) - 1)
	_ = -(unsafe.Offsetof(Order{}.Broker) - unsafe.Offsetof(Order{}.Side) - 2)
	_ = -(unsafe.Offsetof(order{}.open) - unsafe.Offsetof(order{}.price) - 4)
	_ = -(unsafe.Offsetof(order{}.tif) - unsafe.Offsetof(order{}.side) - 1)
	_ = -(unsafe.Offsetof(order{}.queue) - unsafe.Offsetof(order{}.flags) - 1)
	_ = -(unsafe.Offsetof(order{}.broker) - unsafe.Offsetof(order{}.symbol) - 2)
	_ = -(unsafe.Offsetof(Event{}.Ref) - unsafe.Offsetof(Event{}.Contra) - 8)
	_ = -(unsafe.Offsetof(Event{}.Qty) - unsafe.Offsetof(Event{}.Price) - 4)
	_ = -(unsafe.Offsetof(Event{}.Broker) - unsafe.Offsetof(Event{}.Symbol) - 2)
	_ = -(unsafe.Offsetof(Event{}.Kind) - unsafe.Offsetof(Event{}.ContraBroker) - 2)
	_ = -(unsafe.Offsetof(Event{}.Side) - unsafe.Offsetof(Event{}.ContraBroker) - 3)
	_ = -(unsafe.Offsetof(Event{}.Marks) - unsafe.Offsetof(Event{}.Reason) - 1)
	_ = -(unsafe.Sizeof(Event{}) - unsafe.Offsetof(Event{}.Reason) - 4)
)
