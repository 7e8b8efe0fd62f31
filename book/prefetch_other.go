//go:build !amd64 || purego

package book

import (
	"runtime"
	"unsafe"
)

// With no prefetch instruction at hand, the memory is read. The reads do not depend on each other, so their misses overlap.

func prefetchEach(table unsafe.Pointer, places []uint32) {
	var sum slot
	for _, k := range places {
		sum += *(*slot)(unsafe.Add(table, uintptr(k)*unsafe.Sizeof(sum)))
	}
	runtime.KeepAlive(sum)
}

func prefetchThrough(orders, table unsafe.Pointer, places []uint32) {
	var sum byte
	for _, k := range places {
		i := *(*slot)(unsafe.Add(table, uintptr(k)*unsafe.Sizeof(slot(0))))
		sum += *(*byte)(unsafe.Add(orders, uintptr(i)*orderSize))
	}
	runtime.KeepAlive(sum)
}
