package load

import (
	"bytes"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

func options(c *config.Config, address string) Options {
	return Options{
		Addresses: []string{address}, Users: c.Users, Symbols: []market.Listing{c.Symbols[0].Listing}, Threads: 1,
		Rate: 5000, Duration: 200 * time.Millisecond, P99Max: time.Minute, Patience: testmarket.Patience,
	}
}

func TestEveryRequestIsAccountedFor(t *testing.T) {
	c := testmarket.Config(t)
	m := testmarket.Start(t, c)
	o := options(c, m.Listen().OUCH)
	o.Threads = 2
	result, err := Run(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	step := result.Steps[0]
	if step.Planned != 1000 || step.Answered != step.Sent || step.Rejected != 0 || step.Fills == 0 || step.Histogram.TotalCount() != int64(step.Sent) {
		t.Errorf("%+v", step)
	}
	if left := m.OpenOrders(t, 7) + m.OpenOrders(t, 8); left != 0 {
		t.Errorf("%d orders were left in the book", left)
	}
	var log bytes.Buffer
	if err := result.WriteLog(&log); err != nil {
		t.Fatal(err)
	}
	read, err := hdrhistogram.NewHistogramLogReader(&log).NextIntervalHistogram()
	if err != nil || read.Tag() != "rate-5000" || read.TotalCount() != int64(step.Answered) || read.Max() != step.Histogram.Max() {
		t.Errorf("the log reads back as %v, %v", read, err)
	}
}

// afterWarmUp relays a run, and gives the server's replies to hinder once those of the warm-up have passed.
func afterWarmUp(t *testing.T, m *testmarket.Market, hinder func(chunk []byte) []byte) string {
	const warmUpBytes = 16 << 10
	seen := 0
	return testmarket.Relay(t, m.Listen().OUCH, func(chunk []byte, toServer bool) ([]byte, bool) {
		if toServer {
			return chunk, false
		} else if seen += len(chunk); seen < warmUpBytes {
			return chunk, false
		}
		return hinder(chunk), false
	})
}

// A generator that waited for its answers would show one slow request, and not all that were planned during the stall.
func TestAStallCountsAgainstAllThatWasPlannedInIt(t *testing.T) {
	const stall = 400 * time.Millisecond
	c := testmarket.Config(t)
	var stalled atomic.Bool
	result, err := Run(t.Context(), options(c, afterWarmUp(t, testmarket.Start(t, c), func(chunk []byte) []byte {
		if !stalled.Swap(true) {
			time.Sleep(stall)
		}
		return chunk
	})))
	if err != nil {
		t.Fatal(err)
	}
	if step := result.Steps[0]; step.Latency.P50 < stall/2 {
		t.Errorf("the median hides the stall: %+v", step)
	}
}

func TestAMissingAnswerIsAnError(t *testing.T) {
	c := testmarket.Config(t)
	o := options(c, afterWarmUp(t, testmarket.Start(t, c), func([]byte) []byte { return nil }))
	o.Patience = 2 * time.Second
	if _, err := Run(t.Context(), o); err == nil || !strings.Contains(err.Error(), "got no answer") {
		t.Errorf("got %v", err)
	}
}

func TestAClosedMarketIsNotMeasured(t *testing.T) {
	c := testmarket.Config(t)
	c.Clock.Start = 18 * book.Hour
	if _, err := Run(t.Context(), options(c, testmarket.Start(t, c).Listen().OUCH)); err == nil || !strings.Contains(err.Error(), "market_closed") {
		t.Errorf("got %v", err)
	}
}

func TestTheSweepFindsTheKnee(t *testing.T) {
	for _, capacity := range []int{999, 1000, 1001, 7300, 450_000, RateMax} {
		var tried []int
		knee, limit, err := findKnee(1000, func(rate int) (Limit, error) {
			if tried = append(tried, rate); rate > capacity {
				return Server, nil
			}
			return "", nil
		})
		low, want := capacity*9/10, Server
		if capacity < 1000 {
			low = 0
		} else if capacity == RateMax {
			low, want = RateMax/2, ""
		}
		if err != nil || knee < low || knee > capacity || limit != want || len(tried) > 20 || slices.Max(tried) > RateMax {
			t.Errorf("capacity %d: knee %d, limit %q, after %v", capacity, knee, limit, tried)
		}
	}
}

func TestWhoIsTheLimit(t *testing.T) {
	const ms = time.Millisecond
	for name, test := range map[string]struct {
		sent         int
		latency, lag time.Duration
		heldBack     bool
		want         Limit
	}{
		"on schedule":                       {100, 2 * ms, 0, false, ""},
		"slow answers":                      {100, 90 * ms, 2 * ms, false, Server},
		"late writes":                       {100, 90 * ms, 80 * ms, false, Generator},
		"not all sent":                      {60, 2 * ms, 0, false, Generator},
		"not all sent, for lack of answers": {60, 90 * ms, 80 * ms, true, Server},
	} {
		step := Step{Counts: Counts{Planned: 100, Sent: test.sent, Answered: test.sent}}
		step.Latency.P99, step.Lag.P99 = test.latency, test.lag
		if step.judge(test.heldBack, 25*ms); step.Limit != test.want {
			t.Errorf("%s: the limit is %q, want %q", name, step.Limit, test.want)
		}
	}
}
