// Package tuning prepares a process for low latency: it pins threads, faults memory in ahead of use,
// and keeps the garbage collector out of the way.
//
// All of it is an optimisation. A caller that gets an error should log it once and carry on. Outside Linux, whatever
// needs the kernel's help returns [errors.ErrUnsupported].
package tuning

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/lastcall/lastcall/internal/sys/hostcheck"
)

// Cores returns the CPUs that this process may keep busy, with the best for pinning first. Isolated CPUs come first.
// One CPU of each physical core comes before any of their SMT siblings. CPU 0, where the kernel does its chores, comes
// after the CPUs that are otherwise as good. The list honours the affinity mask that the process started with and its
// CPU quota, and is never empty.
func Cores() []int { return hostcheck.Local().Cores() }

// Pin binds the calling goroutine to one CPU for the rest of its life. Its thread ends with it, so that no other
// goroutine inherits the binding. If Pin returns an error, the goroutine is left as it was.
func Pin(cpu int) error {
	_, err := PinFor(cpu)
	return err
}

// PinFor is like Pin, but can be undone. The same goroutine must call unpin, which gives its thread the CPUs that it
// had before.
func PinFor(cpu int) (unpin func(), err error) {
	runtime.LockOSThread()
	restore, err := saveBinding()
	if err == nil {
		err = bindThread(cpu)
	}
	if err != nil {
		runtime.UnlockOSThread()
		return nil, fmt.Errorf("pin to CPU %d: %w", cpu, err)
	}
	return func() {
		// A thread that cannot be freed stays locked, and so ends with its goroutine.
		if restore() == nil {
			runtime.UnlockOSThread()
		}
	}, nil
}

// Vacate moves the process's threads off some CPUs, so that goroutines which pin themselves there have them to
// themselves. Threads that start later stay off them too. A thread that is allowed nowhere else is left where it is.
// Vacate also lowers the default value of GOMAXPROCS, so set GOMAXPROCS explicitly before you call it.
func Vacate(cpus ...int) error {
	if err := vacate(cpus); err != nil {
		return fmt.Errorf("move threads off CPUs %s: %w", hostcheck.CPUs(cpus), err)
	}
	return nil
}

// Prefault asks for huge pages under an arena, and then has the kernel back all of it, so that the first order to
// use a page does not wait for it. The contents stay as they are. An error means only that huge pages were refused.
func Prefault(arena []byte) error {
	page := os.Getpagesize()
	start := int(-uintptr(unsafe.Pointer(unsafe.SliceData(arena))) & uintptr(page-1))
	if len(arena)-start < page {
		return nil
	}
	pages := arena[start : start+(len(arena)-start)&^(page-1)]
	err := adviseHugePages(pages)
	for at := 0; at < len(pages); at += page {
		// Only a write gets a page of its own, and the compiler would drop a plain one that changes nothing.
		atomic.AddUint32((*uint32)(unsafe.Pointer(&pages[at])), 0)
	}
	if err != nil {
		return fmt.Errorf("ask for huge pages: %w", err)
	}
	return nil
}

// LockMemory keeps the pages that the process has mapped so far from being swapped out. Call it once the arenas exist.
func LockMemory() error {
	if err := lockMemory(); err != nil {
		return fmt.Errorf("lock memory: %w", err)
	}
	return nil
}

// QuietGC collects once, and then lets the collector run only when memory has grown by headroom bytes. Without it Go
// collects every two minutes, even in a process that allocates nothing. It changes nothing if the operator has set GOGC
// or GOMEMLIMIT. The function that it returns undoes the change.
func QuietGC(headroom int64) (restore func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	runtime.GC()
	percent, limit := debug.SetGCPercent(-1), debug.SetMemoryLimit(-1)
	var mu sync.Mutex
	var restored bool
	var keep func(struct{})
	keep = func(struct{}) {
		mu.Lock()
		defer mu.Unlock()
		if restored {
			return
		}
		// A fixed limit would have the collector run without pause once live memory grew up to it,
		// so each cycle moves the limit.
		debug.SetMemoryLimit(min(liveMemory(), math.MaxInt64-headroom) + headroom)
		runtime.AddCleanup(new(*byte), keep, struct{}{})
	}
	keep(struct{}{})
	return func() {
		mu.Lock()
		defer mu.Unlock()
		restored = true
		debug.SetGCPercent(percent)
		debug.SetMemoryLimit(limit)
	}
}

// liveMemory returns what counts toward the runtime's memory limit, less garbage and free pages.
func liveMemory() int64 {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"},
		{Name: "/gc/heap/live:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	value := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return value(0) + value(1) - value(2) - value(3) - value(4)
}
