package cli

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// limitGarbage keeps memory near what is in use, until stop is called. The collector lets as much garbage pile up as
// the heap is large, and it counts a market's whole arena, which grows with the file and is mostly never touched.
// So its target is set by the part of the heap that holds pointers, which the arena does not. If the user has set
// GOGC or GOMEMLIMIT, that setting holds instead.
func limitGarbage() (stop func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	const leastGarbage, defaultPercent = 8 << 20, 100
	// There is no collection before the first tick. An arena that is made over freed memory has to be cleared.
	percent := -1
	debug.SetGCPercent(percent)
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(100 * time.Millisecond)
		defer ticker.Stop()
		heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/scan/heap:bytes"}}
		for {
			select {
			case <-stopping:
				return
			case <-ticker.C:
			}
			metrics.Read(heap)
			objects, withPointers := heap[0].Value.Uint64(), heap[1].Value.Uint64()
			wanted := int(min(100*(leastGarbage+withPointers/2)/(objects+1)+1, defaultPercent))
			if wanted != percent {
				percent = wanted
				debug.SetGCPercent(percent)
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
		debug.SetGCPercent(defaultPercent) // The value at the start may have been that of another command in this process.
	}
}
