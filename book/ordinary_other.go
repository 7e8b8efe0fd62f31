//go:build !amd64 || purego || race

package book

// applyOrdinary has no assembly loop here, and leaves every command to applyOne.
func (b *Book) applyOrdinary([]Command, []uint32) (done int, half bool) { return 0, false }
