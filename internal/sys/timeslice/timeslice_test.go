//go:build linux && amd64

package timeslice

import (
	"os"
	"runtime"
	"sync/atomic"
	"testing"
)

// In the project's own checks this fails with a new release of Go, until the offsets have been compared with it.
// A user's build with that release is right without them.
func TestTheCounterIsTheSchedulers(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	before, ok := renew()
	if !ok && os.Getenv("LASTCALL_REQUIRE_PEERS") != "1" {
		t.Skipf("the layout of %s is not known, so pinned threads are preempted as usual", runtime.Version())
	}
	if !ok {
		t.Fatalf("the layout of %s is not known", runtime.Version())
	}
	const yields = 1000
	for range yields {
		runtime.Gosched()
	}
	if after, _ := renew(); after-before <= yields {
		t.Errorf("%d passes through the scheduler moved the counter by %d", yields, after-before)
	}
}

func TestTheCollectorStillStopsTheGoroutine(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	var collected atomic.Bool
	go func() {
		runtime.GC()
		collected.Store(true)
	}()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for !collected.Load() { // The test hangs if the collection cannot finish.
		Renew()
	}
}
