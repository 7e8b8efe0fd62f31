package report

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"

	"github.com/HdrHistogram/hdrhistogram-go"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/internal/cli/load"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/perf/suite"
)

// latencies is one series of a chart, in nanoseconds.
type latencies struct {
	name   string
	ink    ink
	points plotter.XYs
}

func latencyAxis(series []latencies) axis {
	var all span
	for _, s := range series {
		for _, p := range s.points {
			all.add(p.Y)
		}
	}
	return logAxis(all, func(nanos float64) string {
		figure, unit, _ := strings.Cut(suite.Duration(nanos), " ")
		whole, _, _ := strings.Cut(figure, ".")
		return whole + " " + unit
	})
}

// The percentile axis counts nines, so that each tenfold rarer tail has the same width. It ends with the maximum.
const ninesMax = 5

func nines(percentile float64) float64 { return -math.Log10(1 - percentile/100) }

func point(x float64, nanos int64) plotter.XY { return plotter.XY{X: x, Y: float64(max(nanos, 1))} }

func distribution(h *hdrhistogram.Histogram) (points plotter.XYs) {
	const perNine = 20
	for n := range (ninesMax-1)*perNine + 1 {
		x := float64(n) / perNine
		points = append(points, point(x, max(h.Min(), h.ValueAtPercentile(100-100*math.Pow(10, -x)))))
	}
	return append(points, point(ninesMax, h.Max()))
}

func byPercentile(title string, series ...latencies) []*chart {
	x := axis{max: ninesMax}
	for _, p := range []float64{50, 90, 99, 99.9, 99.99} {
		x.ticks = append(x.ticks, plot.Tick{Value: nines(p), Label: fmt.Sprint("p", p)})
	}
	x.ticks = append(x.ticks, plot.Tick{Value: ninesMax, Label: "max"})
	c := newChart(title, x, latencyAxis(series))
	for _, s := range series {
		c.line(s.name, s.ink, s.points)
	}
	return []*chart{c}
}

// offered is the latency at one rate.
type offered struct {
	rate    int
	latency *hdrhistogram.Histogram
}

func byLoad(steps []offered, more ...latencies) *chart {
	var rates span
	series := []latencies{{name: "p50", ink: "buy"}, {name: "p99", ink: "near"}, {name: "p99.9", ink: "far"}}
	for _, s := range steps {
		rates.add(float64(s.rate))
		for i, p := range []float64{50, 99, 99.9} {
			series[i].points = append(series[i].points, point(float64(s.rate), s.latency.ValueAtPercentile(p)))
		}
	}
	c := newChart("Latency by offered load", logAxis(rates, func(rate float64) string { return short(rate) + "/s" }), latencyAxis(slices.Concat(series, more)))
	for _, s := range slices.Concat(series, more) {
		c.line(s.name, s.ink, s.points)
		c.dots("small "+s.ink, s.points)
	}
	return c
}

func percentileTable(first string) *table {
	return &table{Head: cells(append([]string{first}, suite.PercentileNames()...)...), Class: "whole"}
}

func (t *table) addPercentiles(name string, h *hdrhistogram.Histogram, more ...cell) {
	t.Rows = append(t.Rows, slices.Concat(cells(name), cells(suite.Percentiles(h)...), more))
}

// AddSpeed adds a day's throughput, and its latency at a steady rate.
func (p *Page) AddSpeed(machine string, perSecond int64, rate int, latency *hdrhistogram.Histogram) {
	p.Tiles = append(p.Tiles, tile{"Throughput", short(float64(perSecond)), "commands a second"})
	s := section{Title: "Speed", Table: percentileTable("Offered a second"),
		Text: "From when a command was due until its feed was encoded. " + machine + "."}
	s.addCharts("The pipeline", byPercentile("Latency by percentile", latencies{"", "near", distribution(latency)}))
	s.Table.addPercentiles(value.Grouped(rate), latency)
	p.Sections = append(p.Sections, s)
}

