package web

import "github.com/lastcall/lastcall/book"

// barsMax is the most bars in a history. When it is passed, they are merged into bars of the next longer span.
const barsMax = 512

// barSpans each divide the next, so that bars merge exactly. A whole day has fewer than barsMax of the last.
var barSpans = [...]book.Time{book.Second, 5 * book.Second, 15 * book.Second, book.Minute, 5 * book.Minute}

// history is a symbol's trades through the day, for a chart.
type history struct {
	bars      []bar
	coarsened int // so many times
}

// bar sums up the trades in one span of time.
type bar struct {
	start                  book.Time
	open, high, low, close book.Price
}

func (h *history) span() book.Time { return barSpans[h.coarsened] }

func (h *history) add(at book.Time, p book.Price) {
	h.merge(bar{at, p, p, p, p})
	for len(h.bars) > barsMax {
		finer := h.bars
		h.bars = finer[:0]
		h.coarsened++
		for _, b := range finer {
			h.merge(b)
		}
	}
}

func (h *history) merge(b bar) {
	b.start -= b.start % h.span()
	if len(h.bars) == 0 || h.bars[len(h.bars)-1].start < b.start {
		h.bars = append(h.bars, b)
		return
	}
	last := &h.bars[len(h.bars)-1]
	last.high, last.low, last.close = max(last.high, b.high), min(last.low, b.low), b.close
}
