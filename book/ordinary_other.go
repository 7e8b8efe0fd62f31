//go:build !amd64 || purego || race

package book

// applyOrdinary has no assembly here, and leaves every request to the general rules.
func (s *Store) applyOrdinary([]request, []uint32) int { return 0 }
