package reference_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/market"
)

// Each file is the real book just before a call, with the exchange's own trades as its expectations.
func TestTheRealShanghaiCalls(t *testing.T) {
	for name, trades := range map[string]int{"sse-600519-open.txt": 334, "sse-600519-close.txt": 212} {
		file, err := os.ReadFile(testenv.MarketData(t, name))
		if err != nil {
			t.Fatal(err)
		}
		days, names := readScript(t, string(file))
		m, err := market.New(market.Config{MaxOrders: len(days.commands)})
		if err != nil {
			t.Fatal(err)
		}
		var events []book.Event
		for _, c := range days.commands {
			events = m.ApplyWith(&c, days.appendages[c], events)
		}
		for _, fault := range faults(string(file), asFields(t, names, events)) {
			t.Errorf("%s: %s", name, fault)
		}
		made := len(slices.DeleteFunc(events, func(e book.Event) bool { return e.Kind != book.Traded }))
		if listed := strings.Count(string(file), "#> trade"); made != trades || listed != trades {
			t.Errorf("%s lists %d trades and the market made %d, where the exchange made %d", name, listed, made, trades)
		}
	}
}
