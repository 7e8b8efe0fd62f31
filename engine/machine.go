package engine

import (
	"fmt"

	"github.com/lastcall/lastcall/market"
)

// machine applies records to a market, for the pipeline and for a Replica alike.
type machine struct {
	config market.Config // of the market as it is now
	market *market.Market
	events []market.Event // of the last record
}

// apply first gives the market the capacity under which the record was sequenced.
func (m *machine) apply(c *market.Command, e envelope) error {
	if int(e.capacity) != m.config.MaxOrders {
		if err := m.restore(e.capacity, m.market.AppendSnapshot(nil)); err != nil {
			return err
		}
	}
	m.events = m.events[:0]
	if e.flags&noteOnly == 0 {
		m.events = m.market.Apply(c, m.events)
	}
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
