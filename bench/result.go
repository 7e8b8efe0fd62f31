package bench

import (
	"slices"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// Result is one line of the benchmark table. Value and Baseline are in Unit.
type Result struct {
	Name     string  `json:"name"`
	Value    float64 `json:"value"`
	Unit     string  `json:"unit"`
	Baseline float64 `json:"baseline"`
	Ratio    float64 `json:"ratio"`

	// Latency and BaselineLatency hold the samples behind a percentile, in nanoseconds; otherwise they are nil.
	Latency         *hdrhistogram.Histogram `json:"-"`
	BaselineLatency *hdrhistogram.Histogram `json:"-"`
}

// Compare returns the result of measuring value beside baseline.
func Compare(name, unit string, value, baseline float64) Result {
	return Result{Name: name, Value: value, Unit: unit, Baseline: baseline, Ratio: value / baseline}
}

// Options says how long a benchmark may run. Each benchmark is a func(Options) ([]Result, error),
// and fails if its own output is wrong.
type Options struct {
	// Quick takes fewer and shorter passes, so that the whole table needs under 40 seconds.
	Quick bool
	// Dir is where journals go; empty is the system's temporary directory.
	Dir string
	// Only names the results that are wanted. If it is empty, all are. A benchmark leaves out the work that only
	// unwanted results need, but may still return those that cost nothing extra.
	Only []string
}

// Wants reports whether any of the named results is wanted.
func (o Options) Wants(names ...string) bool {
	return len(o.Only) == 0 || slices.ContainsFunc(names, func(name string) bool { return slices.Contains(o.Only, name) })
}

// Median returns the middle of the passes of a benchmark.
func Median(passes []float64) float64 {
	sorted := slices.Sorted(slices.Values(passes))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
