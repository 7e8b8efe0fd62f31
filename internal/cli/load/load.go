// Package load offers synthetic flow to a server over OUCH, in an open loop: each request has a planned time that
// no answer can move, and its latency counts from then.
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/sys/timeslice"
	"github.com/lastcall/lastcall/market"
)

// Options describe a load test.
type Options struct {
	Addresses []string
	Users     []config.User    // one for each connection
	Symbols   []market.Listing // prices are drawn around PrevClose
	Threads   int
	Seed      uint64

	Rate     int           // requests a second, over all connections; in a sweep, the first rate
	Duration time.Duration // of each step
	Sweep    bool
	P99Max   time.Duration // a rate with a higher p99 is not sustained
	Patience time.Duration // for the last answers of a step, and for a new leader
	OnStep   func(Step)    // optional

	// Close, if it has any periods, makes each of them a step. Enter must start the market's clock on a period, so that
	// it lasts for Duration, and Leave must stop it again.
	Close []Period
	Enter func(Period) error
	Leave func() error
}

// Result is the outcome of a load test.
type Result struct {
	Connections int    `json:"connections"`
	Steps       []Step `json:"steps"`
	// Knee is the highest rate that a sweep sustained, and Limit what failed at the next rate above.
	Knee  int   `json:"knee,omitempty"`
	Limit Limit `json:"limit,omitempty"`
	// Floor is left for the caller to fill in.
	Floor *Floor `json:"floor,omitempty"`
}

// Limit names what kept a rate from being sustained.
type Limit string

// The limits.
const (
	Server    Limit = "server"
	Generator Limit = "generator"
)

// Step is the outcome at one rate.
type Step struct {
	Period   string  `json:"period,omitempty"` // of a close
	Offered  int     `json:"offered"`          // requests a second
	Achieved float64 `json:"achieved"`         // answers a second
	Counts
	Latency Percentiles `json:"latency_ns"` // from the planned time to the answer
	Lag     Percentiles `json:"lag_ns"`     // from the planned time to the write: the generator's share
	// Limit is empty if the rate was sustained.
	Limit Limit `json:"limit,omitempty"`
	// GeneratorLate says that most of the tail latency is the generator's own lag, sustained or not.
	GeneratorLate bool                    `json:"generator_late"`
	Histogram     *hdrhistogram.Histogram `json:"-"` // of the latency, in nanoseconds
}

// Counts account for every request of a step.
type Counts struct {
	Planned  int `json:"planned"`
	Sent     int `json:"sent"`
	Answered int `json:"answered"`
	Rejected int `json:"rejected"`
	// TooLate counts the cancels and amends that found their order filled, which is part of ordinary flow.
	TooLate       int `json:"too_late"`
	Fills         int `json:"fills"`
	Reconnections int `json:"reconnections"`
}

func (c *Counts) add(other Counts) {
	c.Planned += other.Planned
	c.Sent += other.Sent
	c.Answered += other.Answered
	c.Rejected += other.Rejected
	c.TooLate += other.TooLate
	c.Fills += other.Fills
	c.Reconnections += other.Reconnections
}

// Total adds up the counts of all steps.
func (r Result) Total() (total Counts) {
	for _, step := range r.Steps {
		total.add(step.Counts)
	}
	return total
}

// Percentiles summarise a histogram.
type Percentiles struct {
	P50   time.Duration `json:"p50"`
	P90   time.Duration `json:"p90"`
	P99   time.Duration `json:"p99"`
	P999  time.Duration `json:"p99.9"`
	P9999 time.Duration `json:"p99.99"`
	Max   time.Duration `json:"max"`
}

// RateMax is the highest rate that can be asked for.
const RateMax = 100_000_000

// Run logs in, offers the load, and cancels what it left in the book. A request that gets no answer is an error;
// the result then holds the steps up to that one.
func Run(ctx context.Context, o Options) (Result, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	result := Result{Connections: len(o.Users)}
	workers := make([]*worker, min(o.Threads, len(o.Users)))
	for i := range workers {
		workers[i] = &worker{ctx: ctx, abort: cancel, patience: o.Patience}
		defer timeslice.Reserve()()
	}
	for i, user := range o.Users {
		session, err := client.Open(ctx, client.Options{
			Addresses: o.Addresses, User: user.Name, Password: user.Password, Patience: o.Patience, Polled: true,
		})
		if err != nil {
			return result, err
		}
		defer session.Close()
		w := workers[i%len(workers)]
		w.traders = append(w.traders, newTrader(session, o.Symbols, o.Seed, uint64(i)))
	}
	if err := workers[0].tryEachSymbol(); err != nil {
		return result, err
	}
	if _, err := offer(workers, o.Rate, min(o.Duration/10, time.Second), o.P99Max, nil); err != nil {
		return result, fmt.Errorf("warm-up: %w", err)
	}
	record := func(step Step) {
		result.Steps = append(result.Steps, step)
		if o.OnStep != nil {
			o.OnStep(step)
		}
	}
	run := func(rate int) (Step, error) {
		step, err := offer(workers, rate, o.Duration, o.P99Max, nil)
		record(step)
		return step, err
	}
	try := func(rate int) (Limit, error) {
		step, err := run(rate)
		if err == nil && o.Sweep && step.spoiledByAPause(o.P99Max) {
			step, err = run(rate)
		}
		return step.Limit, err
	}
	var err error
	switch {
	case len(o.Close) > 0:
		err = playClose(workers, o, record)
	case o.Sweep:
		result.Knee, result.Limit, err = findKnee(o.Rate, try)
	default:
		result.Limit, err = try(o.Rate)
	}
	if err == nil {
		err = each(workers, func(_ int, w *worker) error { return w.withdraw() })
	}
	return result, err
}

