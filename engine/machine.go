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
}

// apply carries out one or more of a batch's records, from the given one on. It first gives the market the capacity
// under which they were sequenced.
func (m *machine) apply(b *batch, from int) error {
	if int(b.capacity) != m.config.MaxOrders {
		if err := m.restore(b.capacity, m.market.AppendSnapshot(nil)); err != nil {
			return err
		}
	}
	commands, tags := b.commands[from:], b.tags[from:]
	if len(commands) > 1 {
		m.market.Prefetch(commands)
	}
	events, ends := m.result.events[:0], m.result.ends[:0]
	for i := 0; i < len(commands) && len(events) < enoughEvents; i++ {
		if !tags[i].noteOnly() {
			events = m.market.Apply(&commands[i], events)
		}
		ends = append(ends, uint32(len(events)))
	}
	m.result = result{events, ends}
	return nil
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
