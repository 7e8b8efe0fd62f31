//go:build !purego && !race

package book

import "unsafe"

// applyOrdinary carries out the leading commands that enter, cancel or replace a plain order and need nothing more,
// and returns how many. If half is set, the next is a replace whose order has been cancelled and not yet entered.
func (b *Book) applyOrdinary(commands []Command, buckets []uint32) (done int, half bool) {
	s := b.store
	if n := len(buckets); b.phase != trading || b.followers != 0 || int(s.room) < n || cap(s.out)-len(s.out) < 3*n {
		return 0, false
	}
	return enterAndCancel(b, unsafe.SliceData(commands), buckets)
}

// enterAndCancel is the twin of enter, cancelLinked, tryLink and unlink in one loop. It saves a third
// of their time, because the store and the book stay in registers from one command to the next.
//
//go:noescape
func enterAndCancel(b *Book, commands *Command, buckets []uint32) (done int, half bool)

// It takes these sizes for granted, and moves these neighbours as one word. A change to them fails to compile here.
const (
	_ = -(unsafe.Sizeof(order{}) ^ 64 | (unsafe.Sizeof(Event{}) ^ 64) | (unsafe.Sizeof(ladder{}) ^ 64))
	_ = -(unsafe.Sizeof(leaf{}) ^ 16 | (unsafe.Sizeof(level{}) ^ 16))

	_ = -(unsafe.Offsetof(Order{}.Qty) - unsafe.Offsetof(Order{}.Price) - 4)
	_ = -(unsafe.Offsetof(Event{}.Qty) - unsafe.Offsetof(Event{}.Price) - 4)
	_ = -(unsafe.Offsetof(order{}.open) - unsafe.Offsetof(order{}.price) - 4)
	_ = -(unsafe.Offsetof(Order{}.TIF) - unsafe.Offsetof(Order{}.Side) - 1)
	_ = -(unsafe.Offsetof(order{}.tif) - unsafe.Offsetof(order{}.side) - 1)
	_ = -(unsafe.Offsetof(Order{}.Broker) - unsafe.Offsetof(Order{}.Side) - 2)
	_ = -(unsafe.Offsetof(order{}.broker) - unsafe.Offsetof(order{}.side) - 2)
	_ = -(unsafe.Offsetof(order{}.queue) - unsafe.Offsetof(order{}.flags) - 1)
)
