// Package timer has a cheap monotonic clock, and the wall, scaled and simulated clocks that can drive a market.
package timer

import (
	"math"
	"math/bits"
	"sync"
	"time"
)

// Now returns nanoseconds from an arbitrary start. Readings of different threads can be compared; those of
// different processes cannot. The first call takes a few milliseconds, to calibrate.
func Now() int64 {
	calibrated.Do(calibrate)
	if tsc.scale == 0 {
		return monotonic()
	}
	return tsc.at(readTSC())
}

// Source says which clock Now reads. It returns "tsc" for the processor's counter, which is used where that counter
// runs at a constant rate and agrees across cores. Otherwise it returns "monotonic", for the system's clock.
func Source() string {
	calibrated.Do(calibrate)
	if tsc.scale == 0 {
		return "monotonic"
	}
	return "tsc"
}

var (
	epoch      = time.Now()
	calibrated sync.Once
	tsc        calibration // zero if the counter is not used
)

func monotonic() int64 { return int64(time.Since(epoch)) }

const (
	// calibrationTime is long enough that readings good to 50 ns give the rate to about 10 parts in a million.
	calibrationTime = 5 * time.Millisecond
	scaleShift      = 32
)

// reading is the counter and the system's clock at one instant.
type reading struct {
	ticks uint64
	nanos int64
}

// calibration turns ticks into nanoseconds.
type calibration struct {
	origin reading
	scale  uint64 // nanoseconds a tick, shifted left by scaleShift
}

func calibrate() {
	if !invariantTSC() {
		return
	}
	first := readBoth()
	time.Sleep(calibrationTime)
	tsc = fit(first, readBoth())
}

// readBoth keeps the try in which the system's clock was read fastest: the thread may be interrupted in the others.
func readBoth() (best reading) {
	narrowest := uint64(math.MaxUint64)
	for range 64 {
		before, nanos, after := readTSC(), monotonic(), readTSC()
		if width := after - before; width < narrowest {
			narrowest, best = width, reading{before + width/2, nanos}
		}
	}
	return best
}

// fit returns the line through two readings, or zero if no real counter (100 MHz to 20 GHz) could have given them.
func fit(a, b reading) calibration {
	perTick := float64(b.nanos-a.nanos) / float64(int64(b.ticks-a.ticks))
	if plausible := perTick >= 0.05 && perTick <= 10; !plausible {
		return calibration{}
	}
	return calibration{a, uint64(math.Round(perTick * (1 << scaleShift)))}
}

func (c *calibration) at(ticks uint64) int64 {
	high, low := bits.Mul64(ticks-c.origin.ticks, c.scale)
	return c.origin.nanos + int64(high<<(64-scaleShift)|low>>scaleShift)
}
