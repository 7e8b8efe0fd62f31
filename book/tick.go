package book

// Ticks is a symbol's price grid: one tick at every price, or Canadian.
type Ticks Price

// Canadian is the grid of rule N2: $0.005 below $0.50 and $0.01 from there.
const Canadian Ticks = 0

const (
	halfCent   = Cent / 2
	halfDollar = Dollar / 2
)

// At returns the size of a tick at a price.
func (t Ticks) At(p Price) Price {
	switch {
	case t != Canadian:
		return Price(t)
	case p < halfDollar:
		return halfCent
	}
	return Cent
}

// Lowest returns the lowest valid price.
func (t Ticks) Lowest() Price { return t.At(0) }

// Floor returns the highest tick at or below p, or NoPrice if there is none.
func (t Ticks) Floor(p Price) Price {
	p = min(max(p, 0), MaxPrice)
	return p - p%t.At(p)
}

// Ceil returns the lowest tick at or above p. Past the highest tick it returns that tick.
func (t Ticks) Ceil(p Price) Price {
	p = max(p, 1)
	floor := t.Floor(p)
	if floor == p || floor > MaxPrice-t.At(p) {
		return floor
	}
	return floor + t.At(p)
}

// On reports whether p is a valid price on a tick.
func (t Ticks) On(p Price) bool { return p.Valid() && p%t.At(p) == 0 }

// Within returns the most aggressive tick that a limit of this side reaches.
func (t Ticks) Within(s Side, limit Price) Price {
	if s == Buy {
		return t.Floor(limit)
	}
	return t.Ceil(limit)
}

// tickLimit returns how far past the opposite quote an order may go (rule L3).
func tickLimit(quote Price) Price {
	switch {
	case quote < Dollar:
		return 10 * Cent
	case quote < 5*Dollar:
		return 25 * Cent
	case quote < 50*Dollar:
		return 50 * Cent
	case quote < 100*Dollar:
		return Dollar
	}
	return 5 * Dollar
}
