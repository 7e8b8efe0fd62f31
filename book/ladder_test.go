package book

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestDepthFollowsOrdersAtAnyPrices(t *testing.T) {
	for name, price := range map[string]func(r *rand.Rand, k int) Price{
		"everywhere":    func(r *rand.Rand, _ int) Price { return 1 + Price(r.Int32N(int32(MaxPrice))) },
		"trending":      func(r *rand.Rand, k int) Price { return 1 + Price(k*997+r.IntN(100)) },
		"at both ends":  func(r *rand.Rand, _ int) Price { return [...]Price{1, MaxPrice - 63}[r.IntN(2)] + Price(r.IntN(64)) },
		"across a node": func(r *rand.Rand, _ int) Price { return 1<<23 + Price(r.IntN(200)-100) },
	} {
		for side := range NoSide {
			r, b := rand.New(rand.NewPCG(9, uint64(side))), newBook(t, Rules{}, 300)
			live, volumes := map[OrderID]Price{}, map[Price]Volume{}
			for k := range 20_000 {
				id := OrderID(r.IntN(1 + k/500%2*299))
				if p, ok := live[id]; ok {
					b.Apply(&Command{Op: Cancel, ID: id}, nil)
					if delete(live, id); volumes[p] == 1 {
						delete(volumes, p)
					} else {
						volumes[p]--
					}
				} else {
					live[id] = price(r, k)
					volumes[live[id]]++
					b.Apply(limit(id, side, 1, live[id]), nil)
				}
				if k%16 > 2 {
					continue
				}
				var want []Level
				for _, p := range slices.Sorted(maps.Keys(volumes)) {
					want = append(want, Level{p, volumes[p]})
				}
				if side == Buy {
					slices.Reverse(want)
				}
				if got := b.AppendDepth(nil, side, 1000); !slices.Equal(got, want) {
					t.Fatalf("%s, side %d, step %d: depth %v, want %v", name, side, k, got, want)
				}
				check(t, b)
			}
			// 20,000 prices have been used, but never more than 300 at once.
			if leaves := cap(b.store.prices.leaves); leaves > 1000 {
				t.Errorf("%s: %d leaves are held", name, leaves)
			}
		}
	}
}

func TestANewTickAndARemovalGiveTheirLevelsBack(t *testing.T) {
	b := newBook(t, Rules{Tick: Cent}, 10)
	prices := &b.store.prices
	inUse := func() int { return cap(prices.leaves) - prices.spareLeaves + cap(prices.nodes) - prices.spareNodes }
	empty := inUse()
	b.Apply(&Command{ID: 1, Order: Order{Side: Buy, Qty: 100, Price: 10 * Dollar}}, nil)
	withOneOrder := inUse()
	hostedBook{b}.Shut()
	hostedBook{b}.Relist(Rules{Tick: 5 * Cent}, nil)
	if inUse() != withOneOrder {
		t.Errorf("one order holds %d leaves and nodes after a new tick, and held %d before", inUse(), withOneOrder)
	}
	hostedBook{b}.CancelAll(SymbolDelisted, nil)
	hostedBook{b}.Remove()
	if inUse() != empty {
		t.Errorf("%d leaves and nodes are in use after the removal, want %d", inUse(), empty)
	}
}

func TestDivisorIsExact(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int32{1, 2, 3, 25, 50, 64, 100, 500, 1000, 999_983, int32(MaxQty)} {
		d := newDivisor(n)
		for range 20_000 {
			near := r.Int32() / n * n
			for _, x := range []int32{0, near, max(near-1, 0), max(near+1, 0), r.Int32(), int32(Market)} {
				if int32(d.into(x)) != x/n || d.divides(x) != (x%n == 0) {
					t.Fatalf("%d ÷ %d gave %d, exact %v", x, n, d.into(x), d.divides(x))
				}
			}
		}
	}
}
