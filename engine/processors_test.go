package engine

import (
	"runtime"
	"testing"
)

func TestGOMAXPROCSIsRaisedOnlyWhileEnginesRun(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	expect := func(when string, want int) {
		t.Helper()
		if got := runtime.GOMAXPROCS(0); got != want {
			t.Errorf("%s, GOMAXPROCS is %d, want %d", when, got, want)
		}
	}
	run := func() (stop func()) {
		e := newEngine(t, Config{Layout: Layout{{Stages(), Unpinned, Spin}}})
		stopped := make(chan error)
		go func() { stopped <- e.Run(t.Context()) }()
		<-e.Leading()
		return func() {
			e.Stop()
			must(t, <-stopped)
		}
	}
	stopFirst, stopSecond := run(), run()
	expect("with two engines", 3)
	stopFirst()
	expect("with one", 2)
	stopSecond()
	expect("with none", 1)

	stop := run()
	runtime.GOMAXPROCS(5)
	stop()
	expect("after the host chose its own", 5)
}
