package timer

import (
	"sync/atomic"
	"time"
)

// anchorEvery bounds how long Wall runs without the system's clock, and so its drift.
const anchorEvery = int64(100 * time.Millisecond)

// Wall gives Unix time, and is as cheap to read as Now. It follows the system's clock, but if that is set back, Wall
// stands still until the system's clock has caught up. Only one goroutine may use it.
type Wall struct {
	steady, system func() int64
	offset         int64 // system less steady
	due            int64 // when to measure it again
	latest         int64
}

// NewWall returns a clock that follows the system's.
func NewWall() *Wall {
	return &Wall{steady: Now, system: func() int64 { return time.Now().UnixNano() }}
}

// Now returns nanoseconds since 1970.
func (w *Wall) Now() int64 {
	now := w.steady()
	if now >= w.due {
		// With the system's clock read first, an interruption here makes us late for a while, and never early.
		system := w.system()
		now = w.steady()
		w.offset, w.due = system-now, now+anchorEvery
	}
	w.latest = max(w.latest, now+w.offset)
	return w.latest
}

// Scaled runs faster or slower than real time. Any goroutine may read it.
type Scaled struct {
	start, origin int64
	speed         float64
}

// NewScaled returns a clock that reads start at this moment, and runs at speed times real time. Its readings are in
// nanoseconds.
func NewScaled(start int64, speed float64) *Scaled { return &Scaled{start, Now(), speed} }

// Now returns the scaled time.
func (s *Scaled) Now() int64 { return s.start + int64(float64(Now()-s.origin)*s.speed) }

// Simulated moves only when it is told to. The zero value reads zero. Any goroutine may use it.
type Simulated struct{ now atomic.Int64 }

// Now returns the time that was set.
func (s *Simulated) Now() int64 { return s.now.Load() }

// Set moves the clock to now.
func (s *Simulated) Set(now int64) { s.now.Store(now) }

// Advance moves the clock on by d.
func (s *Simulated) Advance(d time.Duration) { s.now.Add(int64(d)) }
