package book

import "unsafe"

// A batch is worked through in strides. While one stride is matched, the orders that the next will touch
// are on their way from memory, and so are the index buckets of the one after.
const stride = 16

// Prefetch starts to fetch the memory that commands about these ids will need. It changes nothing.
func (s *Store) Prefetch(ids []OrderID) {
	var buckets [4 * stride]uint32
	for len(ids) > 0 {
		n := min(len(ids), len(buckets))
		for k, id := range ids[:n] {
			buckets[k] = s.index.bucket(s.index.hash(id))
		}
		s.prefetchBuckets(buckets[:n])
		s.prefetchOrders(buckets[:n])
		ids = ids[n:]
	}
}

func (s *Store) prefetchBuckets(buckets []uint32) {
	prefetchEach(unsafe.Pointer(unsafe.SliceData(s.index.buckets)), buckets)
}

func (s *Store) prefetchOrders(buckets []uint32) {
	prefetchThrough(unsafe.Pointer(unsafe.SliceData(s.orders)), unsafe.Pointer(unsafe.SliceData(s.index.buckets)), buckets)
}

// The routines take the size of an order to be one cache line.
const (
	orderSize      = 64
	_         uint = orderSize - uint(unsafe.Sizeof(order{}))
	_         uint = uint(unsafe.Sizeof(order{})) - orderSize
)
