// Package background cuts long work that no order waits for into slices of microseconds: the compression of the
// journal, a snapshot, the mirror of the feed.
//
// Where a server has a core to spare, such work runs there in one go. Where it has not, the work shares a core with
// whatever else serves an order, such as a FIX session, the network's interrupts or a client on the same host. The
// kernel would let the two take turns of several milliseconds, and every order in such a turn would wait for its end.
// A low priority makes the turns rarer, and no shorter.
package background

import (
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/internal/sys/timeslice"
	"github.com/lastcall/lastcall/timer"
)

const (
	rest = 100 * time.Microsecond
	// A slice lasts perRequest for each request that came during the rest before it. That is more than all the
	// background work that a request causes, so the work keeps up however late a rest ends. It is never longer than
	// that rest, since a client that catches up after a pause sends many requests at once.
	shortestSlice = 8 * time.Microsecond
	perRequest    = time.Microsecond
	// After so many rests in a row without a request, the slices are long. They never stop altogether, because the
	// work may itself be what keeps a client from sending.
	restsInALull = 16
	lullSlice    = time.Millisecond
)

var (
	flow  atomic.Pointer[func() uint64]
	rests atomic.Uint64 // of all pacers
)

// Slice has all background work in the process take rests, and work less between them while a count of requests
// is rising. Any goroutine may call that function. The result ends the slicing.
func Slice(requests func() uint64) (end func()) {
	flow.Store(&requests)
	return func() { flow.Store(nil) }
}

// Sliced reports whether Slice is in force.
func Sliced() bool { return flow.Load() != nil }

// Pacer paces one goroutine's work. The zero value is ready to use, and a nil one never rests.
type Pacer struct {
	sliceEnd int64
	requests uint64 // as of the end of the last rest
	calm     int    // rests since they last rose
	lastRest uint64 // its number among the rests of all pacers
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
	// That is prevented only while it leaves a processor for the other goroutines, which would else wait for seconds.
	if p.countWorkers() < timeslice.SpareProcessors {
		timeslice.Renew()
	} else {
		runtime.Gosched()
	}
	before := (*requests)()
	sleep(rest)
	after, rested := (*requests)(), timer.Now()
	p.sliceEnd = rested + int64(p.nextSlice(before, after, time.Duration(rested-now)))
}

// countWorkers notes a rest, and estimates how many pacers are at work: each has rested about once since its last.
func (p *Pacer) countWorkers() uint64 {
	previous := p.lastRest
	p.lastRest = rests.Add(1)
	return p.lastRest - previous
}

// nextSlice is given the count of requests before and after a rest.
func (p *Pacer) nextSlice(before, after uint64, rest time.Duration) time.Duration {
	p.calm++
	if after != p.requests {
		p.requests, p.calm = after, 0
	}
	if p.calm >= restsInALull {
		return lullSlice
	}
	return max(shortestSlice, min(time.Duration(after-before)*perRequest, rest))
}

// sleep asks the kernel directly, since Go's own timers are good only to a millisecond.
func sleep(d time.Duration) {
	timeout := unix.NsecToTimeval(int64(d))
	_, _ = unix.Select(0, nil, nil, nil, &timeout) // A signal only cuts the rest short.
}
