package cli

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/alecthomas/kong"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/cli/report"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

type runCmd struct {
	File     string       `arg:"" optional:"" help:"The file to run: a script, a CSV file of orders, or market data (ITCH, pcap, Databento, LOBSTER). Use - for standard input."`
	JSON     bool         `help:"Print one JSON object for each event, and nothing else."`
	CSV      optionalPath `placeholder:"OUT" help:"Write the trades and closes to a CSV file. With no OUT, print that CSV instead of the events."`
	Eligible string       `placeholder:"OUT" help:"Write a CSV file that lists the symbols which take on-close orders on each day."`
	Quiet    bool         `short:"q" help:"Print the summary without the events."`
	Venue    string       `placeholder:"NAME" help:"Use the rules of this venue, whichever venue the file names. Give a name that \"lastcall venue\" lists, or a venue file. Changes to its settings may follow, as in \"tsx trigger=5\"."`
	Input    inputFlags   `embed:""`
	Outputs  dayOutputs   `embed:""`
}

func (*runCmd) Help() string {
	return `Plays the file's orders on a new market, and prints what happens to them. Scripts and CSV files run under the rules of cse, unless they name another venue. Use --venue plain for a market with no opening, no close and no need to list symbols in a CSV file.

A command that breaks a rule is rejected, and the run goes on. Standard error sums up the rejections. A line that cannot be read stops the run with exit status 2, and leaves any earlier output files as they were.

Examples:

  lastcall run examples/close.txt
  lastcall run examples/blotter.csv --venue plain --csv trades.csv
  lastcall run --quiet 01302020.NASDAQ_ITCH50.gz`
}

// optionalPath is a flag that names a file or, with no value, standard output as "-".
type optionalPath string

func (p *optionalPath) Decode(ctx *kong.DecodeContext) error {
	*p = "-"
	if ctx.Scan.Peek().IsValue() {
		*p = optionalPath(ctx.Scan.Pop().String())
	}
	return nil
}

func (c *runCmd) check(env *Env) error {
	if c.File == "" && c.CSV != "" { // In "run --csv FILE" the flag took the input for its own value.
		c.File, c.CSV = string(c.CSV), "-"
	}
	switch {
	case c.File == "" && isTerminal(env.Stdin):
		return errors.New("name the file to run, or - for standard input")
	case c.JSON && c.CSV == "-":
		return errors.New("--json and --csv both want standard output: give --csv a file to write, beside the file to run")
	}
	return nil
}

func (c *runCmd) Run(env *Env) error {
	chosen, err := parseVenue(c.Venue)
	if err = cmp.Or(err, badInput(c.check(env))); err != nil {
		return err
	}
	in, err := openInput(env, cmp.Or(c.File, "-"))
	if err != nil {
		return err
	}
	defer in.close()
	if isTerminal(env.Stderr) && (c.Quiet || !isTerminal(env.Stdout)) {
		in.showProgress(env.Stderr)
	}
	defer limitGarbage()()
	commands, orders, err := in.flow(chosen, c.Input)
	if err != nil {
		return err
	}

	config := market.Config{MaxOrders: orders, Prepare: func([]byte) {}}
	var sum summary
	notices := marketMakerNotices{to: env.Stderr, lacking: map[book.Symbol]bool{}}
	venueFile, _ := venue.Split(c.Venue)
	out := outputs{taken: []string{c.File, c.Input.Symbols, venueFile}, sinks: []engine.Sink{engine.SinkFunc(sum.add), engine.SinkFunc(notices.see)}}
	out.input, _ = in.source.(*os.File)
	rejections := script.NewRejections(commands.Names())
	out.sinks = append(out.sinks, engine.SinkFunc(func(r *engine.Record, events []market.Event) { rejections.See(&r.Command, events) }))
	if err := c.openOutputs(env, &out, commands.Names()); err != nil {
		return out.finish(env, err)
	}
	page := func(day *report.Day) *report.Page { return day.Page(filepath.Base(in.name)) }
	if err := out.addDayReport(c.Outputs.Report, &config, commands.Names(), page); err != nil {
		return out.finish(env, err)
	}
	e, err := newPipeline(env, config, out.sinks...)
	if err != nil {
		return out.finish(env, badInput(err))
	}
	err = play(env.Context, e, func(to *engine.Input) error {
		in.beforeRead = to.Flush
		return in.blame(pump(commands, to))
	})
	in.hideProgress()
	in.tellNotes(env.Stderr)
	err = out.finish(env, err)
	tellRejections(env, "", rejections)
	if err != nil {
		return err
	}
	return c.summarize(env, &sum, commands)
}

func (c *runCmd) openOutputs(env *Env, out *outputs, names *script.Names) error {
	switch {
	case c.CSV == "-":
		out.addSheet(env, env.Stdout, names)
	case c.Quiet:
	case c.JSON:
		out.sinks = append(out.sinks, newStream(env.Stdout, eachEvent(names.AppendJSON)))
	default:
		out.sinks = append(out.sinks, newStream(env.Stdout, eachEvent(script.NewAccount(names).Append)))
	}
	if c.CSV != "" && c.CSV != "-" {
		file, err := out.create(string(c.CSV), createFile)
		if err != nil {
			return err
		}
		out.addSheet(env, file, names)
	}
	if err := out.addEligibleList(c.Eligible, names); err != nil {
		return err
	}
	return c.Outputs.open(out)
}

// pump puts a flow into the engine. An execution of an ITCH file carries the order that it hit as a note,
// which passes the market by and reaches only the summary.
func pump(commands script.Flow, to *engine.Input) error {
	replay, _ := commands.(*script.Replay)
	for note := make([]byte, 0, 8); ; note = note[:0] {
		c, err := commands.Next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if replay != nil {
			if hit, ok := replay.Hit(); ok {
				note = binary.LittleEndian.AppendUint64(note, uint64(hit))
			}
		}
		if err := to.PutWith(&c, commands.Appendage(), note); err != nil {
			return err
		}
	}
}
