//go:build !amd64 || purego

package book

import (
	"runtime"
	"unsafe"
)

// prefetchEach reads the listed elements of an array. The reads do not depend on each other, so their misses overlap.
func prefetchEach(array unsafe.Pointer, size uintptr, elements []uint32) {
	var sum byte
	for _, k := range elements {
		sum += *(*byte)(unsafe.Add(array, uintptr(k)*size))
	}
	runtime.KeepAlive(sum)
}
