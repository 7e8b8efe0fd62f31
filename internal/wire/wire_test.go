package wire

import (
	"testing"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/internal/config"
)

func TestATrialTimesEveryRequestButTheWarmUp(t *testing.T) {
	for _, durability := range []config.Durability{config.Write, config.Sync} {
		ours, echo, err := trial{durability: durability, rate: 5000, requests: 40, passes: 2}.run(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		if result := ours.compare("wire", 50, echo); result.Latency.TotalCount() != 72 || result.BaselineLatency.TotalCount() != 72 {
			t.Errorf("%d samples beside %d", result.Latency.TotalCount(), result.BaselineLatency.TotalCount())
		}
	}
}

// BenchmarkWire is for profiling; `lastcall bench` gives the same figures.
func BenchmarkWire(b *testing.B) {
	for b.Loop() {
		results, err := Benchmark(bench.Options{Quick: testing.Short()})
		if err != nil {
			b.Fatal(err)
		}
		for _, r := range results {
			b.ReportMetric(r.Value, r.Name+"-ns")
			b.ReportMetric(r.Ratio, r.Name+"-ratio")
		}
	}
}
