package engine

import (
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/internal/sys/cpu"
	"github.com/lastcall/lastcall/internal/sys/latency"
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
	// An idle thread reads the clock only once in so many polls, since work that comes meanwhile has to wait for it.
	pollsPerLap = 16
)

// worker is a running Thread.
type worker struct {
	Thread
	engine *Engine
	onPark []func()
	wakeOn []func() int
	alarm  chan struct{}
	bell   atomic.Pointer[doorbell] // takes the place of alarm once the thread is pinned
	parked atomic.Bool
	_      [cpu.Pad]byte

	leading bool         // the replay is over
	lapAt   int64        // the last reading of the clock
	rounds  latency.Peak // of the times between two readings
	_       [cpu.Pad]byte
}

func newWorker(e *Engine, t Thread) *worker {
	return &worker{Thread: t, engine: e, alarm: make(chan struct{}, 1)}
}

func (w *worker) run() {
	e, unpin := w.engine, w.pin()
	pinned := unpin != nil
	if pinned {
		defer unpin()
	}
	if pinned || w.Idle == Spin {
		defer reserveProcessor()()
	}
	if pinned && w.Idle == Park {
		// Without a bell the thread still sleeps and wakes, only more slowly.
		if bell, err := newDoorbell(); err == nil {
			w.bell.Store(bell)
			defer bell.close()
		}
	}
	steps := w.round()
	alarmClock := time.NewTimer(parkTime)
	defer alarmClock.Stop()

	var polls int // in a row that found no work
	var workedAt int64
	for !e.halted.Load() {
		if e.runSteps(steps) > 0 {
			polls = 0
			if w.parked.Load() {
				w.parked.Store(false)
			}
			e.Wake()
			workedAt = w.lap()
			continue
		}
		cpu.Pause()
		polls++
		if polls%pollsPerLap == 0 {
			w.lap()
		}
		switch {
		case w.Idle == Yield:
			runtime.Gosched()
		case w.Idle == Spin || polls < pollsBeforePark:
		case w.parked.Load():
			// The steps were polled once more after the flag was raised, for work that came just before it.
			w.sleep(alarmClock)
		case !pinned || w.lapAt-workedAt >= int64(pinnedPatience):
			w.parked.Store(true)
		}
	}
}

// round returns the thread's steps in the order in which it goes round them. It starts with those that the host added
// to the last stage. They are the ones that bring in work, which thus goes through all the stages in the same round,
// ahead of what the thread does between two rounds.
func (w *worker) round() []Step {
	var steps []Step
	for _, stage := range w.Stages {
		steps = append(steps, w.engine.steps[stage]...)
	}
	added := len(w.engine.steps[w.Stages[len(w.Stages)-1]]) - 1
	return slices.Concat(steps[len(steps)-added:], steps[:len(steps)-added])
}

// lap notes how long the thread took since the last lap, and returns the time.
func (w *worker) lap() int64 {
	now := timer.Now()
	if w.leading {
		w.rounds.Record(now, now-w.lapAt)
	} else {
		select {
		case <-w.engine.leading:
			w.leading = true
		default:
		}
	}
	w.lapAt = now
	return now
}

// ResetLongestStep makes Stats.LongestStep forget the steps that have ended so far. A host calls it when it has
// finished starting, because the long steps of a start would otherwise hide shorter pauses for up to two minutes. Any
// goroutine may call it.
func (e *Engine) ResetLongestStep() {
	for _, w := range e.threads {
		w.rounds.Reset()
	}
}

func (w *worker) sleep(alarmClock *time.Timer) {
	w.lap()
	bell := w.bell.Load()
	if bell != nil {
		bell.watch(w.wakeOn)
	}
	for _, f := range w.onPark {
		f()
	}
	if bell != nil {
		bell.wait(parkTime)
	} else {
		alarmClock.Reset(parkTime)
		select {
		case <-w.alarm:
		case <-alarmClock.C:
		}
	}
	w.lapAt = timer.Now()
}

// pin binds the thread to its CPU, and returns what undoes that. It returns nil if the thread is not pinned.
func (w *worker) pin() (unpin func()) {
	if w.CPU == Unpinned {
		return nil
	}
	unpin, err := tuning.PinFor(w.CPU)
	if err != nil && !w.engine.pinFailed.Swap(true) {
		w.engine.config.Logger.Warn("running unpinned", "cpu", w.CPU, "cause", err)
	}
	return unpin
}

func (w *worker) wake() {
	if w.parked.Load() {
		w.rouse()
	}
}

func (w *worker) rouse() {
	if bell := w.bell.Load(); bell != nil {
		bell.ring()
		return
	}
	select {
	case w.alarm <- struct{}{}:
	default:
	}
}