// findKnee doubles the rate until it is not sustained, and then halves the gap until it is within a tenth.
func findKnee(rate int, try func(rate int) (Limit, error)) (knee int, limit Limit, err error) {
	for failed := 0; ; {
		found, err := try(rate)
		if err != nil {
			return knee, limit, err
		}
		if found == "" {
			knee = rate
		} else {
			failed, limit = rate, found
		}
		switch {
		case failed == 0 && 2*knee <= RateMax:
			rate = 2 * knee
		case knee > 0 && failed-knee > max(knee/10, 1):
			rate = (knee + failed) / 2
		default:
			return knee, limit, nil
		}
	}
}

// each runs a job on every worker, and returns the cause of a failure, not the interruptions that followed from it.
func each(workers []*worker, job func(int, *worker) error) (err error) {
	errs := make([]error, len(workers))
	var group sync.WaitGroup
	for i, w := range workers {
		group.Go(func() {
			errs[i] = job(i, w)
			if errs[i] != nil {
				w.abort()
			}
		})
	}
	group.Wait()
	for _, e := range errs {
		if e != nil && (err == nil || errors.Is(err, context.Canceled)) {
			err = e
		}
	}
	return err
}

// offer runs one step. The workers take the requests of one even schedule in turns. The period is nil outside a close.
func offer(workers []*worker, rate int, duration, p99Max time.Duration, period *Period) (Step, error) {
	total := newTally()
	for _, w := range workers {
		w.tally = newTally()
	}
	planned := max(int(float64(rate)*duration.Seconds()), 1)
	start := time.Now().Add(time.Millisecond)
	err := each(workers, func(i int, w *worker) error {
		return w.offer(schedule{start, duration, float64(time.Second) / float64(rate), i, len(workers), planned, rate, period})
	})
	for _, w := range workers {
		total.add(w.tally)
	}
	total.Planned = planned
	total.latency.SetStartTimeMs(start.UnixMilli())
	total.latency.SetEndTimeMs(time.Now().UnixMilli())
	step := Step{
		Offered: rate, Achieved: float64(total.Answered) / max(total.lastAnswer, duration).Seconds(), Counts: total.Counts,
		Latency: percentilesOf(total.latency), Lag: percentilesOf(total.lag), Histogram: total.latency,
	}
	step.judge(total.heldBack, p99Max)
	return step, err
}

// noticeable is the least delay whose cause is worth pointing out.
const noticeable = time.Millisecond

// judge decides whether the rate was sustained. Lag is the server's fault if the server held the generator back.
func (s *Step) judge(heldBack bool, p99Max time.Duration) {
	s.GeneratorLate = !heldBack && s.Reconnections == 0 && (s.Sent < s.Planned || s.Lag.P99 > noticeable && 2*s.Lag.P99 > s.Latency.P99)
	switch {
	case s.Answered == s.Planned && s.Latency.P99 <= p99Max:
	case s.GeneratorLate && s.Answered == s.Sent:
		s.Limit = Generator
	default:
		s.Limit = Server
	}
}

// spoiledByAPause reports whether a rate failed by its tail alone. One pause of the disk does that at any rate, so it
// says little about the knee. Overload shows in the median too, since the queue then only grows.
func (s *Step) spoiledByAPause(p99Max time.Duration) bool {
	return s.Limit != "" && s.Answered == s.Planned && s.Latency.P50 <= p99Max
}

func percentilesOf(h *hdrhistogram.Histogram) Percentiles {
	at := func(p float64) time.Duration { return time.Duration(h.ValueAtPercentile(p)) }
	return Percentiles{at(50), at(90), at(99), at(99.9), at(99.99), time.Duration(h.Max())}
}

// WriteLog writes an HdrHistogram log with one interval for each step, tagged with its rate or its period.
func (r Result) WriteLog(w io.Writer) error {
	log := hdrhistogram.NewHistogramLogWriter(w)
	err := errors.Join(log.OutputLogFormatVersion(), log.OutputLegend())
	for _, step := range r.Steps {
		step.Histogram.SetTag(cmp.Or(step.Period, fmt.Sprint("rate-", step.Offered)))
		err = errors.Join(err, log.OutputIntervalHistogram(step.Histogram))
	}
	return err
}
