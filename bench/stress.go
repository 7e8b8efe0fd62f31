package bench

import (
	"math/bits"
	"math/rand/v2"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/market"
)

// Stress times the market beside the textbook book on order flow that is hard on the market's data structures, and also
// without batches. It shows how much the yardstick's ratios depend on the shape of its workloads.
func Stress(o Options) ([]Result, error) {
	messages := 2_000_000
	if o.Quick {
		messages /= 4
	}
	results, err := matchAll(o, "stress/", applyAll, []namedWorkload{
		{"trend", func() []yardstick.Message { return trending(messages) }},
		{"ids", func() []yardstick.Message { return patternedIDs(messages) }},
		{"deep-level", func() []yardstick.Message { return deepLevel(messages, 100_000) }},
	})
	if err != nil {
		return nil, err
	}
	unbatched, err := matchAll(o, "stress/", applyEach, []namedWorkload{
		{"unbatched", func() []yardstick.Message { return yardstick.Churn(messages/2, churnSwing) }},
	})
	return append(results, unbatched...), err
}

func applyEach(m *market.Market, batch []market.Command, events []market.Event) []market.Event {
	for k := range batch {
		events = m.Apply(&batch[k], events)
	}
	return events
}

// trending is standing-5k with a price that climbs a tick every four messages, so that no level is used for long.
func trending(messages int) []yardstick.Message {
	flow, prices := yardstick.Standing(messages, 5000), map[uint64]int64{}
	for k := range flow {
		m := &flow[k]
		m.Price += int64(k / 4)
		// The climb can undo a replace's own move. The market's amend would then keep its place, and the textbook's not.
		if m.Kind == yardstick.Replace && m.Price == prices[m.ID] {
			m.Price++
		}
		prices[m.ID] = m.Price
	}
	return flow
}

// patternedIDs is a standing book of 50,000 whose ids differ only in their highest bits.
func patternedIDs(messages int) []yardstick.Message {
	flow, ids := yardstick.Standing(messages, 50_000), map[uint64]uint64{}
	for k := range flow {
		m := &flow[k]
		if ids[m.ID] == 0 {
			ids[m.ID] = bits.Reverse64(uint64(len(ids) + 1))
		}
		m.ID = ids[m.ID]
	}
	return flow
}

// deepLevel keeps one price so many orders deep, cancels anywhere in its queue, and trades at its front.
func deepLevel(messages, depth int) []yardstick.Message {
	const price = 33_504
	r := rand.New(rand.NewPCG(9, 10))
	flow, live := make([]yardstick.Message, messages), make([]uint64, 0, depth)
	for k := range flow {
		m := yardstick.Message{ID: uint64(k + 1), Price: price, Qty: 1 + r.Int64N(100), Side: yardstick.Sell}
		switch {
		case len(live) < depth:
			live = append(live, m.ID)
		case r.IntN(25) == 0:
			m.Kind, m.Side = yardstick.IOC, yardstick.Buy
		default:
			at := r.IntN(depth)
			m.Kind, m.ID, live[at], live = yardstick.Cancel, live[at], live[depth-1], live[:depth-1]
		}
		flow[k] = m
	}
	return flow
}
