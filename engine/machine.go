package engine

import (
	"fmt"

	"github.com/lastcall/lastcall/market"
)

// enoughEvents ends a result before its batch does, so that a run of large answers never piles up in memory.
const enoughEvents = 1 << 12

// machine applies records to a market, for the pipeline and for a Replica alike.
type machine struct {
	config market.Config // of the market as it is now
	market *market.Market
	result result // of the last apply

	appendage market.Appendage
}

// apply carries out one or more of a batch's records, from the given one on. It first gives the market the capacity
// and the rules under which they were sequenced.
func (m *machine) apply(b *batch, from int) error {
	if int(b.capacity) != m.config.MaxOrders && len(b.tags) > 0 {
		if err := m.restore(b.capacity, m.market.AppendSnapshot(nil)); err != nil {
			return err
		}
	}
	if b.rules != 0 && b.rules != m.market.Rules() {
		change := market.UseRules(b.rules)
		m.market.Apply(&change, m.result.events[:0])
	}
	commands, tags := b.commands[from:], b.tags[from:]
	events, ends := m.result.events[:0], m.result.ends[:len(commands)]
	done := 0
	for done < len(commands) && len(events) < enoughEvents {
		orders := len(commands)
		if b.flags&mixed != 0 {
			// The last record goes by itself, as it may have an appendage.
			orders = leadingOrders(commands[done:len(commands)-1], tags[done:])
		}
		if orders > 1 {
			events = m.market.ApplyBatch(commands[done:done+orders], events, ends[done:])
			done += orders
			continue
		}
		if !tags[done].noteOnly() {
			events = m.applyOne(b, from+done, events)
		}
		ends[done] = uint32(len(events))
		done++
	}
	m.result = result{events, ends[:done]}
	return nil
}

func (m *machine) applyOne(b *batch, i int, events []market.Event) []market.Event {
	c := &b.commands[i]
	if c.Kind == market.ChangeRules && b.rules != 0 {
		// Only the log says which rules hold. The market rejects a command that names no version.
		c = &market.Command{Time: c.Time, ID: c.ID, Symbol: c.Symbol, Kind: c.Kind}
	}
	return m.market.ApplyWith(c, b.appendageAt(i, &m.appendage), events)
}

// leadingOrders counts the records at the start that are about an order.
func leadingOrders(commands []market.Command, tags []tag) int {
	for i := range commands {
		if tags[i].noteOnly() || !aboutAnOrder(&commands[i]) {
			return i
		}
	}
	return len(commands)
}

func (m *machine) restore(capacity uint32, state []byte) error {
	config := m.config
	config.MaxOrders = int(capacity)
	restored, err := market.Restore(config, state)
	if err != nil {
		return fmt.Errorf("restore the market with room for %d orders: %w", capacity, err)
	}
	m.config, m.market = config, restored
	return nil
}
