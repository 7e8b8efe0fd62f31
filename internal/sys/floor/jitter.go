package floor

import (
	"time"

	"github.com/lastcall/lastcall/internal/sys/timeslice"
	"github.com/lastcall/lastcall/timer"
	"github.com/lastcall/lastcall/tuning"
)

// Jitter describes the stalls that a thread met while it did nothing but read the clock. Times are in nanoseconds.
type Jitter struct {
	CPU    int     `json:"cpu"`
	Pinned bool    `json:"pinned"`
	Stalls int64   `json:"stalls"`
	Median int64   `json:"p50"`
	P99    int64   `json:"p99"`
	Max    int64   `json:"max"`
	Lost   float64 `json:"lost_percent"`
}

// Stall is the least time between two readings of the clock that counts as an interruption.
const Stall = time.Microsecond

// MeasureJitter spins on a CPU, on a thread of its own.
func MeasureJitter(cpu int, duration time.Duration) Jitter {
	defer timeslice.Reserve()()
	measured := make(chan Jitter)
	go func() { measured <- spin(cpu, duration) }()
	return <-measured
}

func spin(cpu int, duration time.Duration) Jitter {
	pinned := tuning.Pin(cpu) == nil
	stalls := NewHistogram()
	var lost int64
	start := timer.Now()
	last := start
	for last-start < int64(duration) {
		timeslice.Renew() // Go's own preemption is not the host's doing, and a server is spared it too.
		now := timer.Now()
		if gap := now - last; gap >= int64(Stall) {
			lost += gap
			_ = stalls.RecordValue(gap) // It fails only past an hour.
			now = timer.Now()
		}
		last = now
	}
	return Jitter{
		cpu, pinned, stalls.TotalCount(), stalls.ValueAtPercentile(50), stalls.ValueAtPercentile(99), stalls.Max(),
		100 * float64(lost) / float64(last-start),
	}
}
