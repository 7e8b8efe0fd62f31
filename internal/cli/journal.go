package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/cluster"
	"github.com/lastcall/lastcall/internal/gateway"
	"github.com/lastcall/lastcall/internal/script"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

type journalCmd struct {
	Dir    string `arg:"" placeholder:"DIR" help:"A server's data directory. The server may be running."`
	Verify bool   `xor:"job" help:"Only verify the journal, and print nothing but its summary."`
	ITCH   string `xor:"job" name:"itch" placeholder:"FILE" help:"Rebuild a day's feed, byte for byte, in place of the script. It may end in .gz or .zst."`
	Day    string `placeholder:"DATE" help:"The day for --itch (default: the latest that has begun)."`
}

func (*journalCmd) Help() string {
	return `Checks every record and snapshot, replays the commands, and prints them as a script that "lastcall run"
plays to the same trades. What the gateway decided by itself appears as comments.

Examples:

  lastcall journal lastcall-data > day.txt
  lastcall journal lastcall-data --verify
  lastcall journal lastcall-data --itch day.itch`
}

func (c *journalCmd) Run(env *Env) error {
	dir := filepath.Join(c.Dir, server.JournalDir)
	if _, err := os.Stat(dir); err != nil {
		dir = c.Dir
	}
	var day book.Date
	if c.Day != "" {
		var err error
		if day, err = script.ParseDate(c.Day); err != nil || c.ITCH == "" {
			return badInput(cmp.Or(err, errors.New("--day goes with --itch")))
		}
	}
	summary, err := cluster.Verify(dir)
	switch {
	case err != nil:
		return badInput(err)
	case summary.Segments == 0:
		return badInput(fmt.Errorf("%s holds no journal", c.Dir))
	case summary.First > 1 && !c.Verify:
		return badInput(fmt.Errorf("%s: this node caught up from a snapshot, and its journal lacks the beginning; use another node's", c.Dir))
	}

	var output journalOutput = noOutput{}
	report := env.Stdout
	switch {
	case c.ITCH != "":
		output = &feedRebuilder{path: c.ITCH, wanted: day}
	case !c.Verify:
		output, report = &scriptOutput{out: bufio.NewWriter(env.Stdout)}, env.Stderr
	}
	commands, err := replayJournal(env, dir, summary.First > 1, output)
	if err = cmp.Or(err, output.close()); err != nil {
		return err
	}
	fmt.Fprintf(report, "journal verified: commands %d, segments %d, bytes %d, snapshots %d\n",
		commands, summary.Segments, summary.Bytes, len(summary.Snapshots))
	if summary.Torn > 0 {
		fmt.Fprintf(report, "The last %d bytes are a write that was never finished, nor acknowledged. The server cuts them when it starts.\n", summary.Torn)
	}
	return nil
}

// journalOutput is what is made of a journal's records.
type journalOutput interface {
	take(*engine.Record, []market.Event) error
	close() error
}

func replayJournal(env *Env, dir string, fromSnapshot bool, output journalOutput) (commands int, err error) {
	var failed error
	sinks := []engine.Sink{engine.SinkFunc(func(r *engine.Record, events []market.Event) {
		if !r.NoteOnly {
			commands++
		}
		if failed == nil {
			failed = output.take(r, events)
		}
	})}
	var covered uint64
	var state []byte
	if fromSnapshot {
		if covered, state, err = cluster.ReadSnapshot(dir); err != nil {
			return 0, badInput(err)
		}
		// The snapshot holds the state of the server's two sinks, which these pass over.
		sinks = append(sinks, engine.SinkFunc(func(*engine.Record, []market.Event) {}))
	}
	replica, err := engine.NewReplica(market.Config{}, sinks...)
	if err == nil && state != nil {
		err = badInput(replica.Restore(state))
	}
	if err != nil {
		return 0, err
	}
	_, err = cluster.Read(dir, covered+1, func(_ uint64, record []byte) error {
		return cmp.Or(badInput(replica.Apply(record)), failed, env.Context.Err())
	})
	return commands, cmp.Or(err, replica.Market().Check())
}

type noOutput struct{}

func (noOutput) take(*engine.Record, []market.Event) error { return nil }
func (noOutput) close() error                              { return nil }

type scriptOutput struct {
	out      *bufio.Writer
	rules    market.RulesVersion
	commands script.Printer
	notes    gateway.NotePrinter
}

func (s *scriptOutput) take(r *engine.Record, _ []market.Event) error {
	line := s.out.AvailableBuffer()
	if r.Rules != s.rules {
		s.rules = r.Rules
		change := market.UseRules(r.Rules)
		line = s.commands.Append(line, &change)
	}
	if r.NoteOnly {
		line = s.notes.Append(line, r)
	} else {
		line = s.commands.Append(line, &r.Command)
	}
	_, err := s.out.Write(line)
	return err
}

func (s *scriptOutput) close() error { return s.out.Flush() }

// feedRebuilder writes one day's feed. If no day is named, each that begins replaces the one before.
type feedRebuilder struct {
	path         string
	wanted, date book.Date
	encoder      itch.Encoder
	file         io.WriteCloser
	written      book.Date
	frames       []byte
}

func (f *feedRebuilder) take(r *engine.Record, events []market.Event) (err error) {
	if f.frames = f.encoder.Append(f.frames[:0], events); len(f.frames) > 0 && cmp.Or(f.wanted, f.date) == f.date {
		if f.written != f.date || f.file == nil {
			if f.file != nil {
				f.file.Close() // It is about to be replaced.
			}
			if f.file, err = itch.Create(f.path); err != nil {
				f.file = nil
				return err
			}
			f.written = f.date
		}
		_, err = f.file.Write(f.frames)
	}
	if r.Command.Kind == market.NewDay && !r.NoteOnly {
		f.date, f.encoder.Strict = r.Command.Day().Date, gateway.DaySettingsOf(r.Note).StrictFeed
	}
	return err
}

func (f *feedRebuilder) close() error {
	switch {
	case f.file != nil:
		return f.file.Close()
	case f.wanted != 0:
		return badInput(fmt.Errorf("the journal holds no feed of %s", f.wanted))
	}
	return badInput(errors.New("the journal holds no feed: its first day has not begun"))
}
