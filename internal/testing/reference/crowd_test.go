package reference_test

import (
	"math/rand/v2"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// TestOrdersFilledByAnAmendLeaveTheIndex needs more orders than the model can follow: the fault shows only where ids collide.
func TestOrdersFilledByAnAmendLeaveTheIndex(t *testing.T) {
	const pairs = 8192
	for _, name := range []string{"plain", "cse"} {
		venue, _ := market.VenueNamed(name)
		v, err := market.New(market.Config{Venue: venue, MaxOrders: 2 * pairs})
		if err != nil {
			t.Fatal(err)
		}
		apply := func(c market.Command, want book.EventKind) {
			t.Helper()
			c.Time, c.Symbol = 10*book.Hour, 1
			if answer, err := answerTo(&c, v.Apply(&c, nil)); answer.Kind != want {
				t.Fatalf("%s: %+v is answered %+v, %v", name, c, answer, err)
			}
		}
		apply(market.ListSymbol(0, 1, market.Listing{Name: market.NameOf("ABC"), PrevClose: 10 * book.Dollar}), market.Done)
		random, ids := rand.New(rand.NewPCG(1, 2)), make([]book.OrderID, 2*pairs)
		for i := range ids {
			side := book.Side(i / pairs)
			ids[i] = book.OrderID(random.Uint64())
			order := book.Order{Side: side, Qty: 100, Price: 10*book.Dollar + book.Price(side)*book.Cent}
			apply(market.Command{Kind: market.Enter, ID: ids[i], Order: order}, book.Accepted)
		}
		for _, i := range random.Perm(pairs) {
			apply(market.Command{Kind: market.Amend, ID: ids[i], Order: book.Order{Price: 10*book.Dollar + book.Cent}}, book.Amended)
		}
		for _, id := range ids {
			apply(market.Command{Kind: market.Cancel, ID: id}, book.Rejected)
		}
		if err := v.Check(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
