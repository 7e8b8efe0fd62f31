package engine

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/internal/sys/cpu"
	"github.com/lastcall/lastcall/internal/sys/latency"
	"github.com/lastcall/lastcall/timer"
)

// Stats is what an engine has done so far.
type Stats struct {
	// Stages is indexed by Stage.
	Stages []StageStats
	// Events counts the events of all released records, and Snapshots counts the snapshots that this engine has stored.
	Events, Snapshots uint64
	// Pinned reports that the layout pins a thread, and that no pinning was refused.
	Pinned bool
	// LongestStep is the longest that a thread took to go once through its steps, in this minute and the one before. It
	// includes whatever held the thread up, such as a sync or the kernel. It leaves out the time spent asleep with no
	// work, and the replay of the log. It is zero unless the engine was started with Run.
	LongestStep time.Duration
}

// StageStats is what one stage has done.
type StageStats struct {
	Stage Stage
	// Records is the Seq of the last record that the stage is done with.
	Records uint64
	// Batches counts the steps that did work, and Full those that found no room in the next ring.
	Batches, Full uint64
	// Latency is a copy of the times, in nanoseconds, from the sequencing of a record to the end of this stage's
	// work on it. Every large batch is sampled, and one in 16 of the small ones.
	Latency *hdrhistogram.Histogram
}

// Stats returns the counters and latencies. Any goroutine may call it, and it never holds up a stage.
func (e *Engine) Stats() Stats {
	stats := Stats{
		Events:    e.release.eventsReleased.Load(),
		Snapshots: e.snapshots.stored.Load(),
		Pinned:    e.config.Layout.pins() && !e.pinFailed.Load(),
	}
	for _, w := range e.threads {
		stats.LongestStep = max(stats.LongestStep, w.rounds.Longest(timer.Now()))
	}
	for stage, m := range e.meters() {
		copied := latency.NewHistogram()
		m.reading.Lock()
		copied.Merge(m.latency)
		m.reading.Unlock()
		stats.Stages = append(stats.Stages, StageStats{Stage(stage), m.count.Load(), m.batches.Load(), m.full.Load(), copied})
	}
	return stats
}

func (e *Engine) meters() [stageCount]*meter {
	return [...]*meter{&e.sequencer.meter, &e.journal.meter, &e.market.meter, &e.release.meter}
}

// meter is written by its stage alone.
type meter struct {
	_                    [cpu.Pad]byte
	count, batches, full atomic.Uint64
	reading              sync.Mutex
	latency              *hdrhistogram.Histogram
}

func (m *meter) init(seq uint64) {
	m.count.Store(seq)
	m.latency = latency.NewHistogram()
}

// counted adds a step's records, and returns their number.
func (m *meter) counted(records int) int {
	if records > 0 {
		cpu.StoreRelease(&m.batches, m.batches.Load()+1)
		cpu.StoreRelease(&m.count, m.count.Load()+uint64(records))
	}
	return records
}

// sample records the time since a record was sequenced, if that was noted.
func (m *meter) sample(since int64) {
	if since != 0 {
		m.record(timer.Now() - since)
	}
}

// record drops the sample, rather than wait, while someone copies the histogram.
func (m *meter) record(took int64) {
	if m.reading.TryLock() {
		_ = m.latency.RecordValue(min(max(took, 0), latency.Longest)) // Only a value out of range fails.
		m.reading.Unlock()
	}
}
