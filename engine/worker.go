package engine

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/internal/cpu"
	"github.com/lastcall/lastcall/timer"
	"github.com/lastcall/lastcall/tuning"
)

const (
	// parkTime is the longest sleep. It bounds the wait of all that cannot wake a thread: a polled socket,
	// the clock, and a wake-up that crossed with the decision to sleep.
	parkTime = time.Millisecond
	// A thread parks after so many empty polls; but if it has a core of its own, only after so long without work.
	pollsBeforePark = 256
	pinnedPatience  = 2 * time.Millisecond
)

// worker is a running Thread.
type worker struct {
	Thread
	engine *Engine
	onPark []func()
	alarm  chan struct{}
	parked atomic.Bool
	_      [cpu.Pad]byte
}

func newWorker(e *Engine, t Thread) *worker {
	return &worker{Thread: t, engine: e, alarm: make(chan struct{}, 1)}
}

func (w *worker) run() {
	e, pinned := w.engine, w.pin()
	if pinned || w.Idle == Spin {
		defer reserveProcessor()()
	}
	var steps []Step
	for _, stage := range w.Stages {
		steps = append(steps, e.steps[stage]...)
	}
	sleep := time.NewTimer(parkTime)
	defer sleep.Stop()

	var polls int
	var idleSince int64
	for !e.halted.Load() {
		if e.runSteps(steps) > 0 {
			if polls = 0; w.parked.Load() {
				w.parked.Store(false)
			}
			e.Wake()
			continue
		}
		cpu.Pause()
		switch polls++; {
		case w.Idle == Yield:
			runtime.Gosched()
		case w.Idle == Spin || polls < pollsBeforePark:
		case w.parked.Load():
			// The steps were polled once more after the flag was raised, for work that came just before it.
			for _, f := range w.onPark {
				f()
			}
			sleep.Reset(parkTime)
			select {
			case <-w.alarm:
			case <-sleep.C:
			}
		case pinned && polls == pollsBeforePark:
			idleSince = timer.Now()
		case !pinned || polls%pollsBeforePark == 0 && timer.Now()-idleSince >= int64(pinnedPatience):
			w.parked.Store(true)
		}
	}
}

func (w *worker) pin() bool {
	if w.CPU == Unpinned {
		return false
	}
	err := tuning.Pin(w.CPU)
	if err != nil && !w.engine.pinFailed.Swap(true) {
		w.engine.config.Logger.Warn("running unpinned", "cpu", w.CPU, "cause", err)
	}
	return err == nil
}

func (w *worker) wake() {
	if w.parked.Load() {
		select {
		case w.alarm <- struct{}{}:
		default:
		}
	}
}

// busy counts the threads, of all engines, that may hold a processor of the Go runtime for long.
var busy struct {
	sync.Mutex
	threads int
}

// reserveProcessor keeps GOMAXPROCS above that count. With none to spare, every timer, socket and collection
// would wait for a stage to be preempted.
func reserveProcessor() (release func()) {
	busy.Lock()
	defer busy.Unlock()
	if busy.threads++; runtime.GOMAXPROCS(0) <= busy.threads {
		runtime.GOMAXPROCS(busy.threads + 1)
	}
	return func() {
		busy.Lock()
		defer busy.Unlock()
		busy.threads--
	}
}
