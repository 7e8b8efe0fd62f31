//go:build !purego

package book

import "unsafe"

// prefetchEach asks the processor for the listed slots of a table, without waiting for them.
//
//go:noescape
func prefetchEach(table unsafe.Pointer, places []uint32)

// prefetchThrough asks the processor for the orders that the listed slots of a table name.
//
//go:noescape
func prefetchThrough(orders, table unsafe.Pointer, places []uint32)
