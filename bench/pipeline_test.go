package bench

import (
	"slices"
	"testing"
	"time"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/engine"
)

var unpinned = engine.Layout{{Stages: engine.Stages(), CPU: engine.Unpinned}}

func TestPipelineMakesTheYardsticksFills(t *testing.T) {
	flow := mustFlow(t)(newFlow(yardstick.Churn(5000, churnSwing)))
	o := Options{Dir: t.TempDir()}
	if _, err := flow.timePartitions(o, unpinned, unpinned); err != nil || flow.fills.count == 0 {
		t.Errorf("%d fills: %v", flow.fills.count, err)
	}
	flow.fills.digest++
	if _, err := flow.timePartitions(o, unpinned); err == nil {
		t.Error("a pass with other fills than the textbook's was taken")
	}
}

// A command that is due every nanosecond is soon late, and its lateness must count.
func TestLatencyRunsFromThePlannedTime(t *testing.T) {
	flow, err := newCycle(300_000)
	if err != nil {
		t.Fatal(err)
	}
	r, err := startRig(engine.Config{Market: flow.market, Layout: unpinned}, newFeed())
	if err != nil {
		t.Fatal(err)
	}
	flow.list(r)
	latencies := flow.newSamples()
	last := len(latencies) - 1
	took := r.play(flowTime, load{flow.commands, int64(time.Nanosecond), latencies})
	if err := flow.finish(r); err != nil || latencies[last] != took-int64(last) {
		t.Errorf("the load took %d ns, and its last command %d: %v", took, latencies[last], err)
	}
}

func TestALoadFromAnotherThreadIsAnswered(t *testing.T) {
	flow, err := newCycle(500)
	if err != nil {
		t.Fatal(err)
	}
	r, err := startRig(engine.Config{Market: flow.market, Layout: unpinned}, newFeed())
	if err != nil {
		t.Fatal(err)
	}
	latencies := flow.newSamples()
	flow.list(r)
	r.playFromOutside(flowTime, load{flow.commands, int64(time.Microsecond), latencies})
	if err := flow.finish(r); err != nil || slices.Min(latencies) <= 0 {
		t.Errorf("the least latency is %d ns: %v", slices.Min(latencies), err)
	}
}

func TestEverySymbolOfTheCrowdedCloseTrades(t *testing.T) {
	if testing.Short() {
		t.Skip("it enters 200,000 orders")
	}
	if _, _, err := timeBursts(crowdedClose()); err != nil {
		t.Error(err)
	}
}
