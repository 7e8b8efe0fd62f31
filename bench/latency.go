package bench

import (
	"fmt"
	"runtime"
	"time"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/engine"
)

// PipelineLatency offers a million commands a second, with no journal, and times each from when it was due until its
// ITCH bytes are out. The baseline is a cache line that is sent between two cores at the same pace.
//
// For pipeline/p50 and pipeline/p99 the market has a core of its own, so a command crosses to that core and back, as
// the cache line does. For the one-hop results the sender has a core of its own, and all the stages share the other. A
// pass lasts twenty seconds, and each percentile is taken over all the samples of a pass.
func PipelineLatency(o Options) ([]Result, error) {
	const interval = time.Microsecond
	lasting := 20 * time.Second
	if o.Quick {
		lasting = 400 * time.Millisecond
	}
	c, err := newCycle(int(lasting / interval))
	if err != nil {
		return nil, err
	}
	samples := c.newSamples()
	var lines latencies
	lineRoundTrips(interval, samples)
	lines.add(samples)

	var results []Result
	for _, way := range []struct {
		prefix string
		offer  func(time.Duration, []int64) error
	}{{"pipeline/", c.offer}, {"pipeline/one-hop-", c.offerFromOutside}} {
		p50, p99 := way.prefix+"p50", way.prefix+"p99"
		if !o.Wants(p50, p99) {
			continue
		}
		if err := way.offer(interval, samples); err != nil {
			return nil, fmt.Errorf("%s: %w", p50, err)
		}
		var ours latencies
		ours.add(samples)
		results = append(results, ours.compare(p50, 50, lines), ours.compare(p99, 99, lines))
	}
	return results, nil
}

// cycle is churn that ends with an empty book, so that it can be played again and again for a long pass.
type cycle struct {
	*flow
	turns int
}

// newCycle returns one that lasts for at least so many messages.
func newCycle(messages int) (*cycle, error) {
	const mostOrders = 100_000
	churn := yardstick.Churn(min(messages, mostOrders), churnSwing)
	live := map[uint64]bool{}
	for _, m := range churn {
		live[m.ID] = m.Kind == yardstick.Limit || m.Kind == yardstick.Replace
	}
	for _, m := range churn {
		if live[m.ID] {
			m.Kind, live[m.ID] = yardstick.Cancel, false
			churn = append(churn, m)
		}
	}
	f, err := newFlow(churn)
	if err != nil {
		return nil, err
	}
	c := &cycle{f, (messages + len(churn) - 1) / len(churn)}
	textbook := yardstick.NewTextbook()
	for range c.turns {
		for _, m := range churn {
			textbook.Apply(m)
		}
	}
	f.fills, f.market.MaxOrders = fills{textbook.Fills, textbook.Digest}, mostOrders
	return c, nil
}

// newSamples returns room for the latency of each message, with its pages already in memory.
func (c *cycle) newSamples() []int64 {
	samples := make([]int64, c.turns*len(c.commands))
	for k := range samples {
		samples[k] = -1
	}
	return samples
}

// offer plays the cycle at a steady rate, and fills samples with the latency of each command.
func (c *cycle) offer(interval time.Duration, samples []int64) error {
	return c.onRig(marketApart(), func(r *rig) { r.play(flowTime, load{c.commands, int64(interval), samples}) })
}

// offerFromOutside does the same with all the stages on one core, and the sender on another.
func (c *cycle) offerFromOutside(interval time.Duration, samples []int64) error {
	return c.onRig(threadsOn(0, engine.Spin, engine.Stages()), func(r *rig) {
		r.playFromOutside(flowTime, load{c.commands, int64(interval), samples})
	})
}

func (c *cycle) onRig(layout engine.Layout, play func(*rig)) error {
	r, err := startRig(engine.Config{Market: c.market, Layout: layout}, newFeed())
	if err != nil {
		return err
	}
	c.list(r)
	runtime.GC()
	play(r)
	return c.finish(r)
}
