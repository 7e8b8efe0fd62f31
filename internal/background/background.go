// Package background cuts long work that no order waits for into slices of microseconds: the compression of the
// journal, a snapshot, the mirror of the feed.
//
// Where a server has a core to spare, such work runs there in one go. Where it has not, the work shares a core with
// whatever else serves an order, such as a FIX session, the network's interrupts or a client on the same host. The
// kernel would let the two take turns of several milliseconds, and every order in such a turn would wait for its end.
// A low priority makes the turns rarer, and no shorter.
package background

import (
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/internal/timeslice"
	"github.com/lastcall/lastcall/timer"
)

const (
	rest = 100 * time.Microsecond
	// A slice is longer by perRequest for each request that came during the rest before it. That is more than all the
	// background work that a request causes, so the work keeps up at any rate, and however late a rest ends.
	shortestSlice = 8 * time.Microsecond
	perRequest    = time.Microsecond
	// After this long without a request there is nobody to disturb, and the work goes on without a rest.
	lull = 2 * time.Millisecond
)

var flow atomic.Pointer[func() uint64]

// Slice has all background work in the process take rests while the count of requests is rising.
// Any goroutine may call that function. The result ends the slicing.
func Slice(requests func() uint64) (end func()) {
	flow.Store(&requests)
	return func() { flow.Store(nil) }
}

// Sliced reports whether Slice is in force.
func Sliced() bool { return flow.Load() != nil }

// Pacer paces one goroutine's work. The zero value is ready to use, and a nil one never rests.
type Pacer struct {
	sliceEnd int64
	requests uint64 // as last read
	risenAt  int64  // when they were last seen to have risen
}

// Breathe rests if the slice is used up. Call it every few microseconds of work, and never with a lock held that an
// order may need.
func (p *Pacer) Breathe() {
	requests := flow.Load()
	if p == nil || requests == nil {
		return
	}
	now := timer.Now()
	if now < p.sliceEnd {
		return
	}
	// A rest is no pass through Go's scheduler, which would take the goroutine for one that hogs its processor.
	timeslice.Renew()
	before := (*requests)()
	if before != p.requests {
		p.requests, p.risenAt = before, now
	}
	if now-p.risenAt < int64(lull) {
		sleep(rest)
	}
	arrived := max(int64((*requests)()-before), 0)
	p.sliceEnd = timer.Now() + max(int64(shortestSlice), arrived*int64(perRequest))
}

// sleep asks the kernel directly, since Go's own timers are good only to a millisecond. It is a variable for the tests.
var sleep = func(d time.Duration) {
	timeout := unix.NsecToTimeval(int64(d))
	_, _ = unix.Select(0, nil, nil, nil, &timeout) // A signal only cuts the rest short.
}
