// Package engine runs a market as a pipeline of stages. It is what a host program embeds.
//
//	                          ┌─> journal ─────────┐
//	inputs ─> sequencer ─> ring                    ├─> release ─> sinks
//	                          └─> market ─> ring ──┘
//
// The sequencer puts the commands of all inputs in one order and stamps them. The journal stage makes them durable
// while the market stage applies them. Once both have finished with a command, the release stage hands it, with its
// events, to the host's sinks. On a restart, and on a follower, the sequencer reads the log in place of the inputs, and
// the same records reach the sinks again.
//
// A stage is a step function, and a Layout says which stages share a thread. The sinks are given the same records and
// events whatever the layout and the sizes of rings and batches, and whether or not there was a restart.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
	"github.com/lastcall/lastcall/timer"
	"github.com/lastcall/lastcall/tuning"
)

// MaxNote is the length in bytes of the longest note that a record can carry. A longer note is refused.
const MaxNote = 4000

// The other limits, and what happens at each.
const (
	maxBatch = 4096 // a larger Config.Batch is refused; a batch of the longest notes still fits one log record

	defaultBatch     = 256       // reached: the stage publishes and returns
	defaultRingBytes = 256 << 10 // full: the stage before it takes no more
	minRecordRing    = 32 << 10  // a smaller ring is raised to this, to hold the longest note and appendage
	maxAwaited       = 1024      // more calls of Submit wait their turn
)

// ErrStopped is returned for input that comes after the engine began to stop.
var ErrStopped = errors.New("the engine has stopped")

// Config describes an engine. The zero value is a CSE market with no journal and no output.
type Config struct {
	// Market configures the market. If it has no Prepare and a thread is pinned, its arenas get huge pages.
	//
	// Its MaxOrders decides which orders are rejected, so it is logged with the records. A replay uses the value that
	// was in force at the time, and a restart can raise the value but not lower it. Its Venue is not logged, so an
	// engine with a Log should be sent market.SetVenue first.
	Market market.Config
	// Log keeps the records, and decides when one is durable. With no Log, every record counts as durable at once. The
	// host closes the log after Run.
	Log journal.Log
	// Sinks are called in this order, so put replies before the feed.
	Sinks []Sink
	// Shadow lets the engine take a snapshot without holding up the Sinks. If it is set, it must return a second set of
	// sinks like the Sinks, in the same order. They must have seen no record, share nothing with the Sinks, and send
	// nothing. The engine feeds them from the log in the background, and a snapshot stores their state. Without Shadow,
	// no record is released while the Sinks append their state to a snapshot. Any goroutine may call it.
	Shadow func() []Sink
	// Clock is given the market's current date, and returns the time since midnight of that date. The date is zero
	// until the market has one. The sequencer calls it at every step, stamps commands with it, and sends a Tick when
	// the schedule is due. Stamps never go back within a day. With no Clock, commands keep their own times and no Tick
	// is sent.
	Clock func(date book.Date) market.Time
	// Rules returns the newest version of the rules that the log may use. If Rules is nil, that is market.LatestRules.
	// A new log starts under that version. An existing log keeps its own version until a market.NewDay command has been
	// sequenced. The sequencer calls Rules when it starts a new log, and at each such command.
	Rules func() market.RulesVersion
	// Layout places the stages on threads. Nil means Layouts(1, Park)[0], which pins the threads if there are two or
	// more cores. Run raises GOMAXPROCS if the pinned or spinning threads of all engines would leave no processor free.
	// Before it returns, Run unpins the threads and puts GOMAXPROCS back.
	Layout Layout
	// SnapshotEvery is the number of records between automatic snapshots. Zero is none.
	SnapshotEvery uint64
	// RingBytes is the size of each ring, and Batch the most records that a stage takes in one step.
	// Zero is the default.
	RingBytes, Batch int
	// Logger is told of automatic snapshots that fail. It is also told once if pinning is not allowed, and once if huge
	// pages are not.
	Logger *slog.Logger
}

