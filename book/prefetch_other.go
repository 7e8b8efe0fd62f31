//go:build !amd64 || purego

package book

import (
	"runtime"
	"unsafe"
)

// These are the twins of the assembly routines. With no prefetch instruction at hand they read the memory;
// the reads do not depend on each other, so their misses overlap.

func locate(x *index, first *OrderID, apart uintptr, buckets []uint32) {
	for k := range buckets {
		buckets[k] = x.bucket(*(*OrderID)(unsafe.Add(unsafe.Pointer(first), uintptr(k)*apart)))
	}
}

func prefetchHeads(orders *order, table *slot, buckets []uint32) {
	var sum OrderID
	for _, bucket := range buckets {
		i := *(*slot)(unsafe.Add(unsafe.Pointer(table), uintptr(bucket)*unsafe.Sizeof(*table)))
		sum += (*order)(unsafe.Add(unsafe.Pointer(orders), uintptr(i)*unsafe.Sizeof(*orders))).id
	}
	runtime.KeepAlive(sum)
}

func prefetchWays(s *Store, requests *request, buckets []uint32) {
	for _, r := range unsafe.Slice(requests, len(buckets)) {
		if b := s.Book(r.Symbol); b != nil {
			b.prefetchLevel(&r.Order)
		}
	}
}
