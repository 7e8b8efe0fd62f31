package server

import (
	"log/slog"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/sys/background"
	"github.com/lastcall/lastcall/internal/sys/timeslice"
	"github.com/lastcall/lastcall/tuning"
)

// dedicate arranges the whole process around the pinned threads of a host that has not started yet.
// None of it is undone, as the process ends with the host.
func (h *Host) dedicate(log *slog.Logger) {
	var pinned []int
	for _, s := range h.Servers {
		s.dedicated = true
		for _, thread := range s.layout {
			if thread.CPU != engine.Unpinned {
				pinned = append(pinned, thread.CPU)
				timeslice.Reserve()
			}
		}
	}
	if len(pinned) == 0 {
		return
	}
	if err := tuning.Vacate(pinned...); err != nil {
		log.Info("other threads may run on the pinned threads' cores", "cause", err)
	}
	// With two cores left, the background work can have one and leave the other free.
	if len(tuning.Cores())-len(pinned) < 2 {
		background.Slice(h.requests)
	}
}

// requests counts those of all partitions. Any goroutine may call it.
func (h *Host) requests() (n uint64) {
	for _, s := range h.Servers {
		if t := s.term.Load(); t != nil {
			n += t.gateway.Counters.Requests.Load()
		}
	}
	return n
}

// preventPreemption keeps Go's scheduler off the engine's pinned threads, in a process that is dedicated to them.
func (t *term) preventPreemption() {
	for _, thread := range t.layout {
		if t.dedicated && thread.CPU != engine.Unpinned {
			t.engine.AddStep(thread.Stages[0], func() int {
				timeslice.Renew()
				return 0
			})
		}
	}
}
