package cli

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/timer"
)

type demoCmd struct {
	Day     dayFlags   `embed:"" set:"commands=1000000"`
	JSON    bool       `help:"Print the closes and the timings as one JSON object."`
	Outputs dayOutputs `embed:""`
}

func (*demoCmd) Help() string {
	return `Makes up a trading day, and plays it three times. The first pass shows what happened at the close, and writes any output files. The second runs as fast as it can, to measure commands a second. The third plays the start of the day at a steady rate, to measure how long each command takes.

Examples:

  lastcall demo
  lastcall demo --seed 7 --venue tsx --itch day.itch`
}

const (
	demoCommandsMost = 20_000_000 // the day is held in memory, at 64 bytes a command
	pacedRate        = 200_000    // commands a second
	pacedCommands    = 100_000
)

func (c *demoCmd) Run(env *Env) error {
	if c.Day.Commands > demoCommandsMost {
		return badInput(errors.New("a demo has up to 20,000,000 commands; for more, pipe gen into run"))
	}
	day, err := c.Day.day()
	if err != nil {
		return err
	}
	commands := slices.AppendSeq(make([]market.Command, 0, c.Day.Commands+c.Day.Commands/50), day)
	story := demoStory{Venue: c.Day.Venue, Seed: c.Day.Seed, Commands: len(commands)}
	config := market.Config{MaxOrders: min(1024*c.Day.Symbols, 2*len(commands))}
	var out outputs
	err = c.tell(env, config, commands, &story, &out)
	for _, pass := range []func(*Env, market.Config, []market.Command, *demoStory) error{c.race, c.pace} {
		if err == nil {
			err = pass(env, config, commands, &story)
		}
	}
	if err := out.finish(env, err); err != nil {
		return err
	}
	if c.JSON {
		return json.NewEncoder(env.Stdout).Encode(&story)
	}
	return story.print(env.Stdout)
}

func (c *demoCmd) encodeFeed(to io.Writer) *stream {
	encoder := &itch.Encoder{Strict: c.Outputs.StrictITCH}
	return newStream(to, encoder.Append)
}

func putAll(commands []market.Command) func(*engine.Input) error {
	return func(in *engine.Input) error {
		for i := range commands {
			if err := in.Put(&commands[i], nil); err != nil {
				return err
			}
		}
		return nil
	}
}

// tell plays the day for what happens in it.
func (c *demoCmd) tell(env *Env, config market.Config, commands []market.Command, story *demoStory, out *outputs) error {
	digest := sha256.New()
	out.sinks = append(out.sinks, c.encodeFeed(digest))
	out.watch(story.see)
	if err := c.Outputs.open(out); err != nil {
		return err
	}
	if err := out.addDayReport(c.Outputs.Report, &config, new(script.Names), story.page); err != nil {
		return err
	}
	e, err := newPipeline(env, config, out.sinks...)
	if err != nil {
		return err
	}
	err = play(env.Context, e, putAll(commands))
	story.FeedSHA256, story.Pinned = hex.EncodeToString(digest.Sum(nil)), e.Stats().Pinned
	return err
}

// race times the whole day, from its first command to the last byte of its feed.
func (c *demoCmd) race(env *Env, config market.Config, commands []market.Command, story *demoStory) error {
	e, err := engine.New(engine.Config{Market: config, Sinks: []engine.Sink{c.encodeFeed(io.Discard)}})
	if err != nil {
		return err
	}
	runtime.GC()
	start := time.Now()
	err = play(env.Context, e, putAll(commands))
	story.PerSecond = int64(float64(len(commands)) / time.Since(start).Seconds())
	return err
}

// pace sends the start of the day on a fixed schedule, and times each command from when it was due
// until its feed is encoded, so that a stall counts against every command that it holds up.
func (c *demoCmd) pace(env *Env, config market.Config, commands []market.Command, story *demoStory) error {
	commands = commands[:min(len(commands), pacedCommands)]
	watch := &stopwatch{Sink: c.encodeFeed(io.Discard), latency: hdrhistogram.New(1, int64(time.Hour), 3)}
	e, err := engine.New(engine.Config{Market: config, Sinks: []engine.Sink{watch}})
	if err != nil {
		return err
	}
	runtime.GC()
	err = play(env.Context, e, func(in *engine.Input) error {
		select {
		case <-e.Leading():
		case <-env.Context.Done():
		}
		watch.start = timer.Now()
		for i := range commands {
			for timer.Now() < watch.due(uint64(i)) {
				if !story.Pinned {
					runtime.Gosched() // The engine may need this very core.
				}
			}
			if err := in.Put(&commands[i], nil); err != nil {
				return err
			}
			in.Flush()
		}
		return nil
	})
	at := watch.latency.ValueAtQuantile
	story.Latency = demoLatency{Rate: pacedRate, P50: at(50), P90: at(90), P99: at(99), samples: watch.latency}
	return err
}

// stopwatch times a sink's records from when each was due until it is flushed.
type stopwatch struct {
	engine.Sink
	start           int64
	released, timed uint64
	latency         *hdrhistogram.Histogram
}

func (s *stopwatch) due(i uint64) int64 { return s.start + int64(i)*int64(time.Second/pacedRate) }

func (s *stopwatch) Release(r *engine.Record, events []market.Event) {
	s.Sink.Release(r, events)
	s.released++
}

func (s *stopwatch) Flush() error {
	err := s.Sink.Flush()
	for now := timer.Now(); s.timed < s.released && err == nil; s.timed++ {
		err = s.latency.RecordValue(max(now-s.due(s.timed), 1))
	}
	return err
}
