package bench

import (
	"fmt"
	"runtime"
	"time"

	"github.com/lastcall/lastcall/tuning"
)

// batchSize is how many commands a benchmark hands over at a time.
const batchSize = 256

func (o Options) passes() int {
	if o.Quick {
		return 3
	}
	return 9
}

// interleave runs the baseline and then ours, again and again, and compares their medians in nanoseconds.
// A quick run stops early if its passes are slow, so that it keeps its time on a slow machine.
func (o Options) interleave(name string, baseline func() float64, ours func() (float64, error)) (Result, error) {
	var theirs, mine []float64
	began := time.Now()
	for pass := range o.passes() {
		if o.Quick && pass > 0 && time.Since(began) > 600*time.Millisecond {
			break
		}
		theirs = append(theirs, baseline())
		value, err := ours()
		if err != nil {
			return Result{}, fmt.Errorf("%s: %w", name, err)
		}
		mine = append(mine, value)
	}
	return Compare(name, "ns", Median(mine), Median(theirs)), nil
}

// stopwatch times work in nanoseconds for each of n items, and counts its allocations.
// It collects first, so that no pass pays for the garbage of the one before.
func stopwatch(n int, work func()) (perItem float64, allocations uint64) {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	began := time.Now()
	work()
	elapsed := time.Since(began)
	runtime.ReadMemStats(&after)
	return float64(elapsed) / float64(n), after.Mallocs - before.Mallocs
}

// checkAllocations allows for a buffer that grows now and then, and for the runtime's own background work.
func checkAllocations(allocations uint64, messages int) error {
	if allocations > uint64(messages/1000) {
		return fmt.Errorf("%d allocations in %d messages", allocations, messages)
	}
	return nil
}

// prepare readies an arena as the engine does. Without huge pages the benchmark still runs, only slower.
func prepare(arena []byte) { _ = tuning.Prefault(arena) }
