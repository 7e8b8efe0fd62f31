package book

import (
	"fmt"
	"slices"
)

// TickTable gives the tick for each range of prices. The first row starts at a price of zero, each later row starts
// higher, and the unused rows at the end are empty.
type TickTable [24]TickRow

// TickRow gives the tick that applies from the price From up to the From of the next row. From is a multiple both of
// this row's tick and of the previous row's.
type TickRow struct{ From, Tick Price }

// Rows returns the rows that are in use.
func (t *TickTable) Rows() []TickRow { return usedRows(t[:]) }

// RowError is the first fault of a TickTable or a LotTable.
type RowError struct {
	Row   int // from 0
	Cause string
}

func (e *RowError) Error() string { return fmt.Sprintf("row %d: %s", e.Row+1, e.Cause) }

// Validate returns a *RowError for the first row that cannot be used.
func (t *TickTable) Validate() error {
	for k, row := range t.Rows() {
		before := t[max(k-1, 0)]
		switch {
		case !risesFromZero(k, before.From, row.From):
			return &RowError{k, mustRise}
		case row.Tick < 1 || row.Tick > maxTick:
			return &RowError{k, "a tick must be from 0.0001 to 100"}
		case row.From%row.Tick != 0 || row.From%before.Tick != 0:
			return &RowError{k, "a row must start on its own tick, and on that of the row before"}
		}
	}
	return nil
}

// Validate returns a *RowError for the first row that cannot be used.
func (t *LotTable) Validate() error {
	for k, row := range t.Rows() {
		switch {
		case !risesFromZero(k, t[max(k-1, 0)].From, row.From):
			return &RowError{k, mustRise}
		case !row.Lot.Valid():
			return &RowError{k, "a lot must be from 1 to 999,999,999"}
		}
	}
	return nil
}

const mustRise = "the first row must be from 0, and each later one from a higher price"

func risesFromZero(row int, before, from Price) bool {
	if row == 0 {
		return from == 0
	}
	return from > before && from.Valid()
}

// Grid is the prices that a book's limits may have. The zero value is the Canadian grid.
type Grid struct {
	ticks Ticks
	rows  []TickRow // nil unless it takes a table to describe it
}

// Grid returns the grid of these ticks.
func (t Ticks) Grid() Grid { return Grid{ticks: t} }

// Grid returns the grid of a valid table.
func (t TickTable) Grid() Grid {
	switch {
	case t == canadianTicks:
		return Canadian.Grid()
	case len(t.Rows()) <= 1:
		return Ticks(max(t[0].Tick, 1)).Grid()
	}
	return Grid{Ticks(t[0].Tick), slices.Clone(t.Rows())}
}

// At returns the size of a tick at a price.
func (g Grid) At(p Price) Price { return g.around(p).At(p) }

// around returns ticks that are the grid's from p down to the tick below and up to the tick above.
func (g Grid) around(p Price) Ticks {
	if g.rows == nil {
		return g.ticks
	}
	return Ticks(g.rows[g.rowOf(p)].Tick)
}

func (g Grid) rowOf(p Price) int {
	k := len(g.rows) - 1
	for k > 0 && p < g.rows[k].From {
		k--
	}
	return k
}

// Lowest returns the lowest valid price.
func (g Grid) Lowest() Price { return g.ticks.Lowest() }

// Floor returns the highest tick at or below p, or NoPrice if there is none.
func (g Grid) Floor(p Price) Price { return g.around(p).Floor(p) }

// Ceil returns the lowest tick at or above p. Past the highest tick it returns that tick.
func (g Grid) Ceil(p Price) Price { return g.around(p).Ceil(p) }

// Nearest returns the tick that is nearest to p. If two are equally near, it returns the higher.
func (g Grid) Nearest(p Price) Price {
	below, above := g.Floor(p), g.Ceil(p)
	if below != NoPrice && p-below < above-p {
		return below
	}
	return above
}

// On reports whether p is a valid price on a tick.
func (g Grid) On(p Price) bool { return g.around(p).On(p) }

// Within returns the most aggressive tick that a limit of this side reaches.
func (g Grid) Within(s Side, limit Price) Price { return g.around(limit).Within(s, limit) }

// onHalf reports whether p is a valid limit for a dark order.
func (g Grid) onHalf(p Price) bool {
	return p.Valid() && p >= g.Lowest() && 2*int64(p)%int64(g.At(p)) == 0
}

// behind returns the next tick that is less aggressive than p for the side.
// Off either end of the grid it returns a price that is not Valid and that no limit of the other side reaches.
func (g Grid) behind(s Side, p Price) Price {
	if s == Buy {
		return g.Floor(p - 1)
	}
	if next := g.Ceil(p + 1); next > p {
		return next
	}
	return MaxPrice + 1
}

// step returns the largest price that divides every tick of the grid.
func (g Grid) step() Price {
	step := g.Lowest()
	for _, row := range g.rows {
		for rest := row.Tick; rest != 0; {
			step, rest = rest, step%rest
		}
	}
	return step
}

// stretch is a part of a grid that has two ticks at most: one below split, and one from there.
type stretch struct{ low, split, high Price }

// stretchAround returns the stretch that holds a price, with the neighbouring row that is nearer to it.
func (g Grid) stretchAround(p Price) stretch {
	if g.rows == nil {
		return stretch{1, halfDollar, MaxPrice}
	}
	upper := g.rowOf(p)
	if upper == 0 || upper+1 < len(g.rows) && g.rows[upper+1].From-p < p-g.rows[upper].From {
		upper++
	}
	s := stretch{max(g.rows[upper-1].From, 1), g.rows[upper].From, MaxPrice}
	if upper+1 < len(g.rows) {
		s.high = g.rows[upper+1].From - 1
	}
	return s
}
