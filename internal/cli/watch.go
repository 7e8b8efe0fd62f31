package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/watch"
	"github.com/lastcall/lastcall/internal/format/text"
)

type watchCmd struct {
	feedFlags
	Symbol string   `placeholder:"NAME" help:"The symbol to select at first."`
	Speed  float64  `default:"60" help:"Play a file at this many times the market's pace; 0 for as fast as it can be read."`
	Start  timeFlag `placeholder:"TIME" help:"Skip ahead in a file to this time."`
}

func (*watchCmd) Help() string {
	return `Shows each symbol's state, depth and tape, and toward the close its imbalance, from the public feed alone. Where the output is not a terminal it prints one screen: of a file at --start, of a live feed now.

Examples:
  lastcall watch day.itch --start 15:49:30 --speed 20
  lastcall watch udp://127.0.0.1:9003 --rerequest 127.0.0.1:9004 --snapshot 127.0.0.1:9005`
}

// Lost makes a file a watch.Capture.
func (f *feedFile) Lost() uint64 { return f.content.Lost() }

func (c *watchCmd) Run(env *Env) error {
	if !(c.Speed >= 0) {
		return badInput(errors.New("--speed must be zero or more"))
	}
	source, err := c.open(env, 0)
	if err != nil {
		return err
	}
	defer source.Close()
	options := watch.Options{Name: c.Source, Symbol: c.Symbol, Speed: c.Speed, Start: book.Time(c.Start)}
	options.Tell = func(notes []string) {
		if file, ok := source.(*feedFile); ok {
			file.tellNotes(env.Stderr)
		}
		for _, note := range notes {
			fmt.Fprintf(env.Stderr, "%s: %s\n", text.Printable(c.Source), note)
		}
	}
	if isTerminal(env.Stdout) {
		return watch.Run(env.Context, source, options, env.Stdout)
	}
	frame, err := watch.Frame(env.Context, source, options)
	if err == nil {
		_, err = io.WriteString(env.Stdout, frame)
	}
	return err
}
