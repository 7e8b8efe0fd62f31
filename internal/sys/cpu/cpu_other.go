//go:build !amd64 || race

package cpu

import "sync/atomic"

// StoreRelease stores v after all earlier writes. The race detector sees the order only in this form.
func StoreRelease(p *atomic.Uint64, v uint64) { p.Store(v) }

// Prefetch is a hint that this build does not give.
func Prefetch(*byte, int) {}

// Pause is a hint that this build does not give.
func Pause() {}
