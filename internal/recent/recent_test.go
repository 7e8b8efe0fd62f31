package recent

import "testing"

func TestOnlyTheLatestAreKept(t *testing.T) {
	var trades Trades[int32]
	for n := range int32(Limit + 2) {
		trades.Add(n)
	}
	newest := trades.Find(func(*int32) bool { return true })
	oldest := trades.Find(func(n *int32) bool { return *n <= 2 })
	forgotten := trades.Find(func(n *int32) bool { return *n < 2 })
	if *newest != Limit+1 || *oldest != 2 || forgotten != nil {
		t.Errorf("the newest is %d and the oldest %d; before that, %v", *newest, *oldest, forgotten)
	}
}
