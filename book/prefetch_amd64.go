//go:build !purego

package book

import "unsafe"

// prefetchEach asks the processor for the listed elements of an array, without waiting for them.
//
//go:noescape
func prefetchEach(array unsafe.Pointer, size uintptr, elements []uint32)
