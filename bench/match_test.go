package bench

import (
	"testing"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
)

func TestBookAndMarketMakeTheYardsticksFills(t *testing.T) {
	published := map[string]fills{
		"churn-still":   {797, 0x7bafbd3a536750ad},
		"churn-normal":  {70134, 0x6b6a53355108c9e5},
		"churn-crash":   {70113, 0x98fda003e35a2238},
		"standing-5k":   {162156, 0x21af523bd14f38b0},
		"standing-500k": {104130, 0xf0091f69c790f60a},
	}
	for _, w := range yardstick.Workloads {
		t.Run(w.Name, func(t *testing.T) {
			if testing.Short() && w.Name != "standing-5k" {
				t.Skip("two million messages")
			}
			f, err := newFlow(w.Make())
			if err != nil {
				t.Fatal(err)
			}
			f.fills = published[w.Name]
			if _, err := timeBook(bookCommands(f.messages), f.fills); err != nil {
				t.Errorf("the book: %v", err)
			}
			if _, err := f.timeMarket(applyAll); err != nil {
				t.Errorf("the market: %v", err)
			}
		})
	}
}

func mustFlow(t testing.TB) func(*flow, error) *flow {
	return func(f *flow, err error) *flow {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		f.timeTextbook()
		return f
	}
}

func TestMarketMakesTheTextbooksFillsUnderStress(t *testing.T) {
	const messages = 100_000
	made := mustFlow(t)
	for name, f := range map[string]*flow{
		"trend": made(newFlow(trending(4 * messages))), "ids": made(newFlow(patternedIDs(messages))),
		"deep level": made(newFlow(deepLevel(messages, messages/4))), "many symbols": made(manySymbols(4 * messages)),
	} {
		if _, err := f.timeMarket(applyAll); err != nil || f.fills.count == 0 {
			t.Errorf("%s: %d fills, %v", name, f.fills.count, err)
		}
	}
}

func TestUntradedOrdersChangeNothing(t *testing.T) {
	for _, c := range untradedCases {
		if _, err := c.time(500); err != nil {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}

func BenchmarkMatch(b *testing.B) {
	for _, w := range yardstick.Workloads {
		b.Run(w.Name, func(b *testing.B) {
			f := mustFlow(b)(newFlow(w.Make()))
			reportMedian(b, func() (float64, error) { return f.timeMarket(applyAll) })
		})
	}
}

func BenchmarkMatchCSE(b *testing.B) {
	f, err := newVenueFlow(2_000_000)
	if err != nil {
		b.Fatal(err)
	}
	reportMedian(b, func() (float64, error) { return f.timeMarket(applyAll) })
}

func BenchmarkEngine(b *testing.B) {
	for _, name := range []string{"churn-normal", "standing-5k"} {
		b.Run(name, func(b *testing.B) { reportMedian(b, mustFlow(b)(newFlow(workload(name))).timeEngine) })
	}
	b.Run("many-symbols", func(b *testing.B) { reportMedian(b, mustFlow(b)(manySymbols(2_000_000)).timeEngine) })
}

func BenchmarkImbalance(b *testing.B) {
	commands := closingInterest(1, 10_000)
	reportMedian(b, func() (float64, error) { return timeImbalance(commands) })
}

func BenchmarkCall(b *testing.B) {
	commands := closingInterest(1000, 1000)
	reportMedian(b, func() (float64, error) { return timeCall(commands, 1000) })
}

func BenchmarkPipeline(b *testing.B) {
	f := mustFlow(b)(newFlow(workload("churn-normal")))
	reportMedian(b, func() (float64, error) { return f.timePartitions(Options{}, oneThread(0)) })
}

func reportMedian(b *testing.B, pass func() (float64, error)) {
	var passes []float64
	for b.Loop() {
		value, err := pass()
		if err != nil {
			b.Fatal(err)
		}
		passes = append(passes, value)
	}
	b.ReportMetric(Median(passes), "ns/op")
}

func TestCloseBenchmarksAccountForEveryShare(t *testing.T) {
	if _, err := timeCall(closingInterest(5, 1000), 5); err != nil {
		t.Error(err)
	}
	if _, err := timeImbalance(closingInterest(1, 1000)); err != nil {
		t.Error(err)
	}
}