func (c Config) withDefaults() (Config, error) {
	switch {
	case c.RingBytes < 0 || c.RingBytes > ring.MaxSize:
		return c, fmt.Errorf("a ring of %d bytes: give up to %d", c.RingBytes, ring.MaxSize)
	case c.Market.MaxOrders < 0 || c.Market.MaxOrders > book.HighestMaxOrders:
		return c, fmt.Errorf("room for %d orders: give up to %d", c.Market.MaxOrders, book.HighestMaxOrders)
	case c.Batch < 0 || c.Batch > maxBatch:
		return c, fmt.Errorf("a batch of %d records: give up to %d", c.Batch, maxBatch)
	}
	c.RingBytes, c.Batch = cmp.Or(c.RingBytes, defaultRingBytes), cmp.Or(c.Batch, defaultBatch)
	c.Market.MaxOrders = cmp.Or(c.Market.MaxOrders, book.DefaultMaxOrders)
	if c.Layout == nil {
		c.Layout = Layouts(1, Park)[0]
	}
	if c.Rules == nil {
		c.Rules = func() market.RulesVersion { return market.LatestRules }
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	if c.Market.Prepare == nil && c.Layout.pins() {
		var once sync.Once
		c.Market.Prepare = func(arena []byte) {
			if err := tuning.Prefault(arena); err != nil {
				once.Do(func() { c.Logger.Warn("running without huge pages", "cause", err) })
			}
		}
	}
	return c, c.Layout.Validate()
}

// Engine is one market with its log and its sinks. A partition is an Engine.
type Engine struct {
	config Config

	sequencer *sequencer
	journal   *journalStage
	market    *marketStage
	release   *releaseStage
	snapshots *snapshotter
	shared    *sharedInput

	steps   [stageCount][]Step // each stage's own, then the host's
	threads []*worker

	started, stopping, halted atomic.Bool
	pinFailed                 atomic.Bool

	halting     sync.Once
	err         error // why it halted; set before halted
	sealFailure error
	leading     chan struct{} // see Leading
	done        chan struct{} // closed when no stage will run again
	closing     sync.Once
	retired     sync.Mutex // stands in for the stages' threads once done is closed
}

// New returns an engine in the state of the log's last snapshot. The records after it are replayed when it runs.
func New(config Config) (*Engine, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	start, err := load(config)
	if err != nil {
		return nil, err
	}
	timer.Now() // Its first call calibrates it, which no order should wait for.
	e := &Engine{config: config, leading: make(chan struct{}), done: make(chan struct{})}
	for _, thread := range config.Layout {
		e.threads = append(e.threads, newWorker(e, thread))
	}

	records := ring.New(max(config.RingBytes, minRecordRing), 3)
	results := ring.New(config.RingBytes, 1)
	e.sequencer = newSequencer(e, records, start.logRecord)
	e.journal = newJournalStage(e, records.Reader(0), start.logRecord)
	e.market = newMarketStage(e, start.machine, start.seq, records.Reader(1), results)
	e.release = newReleaseStage(e, start.outlet, records.Reader(2), results.Reader(0))
	e.steps = [...][]Step{{e.sequencer.step}, {e.journal.step}, {e.market.step}, {e.release.step}}
	for _, m := range e.meters() {
		m.init(start.seq)
	}
	e.snapshots = newSnapshotter(e)
	e.shared = newSharedInput(e)
	if config.Log != nil {
		config.Log.Notify(e.Wake)
	}
	return e, nil
}

// load returns the market and the sinks as of the log's last snapshot.
func load(config Config) (*Replica, error) {
	if config.Log == nil {
		return NewReplica(config.Market, config.Sinks...)
	}
	logRecord, state, err := config.Log.Snapshot()
	switch {
	case err != nil:
		return nil, fmt.Errorf("load the snapshot: %w", err)
	case state == nil:
		return NewReplica(config.Market, config.Sinks...)
	}
	r := blankReplica(config.Market, config.Sinks)
	if err := r.Restore(state); err != nil {
		return nil, fmt.Errorf("snapshot %d: %w", logRecord, err)
	}
	if r.logRecord != logRecord {
		return nil, fmt.Errorf("snapshot %d holds the state after log record %d", logRecord, r.logRecord)
	}
	return r, nil
}

// Step does a bounded amount of work, never blocks, and returns how much it did.
type Step func() int

// AddStep runs a step of the host on the thread of a stage, after that stage. A step that is added after Release shares
// its thread with the sinks in every layout, so the step and the sinks need no lock between them. It panics once the
// engine has started.
func (e *Engine) AddStep(after Stage, step Step) {
	e.mustNotHaveStarted("AddStep")
	e.steps[after] = append(e.steps[after], step)
}

// OnPark has the thread of a stage call f just before each sleep. A step that polls sockets can then have another
// goroutine wait for them, and call Wake. It panics once the engine has started.
func (e *Engine) OnPark(stage Stage, f func()) {
	e.mustNotHaveStarted("OnPark")
	for _, w := range e.threads {
		if slices.Contains(w.Stages, stage) {
			w.onPark = append(w.onPark, f)
		}
	}
}

func (e *Engine) mustNotHaveStarted(method string) {
	if e.started.Load() {
		panic("engine: " + method + " after the engine has started")
	}
}

// Run runs the stages on their threads. When ctx ends, or after Stop, it releases all the input that was flushed and
// returns nil. If the log or a sink fails, Run returns that error at once, and releases nothing more. An engine runs
// only once.
func (e *Engine) Run(ctx context.Context) error {
	if e.started.Swap(true) {
		return errors.New("the engine has already run")
	}
	defer context.AfterFunc(ctx, e.Stop)()
	var running sync.WaitGroup
	for _, w := range e.threads {
		running.Go(w.run)
	}
	running.Wait()
	return e.close()
}

// Step runs every stage and every step of the host once, on the caller's goroutine. It stands in for Run in tests
// and simulations. When a Stop is complete it returns ErrStopped.
func (e *Engine) Step() (work int, err error) {
	e.started.Store(true)
	for _, steps := range e.steps {
		work += e.runSteps(steps)
	}
	if e.halted.Load() {
		return work, cmp.Or(e.close(), ErrStopped)
	}
	return work, nil
}

func (e *Engine) runSteps(steps []Step) (work int) {
	for _, step := range steps {
		if e.halted.Load() {
			break
		}
		work += step()
	}
	return work
}

// Stop makes the engine refuse new input, and Run return once the rest is released. It does not wait.
func (e *Engine) Stop() {
	e.stopping.Store(true)
	e.Wake()
}

// halt ends every thread after its current step. The first cause is kept, and nil is a clean stop.
func (e *Engine) halt(cause error) {
	e.halting.Do(func() {
		e.err = cause
		e.halted.Store(true)
		e.Stop()
	})
}

func (e *Engine) close() error {
	e.closing.Do(func() {
		e.snapshots.cancel()
		if e.err == nil {
			e.sealFailure = e.journal.seal()
		}
		close(e.done)
		e.snapshots.wait()
	})
	return cmp.Or(e.err, e.sealFailure)
}

// refusal says why an engine that is stopping takes no input.
func (e *Engine) refusal() error {
	if e.halted.Load() && e.err != nil {
		return e.err
	}
	return ErrStopped
}

// Leading returns a channel that is closed once the log has been read to its end, and all of it released.
// Until then, inputs wait in their rings. In a cluster, that is when this node becomes the leader.
func (e *Engine) Leading() <-chan struct{} { return e.leading }

// Wake rouses the threads that are parked, because a step of the host has work. Any goroutine may call it.
func (e *Engine) Wake() {
	for _, w := range e.threads {
		w.wake()
	}
}
