package bench

import (
	"testing"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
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
			if _, err := timeBook(bookCommands(w.Make()), published[w.Name]); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func BenchmarkMatch(b *testing.B) {
	for _, w := range yardstick.Workloads {
		b.Run(w.Name, func(b *testing.B) {
			messages := w.Make()
			commands := bookCommands(messages)
			baseline, want := timeTextbook(messages)
			var passes []float64
			for b.Loop() {
				perMessage, err := timeBook(commands, want)
				if err != nil {
					b.Fatal(err)
				}
				passes = append(passes, perMessage)
			}
			b.ReportMetric(Median(passes), "ns/op")
			b.ReportMetric(Median(passes)/baseline, "ratio")
		})
	}
}
