package book

import (
	"cmp"
	"slices"
)

// timed keeps a sort from reading the arena at every comparison.
type timed struct {
	seq  uint64
	slot slot
}

// From this many parts on, a sort by digits beats one by comparison, whose every step is a guess to the processor.
const radixFrom = 48

// sortByTime puts parts oldest first.
func (s *Store) sortByTime(parts []slot) {
	n := len(parts)
	if n < 2 {
		return
	}
	s.ordered = slices.Grow(s.ordered[:0], 2*n)[:2*n]
	sorted := s.ordered[:n]
	var differing uint64
	for k, i := range parts {
		sorted[k] = timed{s.orders[i].seq, i}
		differing |= sorted[k].seq ^ sorted[0].seq
	}
	if n < radixFrom {
		slices.SortStableFunc(sorted, func(a, b timed) int { return cmp.Compare(a.seq, b.seq) })
	} else {
		sorted = radixSort(sorted, s.ordered[n:], differing)
	}
	for k, t := range sorted {
		parts[k] = t.slot
	}
}

// radixSort sorts by each byte in which the times differ, back and forth between two buffers, and returns the last.
func radixSort(from, to []timed, differing uint64) []timed {
	for shift := 0; differing>>shift != 0; shift += 8 {
		var places [256]uint32
		for _, t := range from {
			places[byte(t.seq>>shift)]++
		}
		var next uint32
		for digit, n := range places {
			places[digit], next = next, next+n
		}
		for _, t := range from {
			place := &places[byte(t.seq>>shift)]
			to[*place] = t
			*place++
		}
		from, to = to, from
	}
	return from
}
