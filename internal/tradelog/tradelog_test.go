package tradelog

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/book"
)

func TestAnyTradeCanBeBroken(t *testing.T) {
	const trades = 3*heldMost + 5
	empty := t.TempDir()
	for directory, held := range map[string]int{empty: 5, filepath.Join(empty, "missing"): trades} {
		t.Setenv("TMPDIR", directory)
		random := rand.New(rand.NewPCG(1, 2))
		var log Log
		var standing []Trade
		for n := range trades {
			// The numbers of two symbols rise at different rates, so the pages' ranges overlap.
			symbol := book.Symbol(1 + n%2)
			trade := Trade{Match: uint64(2*n*int(symbol) + n%2), Shares: 100, Price: book.Price(n + 1), Symbol: symbol, IsSale: n%5 != 0}
			log.Add(trade)
			standing = append(standing, trade)
		}
		for range 500 {
			i := []int{0, random.IntN(len(standing)), len(standing) - 1}[random.IntN(3)]
			want := Break{Trade: standing[i], WasLast: standing[i].IsSale}
			standing = slices.Delete(standing, i, i+1)
			for k, sale := range slices.Backward(standing) {
				if sale.IsSale && sale.Symbol == want.Symbol {
					want.LastSale, want.WasLast = sale.Price, want.WasLast && k < i
					break
				}
			}
			if got, err := log.Break(want.Match); err != nil || !slices.Equal(got, []Break{want}) {
				t.Fatalf("got %+v and %v, want %+v", got, err, want)
			}
			if again, err := log.Break(want.Match); err != nil || len(again) > 0 {
				t.Fatalf("breaking it again gives %+v and %v", again, err)
			}
		}
		if left, _ := os.ReadDir(empty); len(log.records.held) != held || len(left) > 0 {
			t.Errorf("memory holds %d trades, not %d, and the directory %v", len(log.records.held), held, left)
		}
		log.Clear()
	}
}

func TestBreaksOfCallsAndOfTradesInParts(t *testing.T) {
	var log Log
	for i, shares := range []book.Volume{500, 100, 70, 30} {
		log.Add(Trade{Match: uint64(min(i, 2)), Shares: shares, Price: book.Price(1 + i/2), Symbol: 1, IsCall: true})
	}
	expect := func(want ...[2]book.Volume) func([]Break, error) {
		return func(breaks []Break, err error) {
			t.Helper()
			var got [][2]book.Volume
			for _, b := range breaks {
				got = append(got, [2]book.Volume{b.Shares, b.Left})
			}
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("the shares broken and left are %v, not %v; %v", got, want, err)
			}
		}
	}
	expect([2]book.Volume{300, 200})(log.BreakInCall(1, 1, 300))
	expect([2]book.Volume{100, 0}, [2]book.Volume{150, 50})(log.BreakInCall(1, 1, 250))
	expect([2]book.Volume{50, 0})(log.BreakInCall(1, 1, 80))
	expect()(log.BreakInCall(2, 2, 10))
	expect([2]book.Volume{30, 0}, [2]book.Volume{70, 0})(log.Break(2))
}
