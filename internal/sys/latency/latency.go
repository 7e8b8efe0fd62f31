// Package latency keeps the recent times of a thread that must not wait, for another thread to read.
//
// Recent means this minute and the one before it. A figure since the start would soon stop moving, and one since
// the last reading would be wrong as soon as there were two readers.
package latency

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

const period = int64(time.Minute)

// Longest is the longest time, in nanoseconds, that a histogram from NewHistogram can hold.
const Longest = int64(time.Minute)

// Peak is the longest recent time. One thread records, and any may read. The zero value is ready to use.
type Peak struct {
	// A period uses the place of its parity.
	places [2]struct{ period, longest atomic.Int64 }
}

// Record notes a time that ended now. Both are in nanoseconds.
func (p *Peak) Record(now, took int64) {
	current := now / period
	place := &p.places[current&1]
	switch {
	case place.period.Load() != current:
		place.longest.Store(took)
		place.period.Store(current)
	case took > place.longest.Load():
		place.longest.Store(took)
	}
}

// Reset forgets the times so far. Any goroutine may call it.
func (p *Peak) Reset() {
	for i := range p.places {
		p.places[i].longest.Store(0)
	}
}

// Longest returns zero if nothing was recorded recently.
func (p *Peak) Longest(now int64) time.Duration {
	var found int64
	for i := range p.places {
		if place := &p.places[i]; place.period.Load() >= now/period-1 {
			found = max(found, place.longest.Load())
		}
	}
	return time.Duration(found)
}

// Window is a histogram of the recent times. One thread records, and any may read.
type Window struct {
	mu                sync.Mutex
	period            int64
	current, previous *hdrhistogram.Histogram
	count             uint64
	sum               time.Duration
}

// Reading is a copy of a Window.
type Reading struct {
	Recent *hdrhistogram.Histogram // in nanoseconds
	// Count and Sum cover all times since the start.
	Count uint64
	Sum   time.Duration
}

// NewWindow returns an empty window.
func NewWindow() *Window { return &Window{current: NewHistogram(), previous: NewHistogram()} }

// NewHistogram returns a histogram of nanoseconds. It keeps only two significant digits, so that it is cheap to copy.
func NewHistogram() *hdrhistogram.Histogram { return hdrhistogram.New(1, Longest, 2) }

// Record notes a time that ended now. While someone reads the window, the time is dropped so as not to wait.
func (w *Window) Record(now, took int64) {
	if !w.mu.TryLock() {
		return
	}
	w.advance(now)
	_ = w.current.RecordValue(min(max(took, 0), Longest)) // Only a value out of range fails.
	w.count++
	w.sum += time.Duration(took)
	w.mu.Unlock()
}

// Read returns the window as it is now.
func (w *Window) Read(now int64) Reading {
	recent := NewHistogram()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.advance(now)
	recent.Merge(w.previous)
	recent.Merge(w.current)
	return Reading{recent, w.count, w.sum}
}

// advance forgets the times that are no longer recent.
func (w *Window) advance(now int64) {
	passed := now/period - w.period
	for range min(passed, 2) {
		w.current, w.previous = w.previous, w.current
		w.current.Reset()
	}
	w.period += max(passed, 0)
}
