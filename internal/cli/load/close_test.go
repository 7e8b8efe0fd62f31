package load

import (
	"fmt"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

func TestThePeriodsFollowTheVenueAndAnEarlyClose(t *testing.T) {
	periods, err := Periods(market.TSX2019(), 13*book.Hour)
	var got string
	for _, p := range periods {
		got += fmt.Sprintf("%s %.8s %.8s %v; ", p.Name, p.From, p.To, p.takesMOC)
	}
	if want := "continuous 12:38:00 12:39:50 true; imbalance 12:40:00 12:59:30 false; call 12:59:50 13:00:10 false; "; got != want || err != nil {
		t.Errorf("%s%v", got, err)
	}
	if _, err := Periods(market.Plain(), 0); err == nil {
		t.Error("the plain venue has a close")
	}
}

func TestABurstIsDueAllAtOnce(t *testing.T) {
	s := schedule{interval: float64(time.Millisecond), rate: 1000, period: new(Period)}
	for i, want := range map[int]time.Duration{0: 0, 19: 0, 20: 20, 99: 99, 100: 100, 119: 100, 120: 120} {
		if got := s.due(i); got != want*time.Millisecond {
			t.Errorf("request %d is due at %v", i, got)
		}
	}
}

func TestEachPeriodTakesItsOrdersAndTheCallFillsThem(t *testing.T) {
	c := testmarket.Config(t)
	c.Clock.Speed = config.SpeedMin
	m := testmarket.Start(t, c)
	o := options(c, m.Listen().OUCH)
	o.Close, _ = Periods(c.Venue, market.FullDayClose)
	o.Enter = func(p Period) error { return m.SkipTo(t.Context(), p.To) }
	o.Leave = func() error { return nil }
	result, err := Run(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range result.Steps[:3] {
		if step.Rejected != 0 || step.Answered != step.Sent {
			t.Errorf("%+v", step)
		}
	}
	// With the clock held at its end, nothing that is sent in the last period can trade.
	if call := result.Steps[3]; call.Rejected == 0 || call.Fills < 100 {
		t.Errorf("%+v", call)
	}
}
