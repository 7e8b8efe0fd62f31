package bench

import (
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Match times a market of the plain venue, called as the engine calls it, on each of the yardstick's workloads beside
// the textbook book.
func Match(o Options) ([]Result, error) {
	return matchAll(o, "match/", applyAll, yardstick.Workloads)
}

// applier is a way to hand a batch to a market.
type applier func(*market.Market, []market.Command, []market.Event) []market.Event

// applyAll hands a batch to the market as the engine does.
func applyAll(m *market.Market, batch []market.Command, events []market.Event) []market.Event {
	var ends [batchSize]uint32
	return m.ApplyBatch(batch, events, ends[:])
}

type namedWorkload = struct {
	Name string
	Make func() []yardstick.Message
}

func matchAll(o Options, prefix string, apply applier, workloads []namedWorkload) ([]Result, error) {
	var results []Result
	for _, w := range workloads {
		if !o.Wants(prefix + w.Name) {
			continue
		}
		var messages []yardstick.Message
		if w.Name == "standing-500k" { // Its first quarter only fills the book.
			messages = w.Make()
		} else {
			messages = o.part(w.Name, w.Make)
		}
		f, err := newFlow(messages)
		if err != nil {
			return nil, err
		}
		result, err := o.interleave(prefix+w.Name, f.timeTextbook, func() (float64, error) { return f.timeMarket(apply) })
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

// timeMarket plays the flow in a new market, and checks its fills.
func (f *flow) timeMarket(apply applier) (float64, error) {
	m, err := loadedMarket(f.market, f.listings)
	if err != nil {
		return 0, err
	}
	got := newTape(len(m.Symbols()))
	events := make([]market.Event, 0, 4*batchSize)
	perMessage, allocations := stopwatch(len(f.commands), func() {
		for batch := range slices.Chunk(f.commands, batchSize) {
			events = apply(m, batch, events[:0])
			got.add(events)
		}
	})
	if err := got.total().check(f.fills); err != nil {
		return 0, err
	}
	return perMessage, checkAllocations(allocations, len(f.commands))
}

// loadedMarket returns a market that has been given commands.
func loadedMarket(config market.Config, commands []market.Command) (*market.Market, error) {
	config.Prepare = prepare
	m, err := market.New(config)
	if err != nil {
		return nil, err
	}
	var events []market.Event
	for batch := range slices.Chunk(commands, batchSize) {
		events = applyAll(m, batch, events[:0])
		if k := slices.IndexFunc(events, func(e market.Event) bool { return e.Kind == book.Rejected }); k >= 0 {
			return nil, fmt.Errorf("order %d was rejected: %s", events[k].ID, events[k].Reason)
		}
	}
	return m, nil
}
