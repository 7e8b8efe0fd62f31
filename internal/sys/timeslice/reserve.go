package timeslice

import (
	"runtime"
	"sync"
)

// SpareProcessors is how many of Go's processors are kept for all other goroutines. One that waits for the disk holds
// on to its processor. When none is left idle, the runtime takes it away, and then watches for more of the same by
// waking a thread every 20 µs.
const SpareProcessors = 4

var reserved struct {
	sync.Mutex
	processors int
	before     int // GOMAXPROCS at the first reservation
}

// Reserve raises GOMAXPROCS for one more goroutine that calls Renew, if that is needed. The result undoes it.
func Reserve() (release func()) {
	reserve(1)
	return func() { reserve(-1) }
}

func reserve(more int) {
	reserved.Lock()
	defer reserved.Unlock()
	if reserved.processors == 0 {
		reserved.before = runtime.GOMAXPROCS(0)
	}
	reserved.processors += more
	wanted := reserved.before
	if reserved.processors > 0 {
		wanted = max(wanted, reserved.processors+SpareProcessors)
	}
	runtime.GOMAXPROCS(wanted)
}
