package bench

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/market"
)

// PipelineThroughput times churn-normal through every stage of the default layout, with the journal in write mode
// and the feed encoded, beside the textbook book.
func PipelineThroughput(o Options) ([]Result, error) {
	orders := 1_000_000
	if o.Quick {
		orders /= 2
	}
	flow, err := newChurn(orders)
	if err != nil {
		return nil, err
	}
	result, err := o.interleave("pipeline/throughput", flow.timeTextbook, func() (float64, error) {
		return flow.timePartitions(o, engine.Layouts(1, engine.Park)...)
	})
	return []Result{result}, err
}

// Partitions times a message through two partitions at once, each with its own thread, journal and feed, beside one.
// A ratio of 0.5 is twice the throughput.
func Partitions(o Options) ([]Result, error) {
	flow, err := newChurn(150_000)
	if err != nil {
		return nil, err
	}
	layouts := []engine.Layout{threadsOn(0, engine.Park, engine.Stages()), threadsOn(1, engine.Park, engine.Stages())}
	var times [2][]float64
	for range o.passes() {
		for i := range times {
			nanos, err := flow.timePartitions(o, layouts[:i+1]...)
			if err != nil {
				return nil, fmt.Errorf("partitions/two: %w", err)
			}
			times[i] = append(times[i], nanos)
		}
	}
	return []Result{Compare("partitions/two", "ns", Median(times[1]), Median(times[0]))}, nil
}

// PipelineLatency offers a million commands a second, with no journal, and times each from when it was due until its
// ITCH bytes are out. For pipeline/p50 and p99 the market has a core of its own, so the way leads there and back, as
// that of the baseline's cache line does. For one-hop it is the sender that has, and all the stages share the other.
func PipelineLatency(o Options) ([]Result, error) {
	flow, err := newChurn(latencyOrders)
	if err != nil {
		return nil, err
	}
	var lines, twoHops, oneHop latencies
	samples := make([]int64, len(flow.commands))
	for range 2*o.passes() + 1 {
		lineRoundTrips(samples)
		lines.add(samples)
		if err := flow.offer(time.Microsecond, samples); err != nil {
			return nil, fmt.Errorf("pipeline/p50: %w", err)
		}
		twoHops.add(samples)
		if err := flow.offerFromOutside(time.Microsecond, samples); err != nil {
			return nil, fmt.Errorf("pipeline/one-hop-p50: %w", err)
		}
		oneHop.add(samples)
	}
	return []Result{
		twoHops.compare("pipeline/p50", 50, lines), twoHops.compare("pipeline/p99", 99, lines),
		oneHop.compare("pipeline/one-hop-p50", 50, lines), oneHop.compare("pipeline/one-hop-p99", 99, lines),
	}, nil
}

const (
	churnTime     = 10 * book.Hour
	latencyOrders = 25_000
)

// churn is the yardstick's churn-normal, with a command of the plain venue for each message.
type churn struct {
	messages []yardstick.Message
	market   market.Config
	listing  market.Command
	commands []market.Command
	fills    fills // the textbook's
}

func newChurn(orders int) (*churn, error) {
	c := &churn{
		messages: yardstick.Churn(orders, 0.02),
		market:   market.Config{Venue: market.Plain(), MaxOrders: orders},
		listing:  market.ListSymbol(0, 1, market.Listing{Name: market.NameOf("CHURN"), Tick: 1}),
	}
	// A replace is an amend to a larger size, which loses its place. An amend counts what has been filled,
	// so a rehearsal finds that out, as the order's owner would from its reports.
	m, err := market.New(c.market)
	if err != nil {
		return nil, err
	}
	events := m.Apply(&c.listing, nil)
	c.commands = make([]market.Command, len(c.messages))
	for i, message := range c.messages {
		command := &c.commands[i]
		*command = market.Command{Kind: market.Enter, ID: book.OrderID(message.ID), Symbol: 1, Order: book.Order{
			Side: book.Side(message.Side), Price: book.Price(message.Price), Qty: book.Qty(message.Qty),
		}}
		switch message.Kind {
		case yardstick.IOC:
			command.Order.TIF = book.IOC
		case yardstick.Cancel:
			command.Kind, command.Order = market.Cancel, book.Order{}
		case yardstick.Replace:
			resting, _ := m.Lookup(command.ID)
			command.Kind, command.Order = market.Amend, book.Order{Price: command.Order.Price, Qty: command.Order.Qty + resting.Filled}
		}
		events = m.Apply(command, events[:0])
	}
	c.timeTextbook()
	return c, nil
}

func (c *churn) timeTextbook() (nanos float64) {
	nanos, c.fills = timeTextbook(c.messages)
	return nanos
}

func (c *churn) list(r *rig) { r.play(churnTime, load{commands: []market.Command{c.listing}}) }

func (c *churn) finish(r *rig) error {
	if err := r.close(); err != nil {
		return err
	}
	if r.fills != c.fills || r.feedBytes < len(c.commands) {
		return fmt.Errorf("fills %+v and %d bytes of feed; the textbook has fills %+v", r.fills, r.feedBytes, c.fills)
	}
	return nil
}

// offer plays the flow at a steady rate, and fills samples with the latency of each command.
func (c *churn) offer(interval time.Duration, samples []int64) error {
	return c.onRig(marketApart(), func(r *rig) { r.play(churnTime, load{c.commands, int64(interval), samples}) })
}

// offerFromOutside does the same with all the stages on one core, and the sender on another.
func (c *churn) offerFromOutside(interval time.Duration, samples []int64) error {
	return c.onRig(threadsOn(0, engine.Spin, engine.Stages()), func(r *rig) {
		r.playFromOutside(churnTime, load{c.commands, int64(interval), samples})
	})
}

func (c *churn) onRig(layout engine.Layout, play func(*rig)) error {
	r, err := startRig(engine.Config{Market: c.market, Layout: layout})
	if err != nil {
		return err
	}
	c.list(r)
	runtime.GC()
	play(r)
	return c.finish(r)
}

// timePartitions plays the flow in each of some engines at once, and returns the time for a message of any.
func (c *churn) timePartitions(o Options, layouts ...engine.Layout) (nanos float64, err error) {
	var rigs []*rig
	defer func() {
		for _, r := range rigs {
			err = errors.Join(err, c.finish(r))
		}
	}()
	for _, layout := range layouts {
		r, err := startJournaledRig(o, engine.Config{Market: c.market, Layout: layout})
		if err != nil {
			return 0, err
		}
		c.list(r)
		rigs = append(rigs, r)
	}
	runtime.GC() // No pass pays for the garbage of the one before.
	for _, r := range rigs {
		r.begin(churnTime, load{commands: c.commands})
	}
	var end int64
	for _, r := range rigs {
		r.wait()
		end = max(end, r.end)
	}
	return float64(end-rigs[0].start) / float64(len(rigs)*len(c.commands)), nil
}
