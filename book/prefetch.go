package book

import "unsafe"

// lookahead is how many commands have their memory fetched together.
const lookahead = 64

// Prefetch starts to fetch the memory that commands about these ids will need. It changes nothing.
func (s *Store) Prefetch(ids []OrderID) {
	var buckets [lookahead]uint32
	for len(ids) > 0 {
		n := min(len(ids), lookahead)
		for k, id := range ids[:n] {
			buckets[k] = s.index.bucket(id)
		}
		s.prefetch(buckets[:n])
		ids = ids[n:]
	}
}

func (s *Store) prefetch(buckets []uint32) {
	var heads [lookahead]uint32
	prefetchEach(unsafe.Pointer(&s.index.buckets[0]), unsafe.Sizeof(slot(0)), buckets)
	for k, bucket := range buckets {
		heads[k] = uint32(s.index.buckets[bucket])
	}
	prefetchEach(unsafe.Pointer(&s.orders[0]), unsafe.Sizeof(order{}), heads[:len(buckets)])
}
