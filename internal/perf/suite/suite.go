// Package suite runs the benchmarks that are asked for, and prints their table.
package suite

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/internal/format/text"
)

// Benchmark is one piece of work, and the figures that it yields.
type Benchmark struct {
	Run     func(bench.Options) ([]bench.Result, error)
	Figures []Figure
}

// Figure says what a result means.
type Figure struct {
	Name   string
	Target float64 // the ratio to reach; zero if there is none
	Timed  string
	Beside string // the baseline
}

// Row is a figure as it was measured.
type Row struct {
	Figure
	Result bench.Result
	Err    error // if it is set, there is no result
}

// Missed reports whether the ratio was measured, and is above its target.
func (r Row) Missed() bool { return r.Err == nil && r.Target > 0 && r.Result.Ratio > r.Target }

// Select narrows benchmarks to the figures whose names contain any of some words, each of which must be in one.
func Select(all []Benchmark, words []string) ([]Benchmark, error) {
	if len(words) == 0 {
		return all, nil
	}
	var names, groups []string
	for _, b := range all {
		for _, name := range b.Names() {
			group, _, _ := strings.Cut(name, "/")
			names, groups = append(names, name), append(groups, group)
		}
	}
	groups = slices.Compact(groups)
	wanted := map[string]bool{}
	for _, word := range words {
		found := false
		for _, name := range names {
			if strings.Contains(name, strings.ToLower(word)) {
				wanted[name], found = true, true
			}
		}
		if !found {
			return nil, fmt.Errorf("no benchmark has %s in its name, which starts with one of %s%s",
				text.Quote(word), strings.Join(groups, ", "), text.Suggest(word, slices.Concat(groups, names)))
		}
	}
	var selected []Benchmark
	for _, b := range all {
		b.Figures = slices.DeleteFunc(slices.Clone(b.Figures), func(f Figure) bool { return !wanted[f.Name] })
		if len(b.Figures) > 0 {
			selected = append(selected, b)
		}
	}
	return selected, nil
}

// Names returns the names of the figures.
func (b Benchmark) Names() (names []string) {
	for _, f := range b.Figures {
		names = append(names, f.Name)
	}
	return names
}

// Run runs the benchmarks in turn, and tells starting the index of each. One that fails leaves rows that say so, and
// the others still run. If the context ends, the rows are those of the benchmarks that were over.
func Run(ctx context.Context, benchmarks []Benchmark, o bench.Options, starting func(int)) ([]Row, error) {
	var rows []Row
	var failures []error
	for i, b := range benchmarks {
		starting(i)
		o.Only = b.Names()
		results, err := b.measure(o)
		if ctx.Err() != nil {
			return rows, ctx.Err()
		}
		if err != nil {
			if !strings.HasPrefix(err.Error(), o.Only[0]) {
				err = fmt.Errorf("%s: %w", o.Only[0], err)
			}
			failures = append(failures, err)
		}
		for _, f := range b.Figures {
			rows = append(rows, Row{f, results[f.Name], err})
		}
	}
	return rows, errors.Join(failures...)
}

// measure returns a sound result for every figure, or none.
func (b Benchmark) measure(o bench.Options) (_ map[string]bench.Result, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	// Otherwise the runtime hands the last benchmark's memory back in the background, during this one's passes.
	debug.FreeOSMemory()
	results, err := b.Run(o)
	if err != nil {
		return nil, err
	}
	byName := map[string]bench.Result{}
	for _, r := range results {
		byName[r.Name] = r
	}
	for _, f := range b.Figures {
		if r := byName[f.Name]; !(r.Ratio > 0) || math.IsInf(r.Ratio, 0) {
			return nil, fmt.Errorf("%s has no ratio: it took %v beside %v", f.Name, r.Value, r.Baseline)
		}
	}
	return byName, nil
}