// Bench returns the page of a run of benchmarks, and of a sweep of the pipeline if there was one.
func Bench(machine string, rows []suite.Row, sweep []bench.Step) *Page {
	p := &Page{Title: "Benchmarks", Subtitle: machine, Tiles: []tile{{"Targets met", suite.Tally(rows), ""}}}
	ratios := &table{Head: cells("Benchmark", "lastcall", "Baseline", "Ratio", "Target", "", ""), Class: "whole"}
	for _, r := range rows {
		c := r.Cells()
		verdict := cell{Text: c.Verdict, Class: "words buy"}
		if r.Err != nil || r.Missed() {
			verdict.Class = "words sell"
		}
		ratios.Rows = append(ratios.Rows, slices.Concat(
			[]cell{{Text: r.Name, Note: r.Timed + ", beside " + r.Beside}}, cells(c.Ours, c.Baseline, c.Ratio, c.Target), []cell{{Picture: gauge(r)}, verdict}))
		if r.Err == nil && slices.Contains([]string{"match/churn-normal", "pipeline/throughput", "pipeline/p50", "wire/p50"}, r.Name) {
			p.Tiles = append(p.Tiles, tile{r.Name, c.Ours, c.Ratio + " of its baseline"})
		}
	}
	p.Sections = []section{{Title: "Ratios", Table: ratios,
		Text: "Our time over a baseline's, measured in the same run, so shorter is better. The mark on a bar is its target."}}

	if distributions := suite.Distributions(rows); len(distributions) > 0 {
		s := section{Title: "Latency by percentile", Table: percentileTable(""),
			Text: "The samples of all passes together. A ratio above is of the median pass, so it may differ."}
		var stacks [][]*chart
		for _, d := range distributions {
			stacks = append(stacks, byPercentile(d.Name,
				latencies{"lastcall", "near", distribution(d.Ours)}, latencies{d.Beside, "dashed quiet", distribution(d.Baseline)}))
			s.Table.addPercentiles(d.Name, d.Ours)
			s.Table.addPercentiles(d.Name+", baseline", d.Baseline)
		}
		s.addCharts(s.Title, stacks...)
		p.Sections = append(p.Sections, s)
	}
	if len(sweep) > 0 {
		s := section{Title: "The pipeline under load", Table: percentileTable("Offered a second"),
			Text: "From when a command was due until its ITCH bytes were out. Past what the pipeline can take, that is the length of a queue."}
		var steps []offered
		for _, step := range sweep {
			steps = append(steps, offered{step.Rate, step.Latency})
			s.Table.addPercentiles(value.Grouped(step.Rate), step.Latency)
		}
		s.addCharts("The pipeline", []*chart{byLoad(steps)})
		p.Sections = append(p.Sections, s)
	}
	return p
}

// gauge draws a ratio as a bar, on a scale that has its target in the middle.
func gauge(r suite.Row) template.HTML {
	if r.Err != nil || r.Target == 0 {
		return ""
	}
	const width, height = 200, 16
	with := ink("buy")
	if r.Missed() {
		with = "sell"
	}
	return picture(width, height, "The ratio against its target", func(c draw.Canvas) {
		bar := func(with ink, share float64) {
			c.SetColor(with)
			c.Fill(vg.Rectangle{Min: vg.Point{Y: 4}, Max: vg.Point{X: vg.Length(width * share), Y: height - 4}}.Path())
		}
		bar("wash quiet", 1)
		bar(with, min(r.Result.Ratio/r.Target/2, 1))
		c.StrokeLine2(ink("strong").line(), width/2, 0, width/2, height)
	})
}

