package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/cluster"
	"github.com/lastcall/lastcall/internal/server/feed"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/market"
)

type journalCmd struct {
	Dir    string `arg:"" placeholder:"DIR" help:"A server's data directory. The server may be running."`
	Verify bool   `xor:"job" help:"Only verify the journal and the stored streams, and print nothing but a summary."`
	ITCH   string `xor:"job" name:"itch" placeholder:"FILE" help:"Rebuild a day's feed into this file, byte for byte, and print no script. A name that ends in .gz or .zst gets that compression."`
	Day    string `placeholder:"DATE" help:"The day for --itch (default: the latest that has begun)."`
}

func (*journalCmd) Help() string {
	return `Checks every record, snapshot and stored stream, replays the commands, and prints them as a script that
"lastcall run" plays to the same trades. Records that never reached the market appear as comments.
These include the steps of a FIX session, and requests that the gateway refused by itself.

Examples:

  lastcall journal lastcall-data > day.txt
  lastcall journal lastcall-data --verify
  lastcall journal lastcall-data --itch day.itch`
}

func (c *journalCmd) Run(env *Env) (err error) {
	dir := filepath.Join(c.Dir, server.JournalDir)
	if _, err := os.Stat(dir); err != nil {
		dir = c.Dir
	}
	var day book.Date
	if c.Day != "" {
		day, err = value.ParseDate(c.Day)
		if err != nil || c.ITCH == "" {
			return badInput(cmp.Or(err, errors.New("--day goes with --itch")))
		}
	}
	summary, err := cluster.Verify(dir)
	switch {
	case err != nil:
		return badInput(err)
	case summary.Segments == 0:
		return badInput(fmt.Errorf("%s holds no journal", c.Dir))
	case summary.First > 1 && !c.Verify && c.ITCH == "":
		return badInput(fmt.Errorf("%s: the journal lacks its beginning, which a script needs: its oldest segments were deleted, "+
			"or its node caught up from a snapshot; use a backup, or another node's", c.Dir))
	}

	var commands int
	var output *scriptOutput
	options := server.ReplayOptions{Observe: func(r *engine.Record, _ []market.Event) {
		if !r.NoteOnly {
			commands++
		}
		if output != nil {
			output.take(r)
		}
	}}
	report, finish := env.Stdout, func() error { return nil }
	switch {
	case c.ITCH != "":
		out := outputs{taken: journalFiles(dir)}
		defer func() { err = out.finish(env, err) }()
		rebuilt := &feedRebuilder{wanted: day}
		if rebuilt.to, err = out.claim(c.ITCH); err != nil {
			return err
		}
		options.Tap, finish = rebuilt.take, rebuilt.close
	case !c.Verify:
		output = &scriptOutput{out: bufio.NewWriter(env.Stdout)}
		report, finish = env.Stderr, output.out.Flush
	}
	audit, err := server.Replay(env.Context, dir, options)
	if failed := finish(); err == nil && failed != nil {
		return failed
	}
	if errors.As(err, new(*fs.PathError)) || env.Context.Err() != nil {
		return cmp.Or(env.Context.Err(), err)
	}
	if err != nil {
		return badInput(err)
	}
	if audit.Fault != nil {
		return badInput(fmt.Errorf("the journal's records are sound, and a stored stream does not match them: %w", audit.Fault))
	}
	fmt.Fprintf(report, "journal verified: commands %d, segments %d, bytes %d, snapshots %d\n",
		commands, summary.Segments, summary.Bytes, len(summary.Snapshots))
	if audit.Done && c.Verify {
		fmt.Fprintf(report, "streams verified: bytes %d\n", audit.Bytes)
	}
	if summary.Torn > 0 {
		fmt.Fprintf(report, "The last %d bytes are a write that was never finished, nor acknowledged. The server cuts them when it starts.\n", summary.Torn)
	}
	return nil
}

// journalFiles returns what a journal's directory holds, but for feeds that were rebuilt into it.
func journalFiles(dir string) (paths []string) {
	entries, _ := os.ReadDir(dir) // It has just been verified.
	for _, entry := range entries {
		if !slices.Contains([]string{".itch", ".gz", ".zst"}, filepath.Ext(entry.Name())) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

type scriptOutput struct {
	out      *bufio.Writer
	rules    market.RulesVersion
	commands script.Printer
	notes    gateway.NotePrinter
}

func (s *scriptOutput) take(r *engine.Record) {
	line := s.out.AvailableBuffer()
	if r.Rules != s.rules {
		s.rules = r.Rules
		change := market.UseRules(r.Rules)
		line = s.commands.Append(line, &change)
	}
	if r.NoteOnly {
		line = s.notes.Append(line, r)
	} else {
		line = s.commands.AppendWith(line, &r.Command, r.Appendage)
	}
	s.out.Write(line) // Flush reports a failure.
}

// feedRebuilder writes one day's feed. If no day is named, each that begins replaces the one before.
type feedRebuilder struct {
	to     *outputFile
	wanted book.Date
	file   io.WriteCloser
}

func (f *feedRebuilder) take(day book.Date, name string, offset int64, frames []byte) (err error) {
	if name != feed.LogName || cmp.Or(f.wanted, day) != day {
		return nil
	}
	if offset == 0 {
		if f.file != nil {
			f.file.Close() // It is about to be replaced.
		}
		f.file, err = f.to.open(createFeed)
		if err != nil {
			f.file = nil
			return err
		}
	}
	if f.file != nil { // Otherwise the day began before the journal does.
		_, err = f.file.Write(frames)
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
	return badInput(errors.New("the journal holds no feed: no day has begun in it"))
}
