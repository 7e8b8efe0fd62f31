package book

import (
	"fmt"
	"strings"
	"testing"
)

func TestOpenTradesWhatCollectLeftCrossed(t *testing.T) {
	iceberg := limit(1, Sell, 500, 990*Cent)
	iceberg.Order.Show = 100
	for name, c := range map[string]struct {
		orders    []*Command
		reference Price
		want      string
	}{
		"at the reference": {
			[]*Command{limit(1, Buy, 100, 1010*Cent), limit(2, Sell, 100, 990*Cent)}, 10 * Dollar, "1<-2 100@10.00 [0.00 0.00]"},
		"within the limits": {
			[]*Command{limit(1, Buy, 100, 1010*Cent), limit(2, Sell, 100, 990*Cent)}, 50 * Dollar, "1<-2 100@10.10 [0.00 0.00]"},
		"no better order is left": {
			[]*Command{limit(1, Buy, 100, 1005*Cent), limit(2, Buy, 100, 1010*Cent), limit(3, Sell, 100, 990*Cent)}, 10 * Dollar,
			"2<-3 100@10.05 [10.05 0.00]"},
		"a reserve and a market order": {
			[]*Command{iceberg, limit(2, Buy, 300, Market)}, NoPrice, "2<-1 100@9.90 2<-1 200@9.90 [0.00 9.90]"},
		"market orders alone": {[]*Command{limit(1, Buy, 100, Market), limit(2, Sell, 100, Market)}, NoPrice, "[0.00 0.00]"},
		"not crossed":         {[]*Command{limit(1, Buy, 100, 990*Cent), limit(2, Sell, 100, 1010*Cent)}, 10 * Dollar, "[9.90 10.10]"},
	} {
		b := newBook(t, Rules{Tick: Cent}, 10)
		b.Collect()
		for _, o := range c.orders {
			b.Apply(o, nil)
		}
		var got strings.Builder
		for _, e := range b.Open(c.reference, nil) {
			if buyer, seller := e.Parties(); e.Kind == Traded {
				fmt.Fprintf(&got, "%d<-%d %d@%v ", buyer.ID, seller.ID, e.Qty, e.Price)
			}
		}
		if fmt.Fprint(&got, b.BBO()); got.String() != c.want {
			t.Errorf("%s: got %s, want %s", name, &got, c.want)
		}
		check(t, b)
	}
}

func TestNoBookOpensCrossed(t *testing.T) {
	for seed := range uint64(200) {
		b := newBook(t, Rules{Canadian: seed%2 == 0, PrevClose: 10 * Dollar}, 1000)
		b.Collect()
		b.ApplyBatch(randomCommands(seed, 200, true), nil)
		b.Open([...]Price{NoPrice, 10 * Dollar, 1, Market, -1}[seed%5], nil)
		check(t, b)
	}
}
