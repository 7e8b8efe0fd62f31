package background

import (
	"testing"
	"time"

	"github.com/lastcall/lastcall/timer"
)

// restWith stands in for the kernel's sleep until the end of a test.
func restWith(t *testing.T, f func()) {
	kernel := sleep
	t.Cleanup(func() { sleep = kernel })
	sleep = func(time.Duration) { f() }
}

func TestWorkRestsOnlyWhileRequestsCome(t *testing.T) {
	var requests uint64
	rests := 0
	restWith(t, func() { rests++ })
	var p Pacer
	expect := func(when string, want int) {
		t.Helper()
		p.sliceEnd, rests = 0, 0
		if p.Breathe(); rests != want {
			t.Errorf("%s: %d rests, want %d", when, rests, want)
		}
	}
	requests++
	expect("before Slice", 0)
	end := Slice(func() uint64 { return requests })
	defer end()
	expect("after a request", 1)
	time.Sleep(2 * lull)
	expect("in a lull", 0)
	requests++
	expect("after the lull", 1)
	requests++
	end()
	expect("after the end", 0)
}

func TestASliceGrowsWithTheRequestsOfTheRest(t *testing.T) {
	const during = 60_000_000
	requests, rests := uint64(1), 0
	restWith(t, func() { requests, rests = requests+during, rests+1 })
	defer Slice(func() uint64 { return requests })()
	var p Pacer
	start := timer.Now()
	for range 100 {
		p.Breathe()
	}
	if slice := time.Duration(p.sliceEnd - start); rests != 1 || slice < during*perRequest {
		t.Errorf("%d rests, and a slice of %v", rests, slice)
	}
}
