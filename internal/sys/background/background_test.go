package background

import (
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/sys/timeslice"
)

func TestTheLengthOfASlice(t *testing.T) {
	const µs = time.Microsecond
	var p Pacer
	var count uint64
	for _, step := range []struct {
		what                string
		times               int
		inTheSlice, inARest uint64
		rest, want          time.Duration
	}{
		{"slow flow", 1, 0, 2, 150 * µs, shortestSlice},
		{"fast flow", 1, 1, 40, 150 * µs, 40 * µs},
		{"a rest that ended late", 1, 0, 300, 3000 * µs, 300 * µs},
		{"a client that catches up", 1, 0, 900, 150 * µs, 150 * µs},
		{"a short gap", restsInALull - 1, 0, 0, 150 * µs, shortestSlice},
		{"a lull", 3, 0, 0, 150 * µs, lullSlice},
		{"a request during a long slice", 1, 1, 0, 150 * µs, shortestSlice},
	} {
		for range step.times {
			before := count + step.inTheSlice
			count = before + step.inARest
			if got := p.nextSlice(before, count, step.rest); got != step.want {
				t.Errorf("%s: %v, want %v", step.what, got, step.want)
			}
		}
	}
}

func TestWorkRestsOnlyWhileItIsSliced(t *testing.T) {
	readings := 0
	end := Slice(func() uint64 { readings++; return 0 })
	new(Pacer).Breathe()
	if readings == 0 {
		t.Error("a pacer did not rest")
	}
	readings = 0
	(*Pacer)(nil).Breathe()
	end()
	new(Pacer).Breathe()
	if readings != 0 {
		t.Error("a nil pacer rested, or one after the end")
	}
}

func TestAPacerKnowsHowManyAreAtWork(t *testing.T) {
	defer Slice(func() uint64 { return 0 })()
	for _, workers := range []int{1, timeslice.SpareProcessors} {
		pacers := make([]Pacer, workers)
		for k := range pacers {
			pacers[k].Breathe()
		}
		if got := pacers[0].countWorkers(); got != uint64(workers) {
			t.Errorf("%d pacers were counted as %d", workers, got)
		}
	}
}
