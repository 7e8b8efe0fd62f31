package book

import "testing"

func TestPriceText(t *testing.T) {
	for p, want := range map[Price]string{
		0: "0.00", 1: "0.0001", 2250: "0.225", 100_200: "10.02", 105_000: "10.50", -150: "-0.015", MaxPrice: "199999.99", Market: "MKT",
	} {
		if got := p.String(); got != want {
			t.Errorf("%d units print as %s, want %s", int32(p), got, want)
		}
	}
}

func TestCanadianTicks(t *testing.T) {
	for _, c := range []struct{ p, floor, ceil, below, above Price }{
		{1, 0, 50, 0, 50},
		{50, 50, 50, 0, 100},
		{4975, 4950, 5000, 4950, 5000},
		{5000, 5000, 5000, 4950, 5100},
		{5050, 5000, 5100, 5000, 5100},
		{MaxPrice, MaxPrice, MaxPrice, MaxPrice - Cent, MaxPrice + 1},
	} {
		got := [...]Price{Canadian.Floor(c.p), Canadian.Ceil(c.p), Canadian.Grid().behind(Buy, c.p), Canadian.Grid().behind(Sell, c.p)}
		if want := [...]Price{c.floor, c.ceil, c.below, c.above}; got != want {
			t.Errorf("around %v: %v, want %v", c.p, got, want)
		}
	}
}

func TestEveryReasonHasItsOwnCodeAndAMessage(t *testing.T) {
	seen := map[string]bool{}
	for _, span := range [][2]Reason{{Requested, EligibilityWithdrawn}, {DuplicateID, CrossOutOfSession}, {NotEligible, OutsideBound}, {BadCommand, BadVenue}} {
		for r := span[0]; r <= span[1]; r++ {
			if r.String() == "" || r.Message() == "" || seen[r.String()] {
				t.Errorf("reason %d has the code %q and the message %q", r, r.String(), r.Message())
			}
			seen[r.String()] = true
		}
	}
}
