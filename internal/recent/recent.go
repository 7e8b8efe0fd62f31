// Package recent remembers the latest trades of a feed. A message that breaks a trade gives only its match number,
// and to remember every trade would make a reader's memory grow with its file.
package recent

// Limit is how many trades are remembered.
const Limit = 1 << 20

// Trades holds whatever a reader needs of each trade. Its zero value is ready.
type Trades[T any] struct {
	ring  []T
	added int
}

// Add remembers a trade, and forgets the oldest if there is no room.
func (t *Trades[T]) Add(trade T) {
	if len(t.ring) < Limit {
		t.ring = append(t.ring, trade)
	} else {
		t.ring[t.added%Limit] = trade
	}
	t.added++
}

// Find returns the newest trade that is wanted, or nil. The caller may change it.
func (t *Trades[T]) Find(wanted func(*T) bool) *T {
	for age := range len(t.ring) {
		if trade := &t.ring[(t.added-1-age)%Limit]; wanted(trade) {
			return trade
		}
	}
	return nil
}