// Load returns the page of a load test against some addresses.
func Load(addresses []string, r load.Result) *Page {
	total := r.Total()
	p := &Page{Title: "Load test", Subtitle: strings.Join(addresses, ", ") + ", over " + value.Counted(r.Connections, "OUCH connection")}
	p.Tiles = []tile{{"Answered", value.Grouped(total.Answered), fmt.Sprintf("of %s planned; %s rejected", value.Grouped(total.Planned), value.Grouped(total.Rejected))}}
	measured := slices.DeleteFunc(slices.Clone(r.Steps), func(s load.Step) bool { return s.Histogram.TotalCount() == 0 })
	if len(measured) == 0 {
		p.Sections = []section{{Title: "No answers", Text: "No request was answered, so there is nothing to draw."}}
		return p
	}
	if measured[0].Period != "" {
		p.Sections = []section{closeSection(measured)}
		return p
	}
	slices.SortStableFunc(measured, func(a, b load.Step) int { return cmp.Compare(a.Offered, b.Offered) })
	featured := measured[max(0, slices.IndexFunc(measured, func(s load.Step) bool { return s.Offered == r.Knee }))]
	rate := "at " + value.Grouped(featured.Offered) + " a second"
	if r.Knee > 0 {
		p.Tiles = append(p.Tiles, tile{"Knee", value.Grouped(r.Knee), "the highest rate that was sustained"})
	}
	p.Tiles = append(p.Tiles, tile{"p50", suite.Duration(float64(featured.Latency.P50)), rate}, tile{"p99", suite.Duration(float64(featured.Latency.P99)), rate})
	if r.Limit != "" {
		p.Tiles = append(p.Tiles, tile{"Limited by", "the " + string(r.Limit), ""})
	}

	s := section{Title: "Latency", Table: percentileTable("Offered a second"),
		Text: "From a request's planned time to its answer. The baseline is the generator's own lag, from that time until it could write the request."}
	s.Table.Head = append(s.Table.Head, cell{Text: "Lag p99"}, cell{Text: "Answered a second"}, cell{Text: "Sustained", Class: "words"})
	var steps []offered
	lag := latencies{name: "lag p99", ink: "dashed quiet"}
	for _, step := range measured {
		steps, lag.points = append(steps, offered{step.Offered, step.Histogram}), append(lag.points, point(float64(step.Offered), int64(step.Lag.P99)))
		verdict := cell{Text: "yes", Class: "words buy"}
		if step.Limit != "" {
			verdict = cell{Text: "no: the " + string(step.Limit), Class: "words sell"}
		}
		s.Table.addPercentiles(value.Grouped(step.Offered), step.Histogram,
			cell{Text: suite.Duration(float64(step.Lag.P99))}, cell{Text: value.Grouped(int(step.Achieved + 0.5))}, verdict)
	}
	curve := byLoad(steps, lag)
	if r.Knee > 0 && r.Limit != "" {
		curve.band("past the knee", "shade sell", float64(r.Knee), curve.X.Max)
	}
	l := featured.Lag
	s.addCharts("The server", byPercentile("Latency by percentile, "+rate,
		latencies{"answer", "near", distribution(featured.Histogram)},
		latencies{"lag", "dashed quiet", plotter.XYs{
			point(nines(50), int64(l.P50)), point(1, int64(l.P90)), point(2, int64(l.P99)), point(3, int64(l.P999)), point(4, int64(l.P9999)), point(ninesMax, int64(l.Max)),
		}}), []*chart{curve})
	p.Sections = []section{s}
	return p
}

// closeSection shows the latency of a close, period by period.
func closeSection(periods []load.Step) section {
	s := section{Title: "Latency through the close", Table: percentileTable("Period"),
		Text: "From a request's planned time to its answer, at " + value.Grouped(periods[0].Offered) + " requests a second."}
	s.Table.Head = append(s.Table.Head, cell{Text: "Lag p99"}, cell{Text: "Rejected"})
	inks := []ink{"quiet", "near", "far", "sell"}
	var curves []latencies
	for i, step := range periods {
		s.Table.addPercentiles(step.Period, step.Histogram, cell{Text: suite.Duration(float64(step.Lag.P99))}, cell{Text: value.Grouped(step.Rejected)})
		curves = append(curves, latencies{step.Period, inks[i%len(inks)], distribution(step.Histogram)})
	}
	s.addCharts("The server", byPercentile("Latency by percentile", curves...))
	return s
}
