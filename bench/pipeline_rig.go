package bench

import (
	"context"
	"errors"
	"math"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/timer"
	"github.com/lastcall/lastcall/tuning"
)

// rig is a running engine, and the sink that sees each record come out. It sends commands from a step.
// A gateway does both in the same way.
type rig struct {
	*engine.Engine
	close    func() error
	finished chan struct{}
	outside  *engine.Input // for a sender on another thread

	// The rest belongs to the release stage's thread.
	engine.SinkFunc // It keeps nothing over a restart.
	sender          sender
	feed            *feed // or nil
	tape            tape

	load            load
	start, end      int64
	released, timed int

	// The market's clock reads opened + timer.Now() - start while a paced load is under way, and stands still otherwise.
	opened market.Time
}

// load is a run of commands. Command i is due i intervals after the start, whatever has become of those before it.
type load struct {
	commands []market.Command
	interval int64
	// latencies, if not nil, gets each command's time from when it was due until its feed was flushed.
	// The commands are played round and round until it is full.
	latencies []int64
}

func (l *load) length() int { return max(len(l.commands), len(l.latencies)) }

// feed is a sink that encodes ITCH, and counts the bytes in place of sending them.
type feed struct {
	engine.SinkFunc
	encoder itch.Encoder
	pending []byte
	total   int
}

func newFeed() *feed { return &feed{pending: make([]byte, 0, 1<<20)} }

func (f *feed) Release(_ *engine.Record, events []market.Event) {
	f.pending = f.encoder.Append(f.pending, events)
}

func (f *feed) ReleaseRun(last *engine.Record, events []market.Event) { f.Release(last, events) }

func (f *feed) Flush() error {
	f.total, f.pending = f.total+len(f.pending), f.pending[:0]
	return nil
}

// sender offers a load to an input.
type sender struct {
	load
	input *engine.Input
	start int64
	sent  int
	next  int // in the commands
}

func (s *sender) step() int {
	from, due := s.sent, min(s.length(), s.sent+batchSize)
	if s.interval > 0 && from < due {
		due = min(due, int((timer.Now()-s.start)/s.interval)+1)
	}
	if from >= due {
		return 0
	}
	input, commands := s.input, s.commands[s.next:min(s.next+due-from, len(s.commands))]
	taken := 0
	for taken < len(commands) && input.Offer(&commands[taken], nil) {
		taken++
	}
	s.sent, s.next = s.sent+taken, s.next+taken
	if s.next == len(s.commands) {
		s.next = 0
	}
	s.input.Flush()
	return s.sent - from
}

// startRig runs an engine with the rig as its sink and its clock, and with a feed if there is one.
func startRig(config engine.Config, feed *feed) (r *rig, err error) {
	r = &rig{finished: make(chan struct{}, 1), feed: feed, tape: newTape(math.MaxUint16)}
	if feed != nil {
		config.Sinks = append(config.Sinks, feed)
	}
	config.Sinks, config.Clock = append(config.Sinks, r), r.clock
	if r.Engine, err = engine.New(config); err != nil {
		return nil, err
	}
	r.sender.input, r.outside = r.NewInput(), r.NewInput()
	r.AddStep(engine.Release, r.sender.step)

	result := make(chan error, 1)
	go func() {
		result <- r.Run(context.Background())
		close(r.finished)
	}()
	r.close = func() error {
		r.Stop()
		return <-result
	}
	return r, nil
}

// startJournaledRig adds the feed, and a journal in write mode in a directory that close removes.
func startJournaledRig(o Options, config engine.Config) (*rig, error) {
	dir, err := os.MkdirTemp(o.Dir, "lastcall-bench-")
	if err != nil {
		return nil, err
	}
	log, err := journal.Open(dir, journal.Options{Durability: journal.Write})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	discard := func() error { return errors.Join(log.Close(), os.RemoveAll(dir)) }
	config.Log = log
	r, err := startRig(config, newFeed())
	if err != nil {
		return nil, errors.Join(err, discard())
	}
	stop := r.close
	r.close = func() error { return errors.Join(stop(), discard()) }
	return r, nil
}

// begin starts a load at a time of the market's day, and wait returns how long it took, in nanoseconds.
func (r *rig) begin(at market.Time, l load) {
	r.onThread(func() {
		r.expect(at, l, timer.Now())
		r.sender = sender{load: l, input: r.sender.input, start: r.start}
	})
}

func (r *rig) onThread(f func()) {
	_ = r.Inspect(context.Background(), f) // Only the context could fail it.
}

func (r *rig) expect(at market.Time, l load, start int64) {
	r.load, r.opened, r.start, r.released, r.timed = l, at, start, 0, 0
}

// playFromOutside is a play whose commands come from a thread on the second-best core.
func (r *rig) playFromOutside(at market.Time, l load) {
	var sending sync.WaitGroup
	sending.Go(func() {
		idle := takeCore(1)
		s := sender{load: l, input: r.outside, start: timer.Now() + int64(2*time.Millisecond)} // Time to wake up again.
		r.onThread(func() { r.expect(at, l, s.start) })
		for timer.Now() < s.start {
			idle.wait()
		}
		for s.sent < l.length() {
			if s.step() == 0 {
				idle.wait()
			}
		}
	})
	r.wait()
	sending.Wait()
}

func (r *rig) wait() int64 {
	<-r.finished
	return r.end - r.start
}

func (r *rig) play(at market.Time, l load) int64 {
	r.begin(at, l)
	return r.wait()
}

func (r *rig) clock(book.Date) market.Time {
	if r.load.interval == 0 {
		return r.opened
	}
	return r.opened + market.Time(timer.Now()-r.start)
}

func (r *rig) Release(record *engine.Record, events []market.Event) {
	r.tape.add(events)
	if record.Command.Kind != market.Tick {
		r.released++
	}
}

func (r *rig) Flush() error {
	now := timer.Now()
	for ; r.load.latencies != nil && r.timed < r.released; r.timed++ {
		r.load.latencies[r.timed] = now - (r.start + int64(r.timed)*r.load.interval)
	}
	if r.load.commands != nil && r.released == r.load.length() {
		r.load, r.end = load{}, now
		r.finished <- struct{}{}
	}
	return nil
}

// threadsOn returns a layout with a thread for each list of stages, on the best cores from the first on.
// Where the cores run out, threads are unpinned and give way.
func threadsOn(first int, idle engine.Idle, threads ...[]engine.Stage) engine.Layout {
	cores := tuning.Cores()
	enough := first+len(threads) <= min(len(cores), runtime.GOMAXPROCS(0))
	var layout engine.Layout
	for i, stages := range threads {
		thread := engine.Thread{Stages: stages, CPU: engine.Unpinned, Idle: engine.Yield}
		if enough {
			thread.CPU, thread.Idle = cores[first+i], idle
		}
		layout = append(layout, thread)
	}
	return layout
}

// marketApart puts the market on a core of its own, so that each command crosses to it and its events cross back.
func marketApart() engine.Layout {
	return threadsOn(0, engine.Spin, []engine.Stage{engine.Sequencer, engine.Journal, engine.Release}, []engine.Stage{engine.Market})
}
