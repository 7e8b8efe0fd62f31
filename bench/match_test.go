package bench

import (
	"testing"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
)

func TestBookMakesTheYardsticksFills(t *testing.T) {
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
			if _, err := timeBook((*book.Book).ApplyBatch, bookCommands(w.Make()), published[w.Name]); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestBookMakesTheTextbooksFillsUnderStress(t *testing.T) {
	const messages = 100_000
	for name, flow := range map[string][]yardstick.Message{
		"trend": trending(messages), "ids": patternedIDs(messages), "deep level": deepLevel(messages, messages/4),
	} {
		_, want := timeTextbook(flow)
		if _, err := timeBook((*book.Book).ApplyBatch, bookCommands(flow), want); err != nil || want.count == 0 {
			t.Errorf("%s: %d fills, %v", name, want.count, err)
		}
	}
}

func BenchmarkMatch(b *testing.B) {
	for _, w := range yardstick.Workloads {
		b.Run(w.Name, func(b *testing.B) {
			messages := w.Make()
			commands := bookCommands(messages)
			baseline, want := timeTextbook(messages)
			b.ReportMetric(reportMedian(b, func() (float64, error) { return timeBook((*book.Book).ApplyBatch, commands, want) })/baseline, "ratio")
		})
	}
}

func BenchmarkMatchCSE(b *testing.B) {
	setup, flow := listings(venueSymbols), venueFlow(2_000_000)
	reportMedian(b, func() (float64, error) { return timeMarket(setup, flow, new(fills)) })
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
	flow, err := newChurn(1_000_000)
	if err != nil {
		b.Fatal(err)
	}
	reportMedian(b, func() (float64, error) { return flow.timePartitions(Options{}, engine.Layouts(1, engine.Park)...) })
}

func reportMedian(b *testing.B, pass func() (float64, error)) float64 {
	var passes []float64
	for b.Loop() {
		value, err := pass()
		if err != nil {
			b.Fatal(err)
		}
		passes = append(passes, value)
	}
	b.ReportMetric(Median(passes), "ns/op")
	return Median(passes)
}

func TestCloseBenchmarksAccountForEveryShare(t *testing.T) {
	if _, err := timeCall(closingInterest(5, 1000), 5); err != nil {
		t.Error(err)
	}
	if _, err := timeImbalance(closingInterest(1, 1000)); err != nil {
		t.Error(err)
	}
}
