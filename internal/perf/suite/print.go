package suite

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/internal/format/text"
)

// Duration gives nanoseconds to three figures, in the unit that suits them.
func Duration(nanos float64) string {
	units := []string{"ns", "µs", "ms", "s"}
	for nanos >= 999.5 && len(units) > 1 {
		nanos, units = nanos/1000, units[1:]
	}
	decimals := 0
	for limit := 99.95; nanos < limit && decimals < 2; limit /= 10 {
		decimals++
	}
	return fmt.Sprintf("%.*f %s", decimals, nanos, units[0])
}

// amount gives a time as Duration does, and anything else in its own unit.
func amount(value float64, unit string) string {
	if one, err := time.ParseDuration("1" + unit); err == nil {
		return Duration(value * float64(one))
	}
	return fmt.Sprintf("%.0f %s", value, unit)
}

// Cells are a row's figures in words.
type Cells struct{ Ours, Baseline, Ratio, Target, Verdict string }

// Cells puts the row into words.
func (r Row) Cells() Cells {
	var c Cells
	if r.Target > 0 {
		c.Target, c.Verdict = fmt.Sprintf("%.2f", r.Target), "met"
	}
	if r.Err != nil {
		c.Verdict = "failed"
		return c
	}
	c.Ours, c.Baseline = amount(r.Result.Value, r.Result.Unit), amount(r.Result.Baseline, r.Result.Unit)
	c.Ratio = fmt.Sprintf("%.2f", r.Result.Ratio)
	if r.Missed() {
		c.Verdict = "missed"
		if c.Ratio == c.Target {
			c.Ratio = fmt.Sprintf("%.3f", r.Result.Ratio)
		}
	}
	return c
}

// Tally says how many targets were met.
func Tally(rows []Row) string {
	var targets, met int
	for _, r := range rows {
		if r.Target > 0 {
			targets++
			if r.Err == nil && !r.Missed() {
				met++
			}
		}
	}
	return fmt.Sprintf("%d of %d", met, targets)
}

// Distribution is the samples behind one or more percentiles, in nanoseconds.
type Distribution struct {
	Figure
	Ours, Baseline *hdrhistogram.Histogram
}

// Distributions returns each set of samples once. Its name is that of its figures, without their percentile.
func Distributions(rows []Row) (all []Distribution) {
	for _, r := range rows {
		d := Distribution{r.Figure, r.Result.Latency, r.Result.BaselineLatency}
		d.Name = percentileSuffix.ReplaceAllString(d.Name, "")
		if d.Ours != nil && !slices.ContainsFunc(all, func(other Distribution) bool { return other.Name == d.Name }) {
			all = append(all, d)
		}
	}
	return all
}

var (
	percentileSuffix = regexp.MustCompile(`[/-]p\d+$`)
	percentiles      = []float64{50, 90, 99, 99.9, 99.99}
)

// PercentileNames heads the cells of Percentiles.
func PercentileNames() (names []string) {
	for _, p := range percentiles {
		names = append(names, "p"+strconv.FormatFloat(p, 'f', -1, 64))
	}
	return append(names, "max")
}

// Percentiles gives a histogram of nanoseconds from its median to its maximum.
func Percentiles(h *hdrhistogram.Histogram) (cells []string) {
	for _, p := range percentiles {
		cells = append(cells, Duration(float64(h.ValueAtPercentile(p))))
	}
	return append(cells, Duration(float64(h.Max())))
}

// PrintTable writes the rows for people.
func PrintTable(to io.Writer, rows []Row) {
	widest := len("benchmark")
	for _, r := range rows {
		widest = max(widest, len(r.Name))
	}
	flushLeft := func(s string) string { return fmt.Sprintf("%-*s", widest, s) }
	var table text.Columns
	table.Row(flushLeft("benchmark"), "lastcall", "baseline", "ratio", "target")
	for _, r := range rows {
		c := r.Cells()
		table.Row(flushLeft(r.Name), c.Ours, c.Baseline, c.Ratio, c.Target)
		table.Remark(c.Verdict)
	}
	table.Print(to)
	fmt.Fprintf(to, "\nA ratio is our time over the baseline's, so lower is better. Targets met: %s.\n", Tally(rows))

	if distributions := Distributions(rows); len(distributions) > 0 {
		fmt.Fprint(to, "\nLatency, with the samples of all passes together:\n\n")
		var tails text.Columns
		tails.Row(append([]string{""}, PercentileNames()...)...)
		for _, d := range distributions {
			tails.Row(append([]string{flushLeft(d.Name)}, Percentiles(d.Ours)...)...)
			tails.Row(append([]string{flushLeft("  baseline")}, Percentiles(d.Baseline)...)...)
		}
		tails.Print(to)
	}
}

// WriteJSON writes the results that there are as one array.
func WriteJSON(to io.Writer, rows []Row) error {
	results := []bench.Result{}
	for _, r := range rows {
		if r.Err == nil {
			results = append(results, r.Result)
		}
	}
	return json.NewEncoder(to).Encode(results)
}

// WriteLog writes an HdrHistogram log, with a tagged interval for each distribution and one for its baseline.
// The passes of the two are interleaved, so every interval spans the whole run.
func WriteLog(to io.Writer, rows []Row, start, end time.Time) error {
	log := hdrhistogram.NewHistogramLogWriter(to)
	err := errors.Join(log.OutputLogFormatVersion(), log.OutputLegend())
	write := func(tag string, h *hdrhistogram.Histogram) {
		h.SetTag(tag)
		h.SetStartTimeMs(start.UnixMilli())
		h.SetEndTimeMs(end.UnixMilli())
		err = errors.Join(err, log.OutputIntervalHistogram(h))
	}
	for _, d := range Distributions(rows) {
		write(d.Name, d.Ours)
		write(d.Name+"-baseline", d.Baseline)
	}
	return err
}
