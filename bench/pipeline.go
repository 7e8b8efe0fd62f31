package bench

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
)

// Engine times a message from Input.Offer to a sink that is called for every record. All stages run on one thread, with
// no journal or feed. The baseline is a textbook book for each symbol.
func Engine(o Options) ([]Result, error) {
	spread := 2_000_000
	if o.Quick {
		spread /= 2
	}
	var results []Result
	for _, w := range []struct {
		name string
		make func() (*flow, error)
	}{
		{"engine/churn-normal", func() (*flow, error) { return newFlow(o.workload("churn-normal")) }},
		{"engine/standing-5k", func() (*flow, error) { return newFlow(o.workload("standing-5k")) }},
		{"engine/many-symbols", func() (*flow, error) { return manySymbols(spread) }},
	} {
		if !o.Wants(w.name) {
			continue
		}
		f, err := w.make()
		if err != nil {
			return nil, err
		}
		result, err := o.interleave(w.name, f.timeTextbook, f.timeEngine)
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

// PipelineThroughput times churn-normal as Engine does, with the journal in write mode and the feed encoded.
func PipelineThroughput(o Options) ([]Result, error) {
	f, err := newFlow(o.workload("churn-normal"))
	if err != nil {
		return nil, err
	}
	result, err := o.interleave("pipeline/throughput", f.timeTextbook, func() (float64, error) {
		return f.timePartitions(o, oneThread(0))
	})
	return []Result{result}, err
}

// Partitions times a message through two partitions that run at once, each with its own thread, journal and feed. The
// baseline is a single partition. A ratio of 0.5 is twice the throughput.
func Partitions(o Options) ([]Result, error) {
	f, err := newFlow(yardstick.Churn(150_000, churnSwing))
	if err != nil {
		return nil, err
	}
	f.market.MaxOrders = len(f.commands)
	f.timeTextbook()
	layouts := []engine.Layout{oneThread(0), oneThread(1)}
	var times [2][]float64
	for range o.passes() {
		for i := range times {
			nanos, err := f.timePartitions(o, layouts[:i+1]...)
			if err != nil {
				return nil, fmt.Errorf("partitions/two: %w", err)
			}
			times[i] = append(times[i], nanos)
		}
	}
	return []Result{Compare("partitions/two", "ns", Median(times[1]), Median(times[0]))}, nil
}

const (
	flowTime   = 10 * book.Hour
	churnSwing = 0.02 // that of churn-normal
)

// oneThread puts all the stages on the best core, or on a later one.
func oneThread(rank int) engine.Layout { return threadsOn(rank, engine.Park, engine.Stages()) }

func (f *flow) list(r *rig) { r.play(flowTime, load{commands: f.listings}) }

// finish stops a rig, and checks what came out of it.
func (f *flow) finish(r *rig) error {
	if err := r.close(); err != nil {
		return err
	}
	if r.feed != nil && r.feed.total < len(f.commands) {
		return fmt.Errorf("only %d bytes of feed for %d messages", r.feed.total, len(f.commands))
	}
	return r.tape[:len(f.listings)+1].total().check(f.fills)
}

func (f *flow) timeEngine() (float64, error) {
	r, err := startRig(engine.Config{Market: f.market, Layout: oneThread(0)}, nil)
	if err != nil {
		return 0, err
	}
	f.list(r)
	runtime.GC() // No pass pays for the garbage of the one before.
	nanos := r.play(flowTime, load{commands: f.commands})
	return float64(nanos) / float64(len(f.commands)), f.finish(r)
}

// timePartitions plays the flow in each of some engines at once, and returns the time for a message of any.
func (f *flow) timePartitions(o Options, layouts ...engine.Layout) (nanos float64, err error) {
	var rigs []*rig
	defer func() {
		for _, r := range rigs {
			err = errors.Join(err, f.finish(r))
		}
	}()
	for _, layout := range layouts {
		r, err := startJournaledRig(o, engine.Config{Market: f.market, Layout: layout})
		if err != nil {
			return 0, err
		}
		f.list(r)
		rigs = append(rigs, r)
	}
	runtime.GC()
	for _, r := range rigs {
		r.begin(flowTime, load{commands: f.commands})
	}
	var end int64
	for _, r := range rigs {
		r.wait()
		end = max(end, r.end)
	}
	return float64(end-rigs[0].start) / float64(len(rigs)*len(f.commands)), nil
}
