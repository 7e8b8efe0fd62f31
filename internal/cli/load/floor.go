package load

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/sys/floor"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/tuning"
)

// Floor is what the generator's host does without a server: no server on it can do better.
type Floor struct {
	// Pauses are those of the core that the echo runs on, or without an echo the generator's.
	Pauses     floor.Jitter `json:"pauses"`
	Rate       int          `json:"rate"` // of the echoes
	Echo       *Percentiles `json:"echo_ns,omitempty"`
	SyncedEcho *Percentiles `json:"synced_echo_ns,omitempty"`
	// Omitted says why an echo that would be of use is missing.
	Omitted string `json:"omitted,omitempty"`
}

// TailIsTheHosts reports whether the p99 at the floor's rate is long, and an echo's is not much shorter.
func (r Result) TailIsTheHosts() bool {
	if r.Floor == nil || r.Floor.Echo == nil {
		return false
	}
	echo := cmp.Or(r.Floor.SyncedEcho, r.Floor.Echo)
	last := r.Steps[len(r.Steps)-1]
	return last.Offered == r.Floor.Rate && last.Latency.P99 > noticeable && 2*echo.P99 >= last.Latency.P99
}

// FloorOptions say what is known of the server.
type FloorOptions struct {
	Rate     int
	Duration time.Duration // of each measurement
	Local    bool          // it runs on this host
	Syncs    bool          // it may wait for the disk
	Dir      string        // on that disk; empty if it is not known
}

const (
	// An echo is only a floor while it is far from its own limit.
	floorRateMax = 100_000
	// A core that loses more of its time than this is in use, by a server that spins for one.
	busyPercent = 25
)

// MeasureFloor measures the host. Call it while the server has no load.
func MeasureFloor(ctx context.Context, o FloorOptions) (*Floor, error) {
	f := &Floor{Rate: min(o.Rate, floorRateMax)}
	f.Pauses = floor.MeasureJitter(tuning.Cores()[0], o.Duration/2)
	switch {
	case !o.Local:
		f.Omitted = "The server is on another host, so an echo here would say nothing about it."
		return f, nil
	case f.Pauses.Lost > busyPercent:
		f.Omitted = fmt.Sprintf("CPU %d is busy, so an echo there would only wait its turn.", f.Pauses.CPU)
		return f, nil
	}
	order := ouch.NewOrder(1, market.NameOf("ECHO"), book.Order{Qty: 100, Price: book.Dollar})
	packet := soup.Append(nil, soup.Unsequenced, order.Append(nil))
	pass := floor.Pass{
		Rate: f.Rate, WarmUp: o.Duration / 10, Duration: o.Duration,
		Request: func(dst []byte, _ int) []byte { return append(dst, packet...) },
	}
	echo, err := pass.Echo(ctx)
	if err != nil {
		return nil, fmt.Errorf("time an echo: %w", err)
	}
	f.Echo = new(percentilesOf(echo))
	switch {
	case !o.Syncs:
	case o.Dir == "":
		f.Omitted = "To time a sync too, name the server's data directory with --data."
	default:
		synced, err := pass.SyncedEcho(ctx, o.Dir)
		if err != nil {
			f.Omitted = fmt.Sprintf("A sync could not be timed: %v.", err)
			return f, ctx.Err()
		}
		f.SyncedEcho = new(percentilesOf(synced))
	}
	return f, nil
}
