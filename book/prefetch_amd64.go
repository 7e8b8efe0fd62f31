//go:build !purego

package book

// locate finds the buckets of ids that lie so many bytes apart, and asks for their memory without waiting for it.
//
//go:noescape
func locate(x *index, first *OrderID, apart uintptr, buckets []uint32)

// prefetchHeads asks for the orders at the heads of buckets.
//
//go:noescape
func prefetchHeads(orders *order, table *slot, buckets []uint32)

// prefetchWays follows the way to the level that each of one or more requests is likely to join or leave.
//
//go:noescape
func prefetchWays(s *Store, requests *request, buckets []uint32)
