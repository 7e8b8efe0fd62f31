package engine

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/tuning"
)

// Stage names a stage of the pipeline.
type Stage uint8

// The stages, in the order in which a record passes them.
const (
	Sequencer Stage = iota
	Journal
	Market
	Release
	stageCount
)

// Stages returns all the stages.
func Stages() []Stage { return []Stage{Sequencer, Journal, Market, Release} }

// Idle is what a thread does when none of its steps has work.
type Idle uint8

// The ways to idle.
const (
	// Park keeps polling for a moment, and then sleeps until it is woken, or for a millisecond.
	Park Idle = iota
	// Yield lets other goroutines run, and polls again.
	Yield
	// Spin polls without a break. It needs a core of its own.
	Spin
)

var (
	stageNames = []string{"sequencer", "journal", "market", "release"}
	idleNames  = []string{"park", "yield", "spin"}
)

// String returns the stage's name in a configuration.
func (s Stage) String() string { return nameOf(stageNames, s) }

// UnmarshalText reads what String returns.
func (s *Stage) UnmarshalText(text []byte) error { return parseName(s, "stage", stageNames, text) }

// String returns the name of the way to idle in a configuration.
func (i Idle) String() string { return nameOf(idleNames, i) }

// UnmarshalText reads what String returns.
func (i *Idle) UnmarshalText(text []byte) error { return parseName(i, "way to idle", idleNames, text) }

func nameOf[T ~uint8](names []string, value T) string {
	if int(value) >= len(names) {
		return fmt.Sprint(uint8(value))
	}
	return names[value]
}

func parseName[T ~uint8](value *T, what string, names []string, text []byte) error {
	i := slices.Index(names, string(text))
	if i < 0 {
		return fmt.Errorf("unknown %s %q: choose one of %s", what, text, strings.Join(names, ", "))
	}
	*value = T(i)
	return nil
}

// Unpinned is the CPU of a thread that is left to the schedulers.
const Unpinned = -1

// Thread runs its stages in turn, each followed by the steps that the host added to it.
type Thread struct {
	Stages []Stage
	CPU    int
	Idle   Idle
}

// Layout places each stage on exactly one thread.
type Layout []Thread

// Validate reports the first thing that keeps the layout from running.
func (l Layout) Validate() error {
	var placed [stageCount]bool
	for i, t := range l {
		switch {
		case len(t.Stages) == 0:
			return fmt.Errorf("thread %d has no stage", i+1)
		case t.CPU < Unpinned:
			return fmt.Errorf("thread %d: give a CPU from 0, or %d for none", i+1, Unpinned)
		case t.Idle > Spin:
			return fmt.Errorf("thread %d: unknown way to idle %s", i+1, t.Idle)
		case t.CPU != Unpinned && slices.ContainsFunc(l[:i], func(o Thread) bool { return o.CPU == t.CPU }):
			return fmt.Errorf("thread %d: CPU %d is taken; put the stages that share it on one thread", i+1, t.CPU)
		}
		for _, stage := range t.Stages {
			if stage >= stageCount {
				return fmt.Errorf("thread %d: unknown stage %s", i+1, stage)
			}
			if placed[stage] {
				return fmt.Errorf("thread %d: the %s stage is placed twice", i+1, stage)
			}
			placed[stage] = true
		}
	}
	if missing := slices.Index(placed[:], false); missing >= 0 {
		return fmt.Errorf("no thread runs the %s stage", Stage(missing))
	}
	return nil
}

// String describes the layout for a log, as in "sequencer+journal+release on cpu 2 (spin), market unpinned (park)".
func (l Layout) String() string {
	var threads []string
	for _, t := range l {
		var stages []string
		for _, stage := range t.Stages {
			stages = append(stages, stage.String())
		}
		place := fmt.Sprint("on cpu ", t.CPU)
		if t.CPU == Unpinned {
			place = "unpinned"
		}
		threads = append(threads, fmt.Sprintf("%s %s (%s)", strings.Join(stages, "+"), place, t.Idle))
	}
	return strings.Join(threads, ", ")
}

func (l Layout) pins() bool {
	return slices.ContainsFunc(l, func(t Thread) bool { return t.CPU != Unpinned })
}

// Layouts returns a layout for the engine of each partition. It shares out the cores that the process may use, within
// its CPU quota, and leaves one core for everything else. Each partition gets one, two or three pinned threads. If
// there is not even one core for each, every partition gets one unpinned thread that parks, whatever idle says.
func Layouts(partitions int, idle Idle) []Layout {
	cores := tuning.Cores()
	return fit(partitions, idle, cores[:min(len(cores), runtime.GOMAXPROCS(0))])
}

// splits lists the stages of each thread, by the number of threads. The journal is the first to leave the gateways'
// thread after the market, because it may wait for a disk.
var splits = [...][][]Stage{
	1: {{Sequencer, Journal, Market, Release}},
	2: {{Sequencer, Journal, Release}, {Market}},
	3: {{Sequencer, Release}, {Market}, {Journal}},
}

func fit(partitions int, idle Idle, cores []int) []Layout {
	layouts := make([]Layout, partitions)
	for i := range layouts {
		threads := min((len(cores)-1)/partitions, len(splits)-1)
		if threads == 0 {
			layouts[i] = Layout{{Stages(), Unpinned, Park}}
			continue
		}
		for j, stages := range splits[threads] {
			layouts[i] = append(layouts[i], Thread{slices.Clone(stages), cores[i*threads+j], idle})
		}
	}
	return layouts
}
