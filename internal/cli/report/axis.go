package report

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
)

// axis is a range that is never empty, and its labels.
type axis struct {
	min, max    float64
	ticks       []plot.Tick
	logarithmic bool
}

// span is the range of some values. The zero value has none.
type span struct {
	low, high float64
	any       bool
}

func (s *span) add(values ...float64) {
	for _, v := range values {
		if !s.any {
			*s = span{v, v, true}
		}
		s.low, s.high = min(s.low, v), max(s.high, v)
	}
}

func (s *span) addPrices(prices ...book.Price) {
	for _, p := range prices {
		if p.Valid() {
			s.add(float64(p))
		}
	}
}

// evenAxis has up to most ticks, at multiples of the least of some steps that allows it.
func evenAxis(low, high float64, most int, steps []float64, label func(float64) string) axis {
	a := axis{min: low, max: high}
	for _, step := range steps {
		if (high-low)/step < float64(most) {
			for n := math.Ceil(low / step); n*step <= high; n++ {
				a.ticks = append(a.ticks, plot.Tick{Value: n * step, Label: label(n * step)})
			}
			break
		}
	}
	return a
}

// roundNumbers are 1, 2, 5, 10, 20 and so on, past any volume.
var roundNumbers = func() (all []float64) {
	for power := range 19 {
		all = append(all, math.Pow10(power), 2*math.Pow10(power), 5*math.Pow10(power))
	}
	return all
}()

// priceAxis leaves a margin, given as a share of the span, on each side.
func priceAxis(s span, margin float64, most int) axis {
	pad := max((s.high-s.low)*margin, s.high/1000, 2)
	a := evenAxis(max(s.low-pad, 0), min(s.high+pad, float64(book.MaxPrice)), most, roundNumbers, func(v float64) string { return book.Price(v).String() })
	decimals := func(label string) int { return len(label) - strings.IndexByte(label, '.') }
	finest := 0
	for _, t := range a.ticks {
		finest = max(finest, decimals(t.Label))
	}
	for i, t := range a.ticks {
		a.ticks[i].Label += strings.Repeat("0", finest-decimals(t.Label))
	}
	return a
}

// sharesAxis labels sizes below zero as it does those above: the chart says which side they are.
func sharesAxis(low, high float64, most int) axis {
	return evenAxis(low, max(high, low+1), most, roundNumbers, func(v float64) string { return short(math.Abs(v)) })
}

// short gives a count in thousands, millions or billions.
func short(n float64) string {
	suffixes := []string{"", "k", "M", "B", "T"}
	for n >= 999.5 && len(suffixes) > 1 {
		n, suffixes = n/1000, suffixes[1:]
	}
	return strconv.FormatFloat(math.Round(n*100)/100, 'f', -1, 64) + suffixes[0]
}

func timeAxis(from, to book.Time) axis {
	var steps []float64
	for _, unit := range []book.Time{book.Second, book.Minute, book.Hour} {
		for _, n := range []book.Time{1, 2, 5, 10, 30} {
			steps = append(steps, float64(n*unit))
		}
	}
	const most = 7
	to = max(to, from+book.Second)
	return evenAxis(float64(from), float64(to), most, steps, func(v float64) string {
		if to-from < most*30*book.Second {
			return value.FormatTime(book.Time(v))
		}
		return clock(book.Time(v))
	})
}

// clock leaves out seconds where there are none.
func clock(t book.Time) string {
	if t%book.Minute == 0 {
		return t.String()[:len("16:00")]
	}
	return value.FormatTime(t)
}

// logAxis runs between the round numbers around a span of positive values.
func logAxis(s span, label func(float64) string) axis {
	a := axis{logarithmic: true}
	decadesOnly := s.high > 300*s.low
	for i, v := range roundNumbers {
		if decadesOnly && i%3 != 0 {
			continue
		}
		if v < s.low {
			a.ticks = a.ticks[:0]
		}
		a.ticks = append(a.ticks, plot.Tick{Value: v, Label: label(v)})
		if v > s.high && len(a.ticks) > 1 {
			break
		}
	}
	a.min, a.max = a.ticks[0].Value, a.ticks[len(a.ticks)-1].Value
	return a
}
