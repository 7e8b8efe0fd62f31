package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/internal/cli/report"
	"github.com/lastcall/lastcall/internal/perf/catalogue"
	"github.com/lastcall/lastcall/internal/perf/suite"
)

type benchCmd struct {
	Names  []string `arg:"" optional:"" name:"name" help:"Run only the benchmarks with one of these in their names."`
	Quick  bool     `help:"Take fewer and shorter passes. The whole run then takes under 40 seconds, which is too short to trust the high percentiles."`
	List   bool     `help:"Say what each benchmark times, and run none."`
	JSON   bool     `help:"Print one JSON array of name, value, unit, baseline and ratio, and nothing else."`
	HDR    string   `name:"hdr" placeholder:"FILE" help:"Write the latencies as an HdrHistogram log."`
	Report string   `placeholder:"OUT.html" help:"Write a page with charts of the ratios, of the latency by percentile, and of the latency against the offered load."`
	Dir    string   `placeholder:"DIR" help:"Put the benchmarks' journals in this directory, to measure its disk (default: the system's temporary directory)."`
}

func (*benchCmd) Help() string {
	return `Each figure is the ratio of lastcall's time to the time of a baseline. The two are measured in the same run, in
passes that take turns. A benchmark fails if its own output is wrong, and the exit status is then 1. Missing a target
is not a failure.

Examples:

  lastcall bench --quick
  lastcall bench match wire/p99 --json
  lastcall bench pipeline --hdr pipeline.hlog --report pipeline.html`
}

const quickCaveat = "These were quick passes, too short to meet all of a server's pauses. For the tails, leave out --quick."

func (c *benchCmd) Run(env *Env) (err error) {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	benchmarks, err := suite.Select(catalogue.All(env.Context, program), c.Names)
	if err != nil {
		return badInput(err)
	}
	if c.List {
		return c.list(env.Stdout, benchmarks)
	}
	dir, err := os.MkdirTemp(c.Dir, "lastcall-bench-")
	if err != nil {
		return badInput(fmt.Errorf("no place for the journals; name one with --dir: %w", err))
	}
	defer os.RemoveAll(dir)

	var rows []suite.Row
	var sweep []bench.Step
	var out outputs
	defer func() { err = out.finish(env, err) }()
	if start := time.Now(); c.HDR != "" {
		if err := out.writeLast(c.HDR, func(to io.Writer) error { return suite.WriteLog(to, rows, start, time.Now()) }); err != nil {
			return err
		}
	}
	if err := out.addPage(c.Report, func() *report.Page { return report.Bench(describeMachine(), rows, sweep) }); err != nil {
		return err
	}

	options := bench.Options{Quick: c.Quick, Dir: dir}
	rows, err = suite.Run(env.Context, benchmarks, options, func(i int) {
		fmt.Fprintf(env.Stderr, "[%d/%d] %s\n", i+1, len(benchmarks), strings.Join(benchmarks[i].Names(), ", "))
	})
	err = errors.Join(err, c.print(env.Stdout, rows))
	if c.Quick && c.JSON {
		fmt.Fprintln(env.Stderr, quickCaveat)
	}
	timedPipeline := slices.ContainsFunc(suite.Distributions(rows), func(d suite.Distribution) bool { return d.Name == "pipeline" })
	if c.Report != "" && timedPipeline && env.Context.Err() == nil {
		fmt.Fprintln(env.Stderr, "The pipeline at other rates, for the report")
		var failure error
		sweep, failure = bench.PipelineSweep(options)
		err = errors.Join(err, failure)
	}
	return err
}

func (c *benchCmd) print(to io.Writer, rows []suite.Row) error {
	if c.JSON {
		return suite.WriteJSON(to, rows)
	}
	page := bufio.NewWriter(to)
	fmt.Fprintf(page, "\n%s\n\n", describeMachine())
	suite.PrintTable(page, rows)
	if c.Quick {
		fmt.Fprintf(page, "\n%s\n", quickCaveat)
	}
	return page.Flush()
}

func (c *benchCmd) list(to io.Writer, benchmarks []suite.Benchmark) (err error) {
	if c.JSON {
		return badInput(errors.New("--list is for people, and has no --json"))
	}
	for _, b := range benchmarks {
		for _, f := range b.Figures {
			_, failed := fmt.Fprintf(to, "%-24s %s, beside %s.\n", f.Name, f.Timed, f.Beside)
			err = cmp.Or(err, failed)
		}
	}
	return err
}
