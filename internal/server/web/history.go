package web

import "github.com/lastcall/lastcall/book"

// historyMax is the most points in a history. When it is reached, every two become one.
const historyMax = 512

// history is a symbol's prices through the day, for a chart: the first trade, and then the last in each span of time.
// The span starts at a second, and doubles as often as it takes to stay within historyMax.
type history struct {
	points []point
	span   book.Time
}

type point struct {
	time  book.Time
	price book.Price
}

func (h *history) add(at book.Time, p book.Price) {
	h.span = max(h.span, book.Second)
	h.put(point{at, p})
	for len(h.points) > historyMax {
		finer := h.points
		h.points, h.span = finer[:0], 2*h.span
		for _, p := range finer {
			h.put(p)
		}
	}
}

func (h *history) put(p point) {
	last := len(h.points) - 1
	if last > 0 && h.points[last].time/h.span == p.time/h.span {
		h.points[last] = p
	} else {
		h.points = append(h.points, p)
	}
}
