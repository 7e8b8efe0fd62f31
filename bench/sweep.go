package bench

import (
	"fmt"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// Step is the latency, in nanoseconds, at one rate of commands a second.
type Step struct {
	Rate    int
	Latency *hdrhistogram.Histogram
}

// PipelineSweep measures as PipelineLatency does, at rates from a quarter of a million to ten million a second.
// Its passes are short, so it shows where the pipeline saturates, and not its tail.
func PipelineSweep(o Options) ([]Step, error) {
	flow, err := newCycle(o.passes() * 50_000)
	if err != nil {
		return nil, err
	}
	var steps []Step
	samples := flow.newSamples()
	for _, interval := range []time.Duration{4000, 2000, 1000, 500, 250, 160, 100} {
		rate := int(time.Second / interval)
		if err := flow.offer(interval, samples); err != nil {
			return steps, fmt.Errorf("the pipeline at %d a second: %w", rate, err)
		}
		var pooled latencies
		pooled.add(samples)
		steps = append(steps, Step{rate, pooled.Histogram})
	}
	return steps, nil
}
