package engine

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/tuning"
)

func TestAStoppedEngineLeavesNoThreadPinned(t *testing.T) {
	e := newEngine(t, Config{Layout: Layout{{Stages(), tuning.Cores()[0], Park}}})
	stopped := make(chan error)
	go func() { stopped <- e.Run(t.Context()) }()
	var thread int
	var running, after unix.CPUSet
	var readErr error
	must(t, e.Inspect(t.Context(), func() { thread, readErr = unix.Gettid(), unix.SchedGetaffinity(0, &running) }))
	must(t, readErr)
	e.Stop()
	must(t, <-stopped)
	if runtime.NumCPU() < 2 || e.pinFailed.Load() {
		t.Skip("no thread can be pinned here")
	}
	must(t, unix.SchedGetaffinity(thread, &after))
	if running.Count() != 1 || after.Count() != runtime.NumCPU() {
		t.Errorf("the thread had %d CPUs, and has %d of %d after the stop", running.Count(), after.Count(), runtime.NumCPU())
	}
}
