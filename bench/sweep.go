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
func PipelineSweep(o Options) ([]Step, error) {
	flow, err := newChurn(latencyOrders)
	if err != nil {
		return nil, err
	}
	var steps []Step
	samples := make([]int64, len(flow.commands))
	for _, interval := range []time.Duration{4000, 2000, 1000, 500, 250, 160, 100} {
		step := Step{Rate: int(time.Second / interval)}
		var passes latencies
		for range o.passes() / 3 {
			if err := flow.offer(interval, samples); err != nil {
				return steps, fmt.Errorf("the pipeline at %d a second: %w", step.Rate, err)
			}
			passes.add(samples)
		}
		_, step.Latency = passes.percentile(50)
		steps = append(steps, step)
	}
	return steps, nil
}
