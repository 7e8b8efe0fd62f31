package floor

import (
	"context"
	"fmt"
	"io"
	"net"
	"runtime"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/sys/socket"
	"github.com/lastcall/lastcall/internal/sys/timeslice"
	"github.com/lastcall/lastcall/timer"
	"github.com/lastcall/lastcall/tuning"
)

// Pass is a run of requests at an even rate.
type Pass struct {
	Rate int // requests a second
	// The requests of the warm-up come first, and are not timed.
	WarmUp, Duration time.Duration
	// Request appends the SoupBinTCP packet of the request with a number, from zero.
	Request func(dst []byte, number int) []byte
}

// Requests returns how many requests the pass sends, with those of the warm-up.
func (p Pass) Requests() int { return p.within(p.WarmUp) + max(1, p.within(p.Duration)) }

func (p Pass) within(d time.Duration) int { return int(d.Seconds() * float64(p.Rate)) }

// Judge reports whether a packet answers the oldest request that has no answer yet.
type Judge func(kind byte, payload []byte) (answers bool, err error)

const (
	patience  = 20 * time.Second // for an answer
	bufferMax = 64 << 10
)

// NewHistogram returns a histogram for the nanoseconds of a pass.
func NewHistogram() *hdrhistogram.Histogram { return hdrhistogram.New(1, int64(time.Hour), 3) }

// Play sends each request at its planned time, whatever has been answered, and times each answer from then. It takes
// the connection over, and closes it.
func (p Pass) Play(ctx context.Context, conn net.Conn, judge Judge) (*hdrhistogram.Histogram, error) {
	player := player{Pass: p, judge: judge, latency: NewHistogram(), in: make([]byte, 0, bufferMax), out: make([]byte, 0, 2*bufferMax)}
	err := pollOn(clientCPU(), conn, func(fd int, idle func()) error { return player.play(ctx, fd, idle) })
	return player.latency, err
}

type player struct {
	Pass
	judge          Judge
	start          int64
	sent, answered int
	in, out        []byte
	latency        *hdrhistogram.Histogram
}

func (p *player) due(request int) int64 {
	return p.start + int64(request)*int64(time.Second)/int64(p.Rate)
}

func (p *player) play(ctx context.Context, fd int, idle func()) error {
	requests := p.Requests()
	for p.start = timer.Now(); p.answered < requests; idle() {
		now := timer.Now()
		if err := ctx.Err(); err != nil {
			return err
		}
		if now-p.due(p.answered) > int64(patience) {
			return fmt.Errorf("%d of %d requests were answered", p.answered, requests)
		}
		for ; p.sent < requests && p.due(p.sent) <= now && len(p.out) < bufferMax; p.sent++ {
			p.out = p.Request(p.out, p.sent)
		}
		if err := p.send(fd); err != nil {
			return err
		}
		// With no answer to come, a read would only make the next request late.
		if p.answered < p.sent {
			if err := p.read(fd); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *player) send(fd int) error {
	if len(p.out) == 0 {
		return nil
	}
	n, err := socket.Send(fd, p.out)
	if err != nil && !socket.WouldBlock(err) {
		return err
	}
	p.out = append(p.out[:0], p.out[n:]...)
	return nil
}

func (p *player) read(fd int) error {
	n, err := receive(fd, p.in[len(p.in):cap(p.in)])
	if n == 0 {
		return err
	}
	now, rest, untimed := timer.Now(), p.in[:len(p.in)+n], p.within(p.WarmUp)
	for {
		kind, payload, size, err := soup.Cut(rest)
		if size == 0 {
			p.in = append(p.in[:0], rest...)
			return err
		}
		rest = rest[size:]
		answers, err := p.judge(kind, payload)
		if err != nil {
			return fmt.Errorf("request %d: %w", p.answered+1, err)
		}
		if !answers {
			continue
		}
		if p.answered >= untimed {
			_ = p.latency.RecordValue(now - p.due(p.answered)) // Patience keeps it in range.
		}
		p.answered++
	}
}

// receive returns zero if nothing has arrived.
func receive(fd int, p []byte) (int, error) {
	switch n, err := socket.Receive(fd, p); {
	case socket.WouldBlock(err):
		return 0, nil
	case n == 0 && err == nil:
		return 0, io.EOF
	default:
		return n, err
	}
}

// pollOn runs a polling loop on a core, with the connection taken away from Go's own poller.
// The loop calls idle between polls. That keeps Go from preempting it, as a server does for its stages, or if it has
// no core of its own, gives way to other goroutines.
func pollOn(cpu int, conn net.Conn, loop func(fd int, idle func()) error) error {
	fd, err := socket.Detach(conn)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	result := make(chan error)
	go func() {
		idle := runtime.Gosched
		if cpu != noCPU && tuning.Pin(cpu) == nil {
			defer timeslice.Reserve()()
			idle = timeslice.Renew
		}
		result <- loop(fd, idle)
	}()
	return <-result
}

// noCPU stands for a thread that the host has no core to spare for.
const noCPU = -1

// serverCPU is the core that a server takes first.
func serverCPU() int {
	if cores := tuning.Cores(); len(cores) > 1 {
		return cores[0]
	}
	return noCPU
}

// clientCPU is the core that a server takes last.
func clientCPU() int {
	if cores := tuning.Cores(); len(cores) > 1 {
		return cores[len(cores)-1]
	}
	return noCPU
}
