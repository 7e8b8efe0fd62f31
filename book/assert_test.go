//go:build race || purego

package book

import (
	"fmt"
	"strings"
	"testing"
)

func TestTheCheckedBuildStopsAtABrokenInvariant(t *testing.T) {
	for invariant, damage := range map[string]func(s *Store, resting *order){
		"dummy slot":            func(s *Store, _ *order) { s.orders[dummySlot].filled = 1 },
		"no trade breaks":       func(_ *Store, o *order) { o.price = 2 * Dollar },
		"a buyer and a seller":  func(_ *Store, o *order) { o.side = Buy },
		"is in the id index":    func(s *Store, o *order) { *s.find(o.id) = 0 },
		"shares that are open":  func(_ *Store, o *order) { o.open = 0 },
		"the room is within":    func(s *Store, _ *order) { s.room += 5 },
		"the dummy level stays": func(s *Store, _ *order) { s.prices.level(0).volume = 1 },
	} {
		t.Run(invariant, func(t *testing.T) {
			b := newBook(t, Rules{}, 10)
			b.Apply(limit(1, Sell, 100, Dollar), nil)
			damage(b.store, &b.store.orders[*b.store.find(1)])
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, invariant) {
					t.Errorf("the panic is %s", got)
				}
			}()
			b.Apply(limit(2, Buy, 100, Dollar), nil)
		})
	}
}
