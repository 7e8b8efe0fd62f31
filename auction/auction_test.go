package auction

import (
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lastcall/lastcall/book"
)

// The prices straddle $0.50, where the tick changes, and include half ticks.
func TestPriceIsTheBestOfEveryTick(t *testing.T) {
	type order struct {
		side  book.Side
		level book.Level
		call  bool
	}
	prices := rapid.Map(rapid.Int32Range(180, 230), func(n int32) book.Price { return book.Price(n * 25) })
	rapid.Check(t, func(t *rapid.T) {
		var in Interest
		orders := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) order {
			side, price := book.Side(rapid.IntRange(0, 1).Draw(t, "side")), prices.Draw(t, "price")
			if rapid.IntRange(0, 4).Draw(t, "at market") == 0 {
				price = [...]book.Price{book.Market, book.NoPrice}[side]
			}
			return order{side, book.Level{Price: price, Volume: book.Volume(rapid.IntRange(1, 3).Draw(t, "volume"))}, rapid.Bool().Draw(t, "call")}
		}), 0, 10).Draw(t, "orders")
		for _, o := range orders {
			in.Add(o.side, []book.Level{o.level}, o.call)
		}
		reference, within := prices.Draw(t, "reference"), Range{prices.Draw(t, "low") - 500, prices.Draw(t, "high") + 500}

		var ticks []Result
		for p := within.Low; p <= within.High; p += 25 {
			var all, call [2]book.Volume
			for _, o := range orders {
				if o.side.Reaches(o.level.Price, p) {
					if all[o.side] += o.level.Volume; o.call {
						call[o.side] += o.level.Volume
					}
				}
			}
			if volume := min(all[0], all[1]); book.Canadian.On(p) && volume > 0 {
				ticks = append(ticks, Result{p, volume, max(0, call[0]-all[1]) + max(0, call[1]-all[0])})
			}
		}
		tests := func(a, b Result) []int {
			return []int{
				cmp.Compare(b.Volume, a.Volume), cmp.Compare(a.Imbalance, b.Imbalance),
				cmp.Compare(distance(a.Price, reference), distance(b.Price, reference)), cmp.Compare(b.Price, a.Price),
			}
		}
		slices.SortFunc(ticks, func(a, b Result) int { return cmp.Or(tests(a, b)...) })
		var want Result
		var decider Criterion
		if len(ticks) > 0 {
			want, decider = ticks[0], MostVolume
		}
		if len(ticks) > 1 {
			decider += Criterion(slices.Index(tests(ticks[0], ticks[1]), -1))
		}
		if got := in.Price(book.Canadian, reference, within); got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
		if _, got := in.Explain(book.Canadian, reference, within); got != decider {
			t.Fatalf("decided by test %d, want %d", got, decider)
		}
	})
}

func TestCandidatesAreAsFewAsLevels(t *testing.T) {
	var in Interest
	in.Add(book.Buy, []book.Level{{Price: book.MaxPrice, Volume: 100}}, true)
	in.Add(book.Sell, []book.Level{{Price: 1, Volume: 100}}, true)
	got, _ := in.Explain(1, book.Dollar, AllPrices())
	if want := []Candidate{{AllPrices(), 100, 100, 0}}; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestEveryMethodTradesTheSmallerSideInFull(t *testing.T) {
	var a Allocator
	rapid.Check(t, func(t *rapid.T) {
		method := Method(rapid.IntRange(0, 2).Draw(t, "method"))
		var sides [2][]Order
		var totals [2]book.Qty
		open := map[book.Handle]book.Qty{}
		for k := range rapid.IntRange(0, 30).Draw(t, "orders") {
			side := rapid.IntRange(0, 1).Draw(t, "side")
			o := Order{
				Seq: uint64(k), Handle: book.Handle(k + 1), Price: book.Price(rapid.IntRange(1, 3).Draw(t, "price")),
				Qty: book.Qty(rapid.IntRange(1, 5).Draw(t, "qty")), Broker: book.Broker(rapid.IntRange(0, 2).Draw(t, "broker")),
				Class: Class(rapid.IntRange(0, int(Last)).Draw(t, "class")),
			}
			// Class Q cannot be executable on both sides: their limits lie either side of the reference.
			if o.Class == AtOwnLimit && side == 1 {
				o.Class = Visible
			}
			sides[side], totals[side], open[o.Handle] = append(sides[side], o), totals[side]+o.Qty, o.Qty
		}
		var traded book.Qty
		for _, f := range a.Allocate(nil, method, sides[0], sides[1]) {
			traded, open[f.Buy], open[f.Sell] = traded+f.Qty, open[f.Buy]-f.Qty, open[f.Sell]-f.Qty
		}
		if want := min(totals[0], totals[1]); traded != want {
			t.Fatalf("%d shares traded, want %d", traded, want)
		}
		for _, o := range slices.Concat(sides[0], sides[1]) {
			if o.Qty < 0 || o.Qty != open[o.Handle] {
				t.Fatalf("order %d has %d left, and its fills leave %d", o.Handle, o.Qty, open[o.Handle])
			}
		}
	})
}
