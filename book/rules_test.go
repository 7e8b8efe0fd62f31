package book

import (
	"slices"
	"testing"
)

func TestEachCanadianSwitchWorksAlone(t *testing.T) {
	// The buyer's own broker has the later offer, and the last offer is past the tick limit.
	sellersMet := func(r Rules) (sellers []OrderID) {
		r.PrevClose = 10 * Dollar
		b, err := New(r, Memory{MaxOrders: 8})
		if err != nil {
			t.Fatal(err)
		}
		events := b.ApplyBatch([]Command{
			{ID: 1, Order: Order{Side: Sell, Qty: 100, Price: 10 * Dollar, Broker: 1}},
			{ID: 2, Order: Order{Side: Sell, Qty: 100, Price: 10 * Dollar, Broker: 7}},
			{ID: 3, Order: Order{Side: Sell, Qty: 100, Price: 11 * Dollar}},
			{ID: 4, Order: Order{Side: Buy, Qty: 300, Price: Market, Broker: 7}},
		}, nil)
		for _, e := range events {
			if e.Kind == Traded {
				sellers = append(sellers, e.Contra)
			}
		}
		return sellers
	}
	for rules, want := range map[Rules][]OrderID{
		{}: {1, 2, 3}, {BrokerPreference: true}: {2, 1, 3}, {TickLimit: true}: {1, 2}, {Canadian: true}: {2, 1}, CanadianRules(): {2, 1},
	} {
		if got := sellersMet(rules); !slices.Equal(got, want) {
			t.Errorf("under %+v the buyer met %v, not %v", rules, got, want)
		}
	}
}
