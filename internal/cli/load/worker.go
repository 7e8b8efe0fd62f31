package load

import (
	"context"
	"fmt"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/sys/timeslice"
)

const (
	// With this many requests unanswered on a connection the next must wait, though its latency still counts.
	unansweredMax = 16 << 10
	burstMax      = 256 // requests or replies handled before the other kind gets a turn
	latencyMax    = time.Hour
	// Requests still unsent this long after the end of their step are given up.
	overtime = 500 * time.Millisecond
)

// worker writes and polls its connections on one thread, so that no wake-up lies between an answer and its timestamp.
type worker struct {
	ctx      context.Context
	abort    func()
	patience time.Duration
	traders  []*trader
	turn     int
	tally    *tally
	reply    client.Received
}

// schedule is a worker's share of a step: the requests first, first+stride and so on, below count.
type schedule struct {
	start                time.Time
	duration             time.Duration
	interval             float64 // nanoseconds
	first, stride, count int
	rate                 int
	period               *Period // nil outside a close
}

func (s *schedule) due(i int) time.Duration {
	if first, ok := s.inBurst(i); ok {
		i = first
	}
	return time.Duration(float64(i) * s.interval)
}

type tally struct {
	Counts
	latency, lag *hdrhistogram.Histogram
	lastAnswer   time.Duration
	heldBack     bool
}

func newTally() *tally {
	return &tally{latency: hdrhistogram.New(1, int64(latencyMax), 3), lag: hdrhistogram.New(1, int64(latencyMax), 3)}
}

func (t *tally) add(other *tally) {
	t.Counts.add(other.Counts)
	t.latency.Merge(other.latency)
	t.lag.Merge(other.lag)
	t.lastAnswer, t.heldBack = max(t.lastAnswer, other.lastAnswer), t.heldBack || other.heldBack
}

func (t *tally) count(r *client.Received, now time.Duration) {
	if r.Type == ouch.Executed {
		t.Fills++
	}
	if !r.Answer {
		return
	}
	t.Answered, t.lastAnswer = t.Answered+1, now
	t.latency.RecordValue(int64(min(now-time.Duration(r.Tag), latencyMax)))
	switch {
	case r.Type == ouch.CancelRejected, r.Type == ouch.Rejected && r.Reason() == ouch.Reason(book.UnknownOrder):
		t.TooLate++
	case r.Type == ouch.Rejected:
		t.Rejected++
	}
}

func (w *worker) reconnections() (n int) {
	for _, t := range w.traders {
		n += t.Reconnections()
	}
	return n
}

func (w *worker) offer(s schedule) error {
	before := w.reconnections()
	defer func() { w.tally.Reconnections = w.reconnections() - before }()
	// Only closing its connection frees a write to a server that has frozen.
	defer time.AfterFunc(s.duration+overtime+2*w.patience, w.abort).Stop()
	count := func(r *client.Received) { w.tally.count(r, time.Since(s.start)) }
	for next, sweptAt := s.first, time.Duration(0); next < s.count; {
		timeslice.Renew()
		now := time.Since(s.start)
		if now > s.duration+overtime {
			break
		}
		next = w.send(&s, next, now)
		sweep := now-sweptAt > time.Millisecond // Fills and heartbeats come unasked.
		if sweep {
			sweptAt = now
		}
		waiting, err := w.poll(sweep, count)
		if err != nil {
			return err
		}
		const wakeUp = 2 * time.Millisecond // A sleep can overrun by this much.
		if idle := s.due(next) - now; waiting == 0 && idle > wakeUp {
			time.Sleep(min(idle-wakeUp, 100*time.Millisecond))
		}
	}
	return w.drain(count)
}

// send writes the requests that are due, and returns the next.
func (w *worker) send(s *schedule, next int, now time.Duration) int {
	n := 0
	for ; n < burstMax && next < s.count && s.due(next) <= now; n, next = n+1, next+s.stride {
		t := w.traders[(w.turn+n)%len(w.traders)]
		if t.Unanswered() >= unansweredMax {
			w.tally.heldBack = true
			break
		}
		var request ouch.Request
		if _, ok := s.inBurst(next); ok {
			request = t.onClose(s.period)
		} else {
			request = t.next()
		}
		t.Queue(&request, int64(s.due(next)))
		w.tally.lag.RecordValue(int64(now - s.due(next)))
	}
	for i := range min(n, len(w.traders)) {
		w.traders[(w.turn+i)%len(w.traders)].Flush()
	}
	w.turn, w.tally.Sent = (w.turn+n)%len(w.traders), w.tally.Sent+n
	return next
}

// poll reads the connections that await an answer, or all of them, and counts the answers still due.
func (w *worker) poll(all bool, handle func(*client.Received)) (waiting int, err error) {
	for _, t := range w.traders {
		if !all && t.Unanswered() == 0 {
			continue
		}
		for range 4 * burstMax {
			if err := t.Receive(&w.reply); err == client.ErrIdle {
				break
			} else if err != nil {
				return 0, err
			}
			handle(&w.reply)
		}
		waiting += t.Unanswered()
	}
	return waiting, nil
}

// drain waits for every answer that is due.
func (w *worker) drain(handle func(*client.Received)) error {
	for deadline := time.Now().Add(w.patience); ; {
		waiting, err := w.poll(false, handle)
		switch {
		case err != nil || waiting == 0:
			return err
		case time.Now().After(deadline):
			return fmt.Errorf("%d requests got no answer within %v", waiting, w.patience)
		}
	}
}

// tryEachSymbol enters and cancels one order in each symbol. A test of a closed market would time only rejections.
func (w *worker) tryEachSymbol() (refusal error) {
	t := w.traders[0]
	for i := range t.symbols {
		order := t.order(&t.symbols[i], false).WithMemo("")
		cancel := ouch.NewCancel(order.Ref)
		t.Queue(&order, int64(i))
		t.Queue(&cancel, int64(i))
	}
	t.Flush()
	err := w.drain(func(r *client.Received) {
		if r.Answer && r.Type == ouch.Rejected && refusal == nil {
			refusal = fmt.Errorf("the server takes no order in %s: %s (%s)", t.symbols[r.Tag].name, r.Reason().Message(), r.Reason())
		}
	})
	if err != nil {
		return err
	}
	return refusal
}

// withdraw cancels the orders that may still rest.
func (w *worker) withdraw() error {
	for _, t := range w.traders {
		for _, order := range t.resting {
			cancel := ouch.NewCancel(order.ref)
			t.Queue(&cancel, 0)
		}
		t.Flush()
	}
	return w.drain(func(*client.Received) {})
}
