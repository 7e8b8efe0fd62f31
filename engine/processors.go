package engine

import (
	"runtime"
	"sync"
)

// busy counts the threads, of all engines, that may hold a processor of the Go runtime for long.
var busy struct {
	sync.Mutex
	threads int
	hosts   int // the GOMAXPROCS that the host program chose
	ours    int // the GOMAXPROCS that an engine last set
}

// reserveProcessor keeps GOMAXPROCS above that count until release is called. With no processor to spare, every timer,
// socket and collection would wait for a stage to be preempted.
func reserveProcessor() (release func()) {
	countBusy(1)
	return func() { countBusy(-1) }
}

func countBusy(change int) {
	busy.Lock()
	defer busy.Unlock()
	current := runtime.GOMAXPROCS(0)
	if busy.threads == 0 || current != busy.ours {
		busy.hosts = current
	}
	busy.threads += change
	busy.ours = max(busy.hosts, busy.threads+1)
	if busy.ours != current {
		runtime.GOMAXPROCS(busy.ours)
	}
}
