package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/sys/floor"
	"github.com/lastcall/lastcall/internal/sys/hostcheck"
)

type tuneCmd struct {
	Duration time.Duration `default:"500ms" help:"How long to measure each CPU's jitter."`
	JSON     bool          `help:"Print one JSON object."`
}

func (*tuneCmd) Help() string {
	return `Reads how the host is set up, and measures the jitter of each CPU. It then prints what to change, and a thread layout for the server's configuration. It changes nothing itself.

Example:
  lastcall tune --duration 2s`
}

type tuneReport struct {
	Checks []hostcheck.Finding `json:"checks"`
	Jitter []floor.Jitter      `json:"jitter"`
	Layout string              `json:"layout"` // TOML
}

func (c *tuneCmd) Run(env *Env) error {
	if c.Duration < time.Millisecond || c.Duration > time.Minute {
		return badInput(errors.New("--duration must be from 1ms to 1m"))
	}
	machine := hostcheck.Local()
	var report tuneReport
	for _, cpu := range machine.Allowed {
		// One at a time: a thread spinning on each at once would be what disturbed the others.
		measured := make(chan floor.Jitter, 1)
		go func() { measured <- floor.MeasureJitter(cpu, c.Duration) }()
		select {
		case j := <-measured:
			report.Jitter = append(report.Jitter, j)
		case <-env.Context.Done():
			return env.Context.Err()
		}
	}
	layout, hot := place(engine.Layouts(1, engine.Spin)[0], machine, report.Jitter)
	report.Checks, report.Layout = machine.Check(hot), layoutTOML(layout)
	if c.JSON {
		return json.NewEncoder(env.Stdout).Encode(report)
	}
	return report.print(env.Stdout, c.Duration)
}

// place moves a layout's threads to the best CPUs, letting jitter decide among equals, and returns those CPUs.
// If it pins none, they are the one that it would pin first.
func place(layout engine.Layout, machine hostcheck.Host, measured []floor.Jitter) (engine.Layout, hostcheck.CPUs) {
	var quietest hostcheck.CPUs
	for _, j := range slices.SortedStableFunc(slices.Values(measured), func(a, b floor.Jitter) int { return cmp.Compare(a.Lost, b.Lost) }) {
		quietest = append(quietest, j.CPU)
	}
	best := machine.Rank(quietest)
	if slices.ContainsFunc(measured, func(j floor.Jitter) bool { return !j.Pinned }) || layout[0].CPU == engine.Unpinned {
		return engine.Layout{{Stages: engine.Stages(), CPU: engine.Unpinned, Idle: engine.Park}}, best[:1]
	}
	for i := range layout {
		layout[i].CPU = best[i]
	}
	return layout, best[:len(layout)]
}

func layoutTOML(layout engine.Layout) string {
	var tables []string
	for _, thread := range layout {
		var stages []string
		for _, stage := range thread.Stages {
			stages = append(stages, strconv.Quote(stage.String()))
		}
		tables = append(tables, fmt.Sprintf("[[thread]]\nstages = [%s]\ncpu = %d\nidle = %q\n", strings.Join(stages, ", "), thread.CPU, thread.Idle))
	}
	return strings.Join(tables, "\n")
}

func (r tuneReport) print(w io.Writer, each time.Duration) error {
	var out bytes.Buffer
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "The host")
	for _, f := range r.Checks {
		fmt.Fprintf(table, "  %s\t%s\t%s\n", f.Verdict, f.Name, f.Found)
	}
	fmt.Fprintf(table, "\nJitter: stalls of %v or more, in %v of spinning on each CPU\n", floor.Stall, each)
	fmt.Fprintln(table, "  CPU\tstalls\tp50\tp99\tlongest\ttime lost")
	for _, j := range r.Jitter {
		fmt.Fprintf(table, "  %d\t%d\t%.1f µs\t%.1f µs\t%.1f µs\t%.3f%%", j.CPU, j.Stalls, float64(j.Median)/1e3, float64(j.P99)/1e3, float64(j.Max)/1e3, j.Lost)
		if !j.Pinned {
			fmt.Fprint(table, " (pinning is not allowed, so this may be of any CPU)")
		}
		fmt.Fprintln(table)
	}
	fmt.Fprintln(table, "\nWhat to change")
	changes := slices.DeleteFunc(slices.Clone(r.Checks), func(f hostcheck.Finding) bool { return f.Verdict != hostcheck.Change })
	for _, f := range changes {
		fmt.Fprintf(table, "  %s\t%s\n", f.Name, f.Advice)
	}
	if len(changes) == 0 {
		fmt.Fprintln(table, "  nothing that can be seen from here")
	}
	fmt.Fprintf(table, "\n# The thread layout, to paste at the end of the server's configuration\n%s", r.Layout)
	table.Flush() // into memory
	_, err := out.WriteTo(w)
	return err
}
