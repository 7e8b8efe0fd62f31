//go:build !race

package cpu

import "sync/atomic"

// StoreRelease stores v after all earlier writes. Unlike p.Store, it does not wait for the line to arrive,
// and a later load may pass it.
//
//go:noescape
func StoreRelease(p *atomic.Uint64, v uint64)

// Prefetch starts to load one or more cache lines, from that of p on. They need not be mapped.
//
//go:noescape
func Prefetch(p *byte, lines int)

// Pause tells the core that it is in a spin loop, which leaves its sibling thread more room.
func Pause()
