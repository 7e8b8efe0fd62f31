package suite

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/bench"
)

func yields(results ...bench.Result) func(bench.Options) ([]bench.Result, error) {
	return func(bench.Options) ([]bench.Result, error) { return results, nil }
}

func TestAFailureLosesNoOtherResult(t *testing.T) {
	var asked []string
	benchmarks := []Benchmark{
		{yields(bench.Compare("fast", "ns", 1, 4), bench.Compare("unasked", "ns", 1, 1)), []Figure{{Name: "fast", Target: 0.25}}},
		{func(o bench.Options) ([]bench.Result, error) {
			asked = o.Only
			return []bench.Result{bench.Compare("wrong", "ns", 1, 4)}, errors.New("other fills")
		}, []Figure{{Name: "wrong", Target: 1}}},
		{func(bench.Options) ([]bench.Result, error) { panic("broken") }, []Figure{{Name: "panics"}}},
		{yields(bench.Compare("infinite", "ns", 1, 0)), []Figure{{Name: "infinite"}}},
		{yields(), []Figure{{Name: "silent"}}},
		{yields(bench.Compare("slow", "ms", 1002, 1000)), []Figure{{Name: "slow", Target: 1}}},
		{yields(bench.Compare("bytes", "B", 96, 128)), []Figure{{Name: "bytes"}}},
	}
	rows, err := Run(t.Context(), benchmarks, bench.Options{}, func(int) {})
	for _, want := range []string{"wrong: other fills", "panics: panic: broken", "infinite has no ratio", "silent has no ratio"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("no %q in the error: %v", want, err)
		}
	}
	if diff := cmp.Diff([]string{"wrong"}, asked); diff != "" {
		t.Error(diff)
	}

	var got strings.Builder
	if err := WriteJSON(&got, rows); err != nil {
		t.Fatal(err)
	}
	PrintTable(&got, rows)
	const want = `[{"name":"fast","value":1,"unit":"ns","baseline":4,"ratio":0.25},{"name":"slow","value":1002,"unit":"ms","baseline":1000,"ratio":1.002},` +
		`{"name":"bytes","value":96,"unit":"B","baseline":128,"ratio":0.75}]
  benchmark  lastcall  baseline  ratio  target
  fast        1.00 ns   4.00 ns   0.25    0.25  met
  wrong                                   1.00  failed
  panics                                        failed
  infinite                                      failed
  silent                                        failed
  slow         1.00 s    1.00 s  1.002    1.00  missed
  bytes          96 B     128 B   0.75

A ratio is our time over the baseline's, so lower is better. Targets met: 1 of 3.
`
	if diff := cmp.Diff(want, got.String()); diff != "" {
		t.Error(diff)
	}
}

func TestAnInterruptionKeepsWhatWasMeasured(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	b := Benchmark{yields(bench.Compare("a", "ns", 1, 2)), []Figure{{Name: "a"}}}
	rows, err := Run(ctx, []Benchmark{b, b, b}, bench.Options{}, func(i int) {
		if i == 1 {
			cancel()
		}
	})
	if len(rows) != 1 || !errors.Is(err, context.Canceled) {
		t.Errorf("%d rows, and error %v", len(rows), err)
	}
}

func TestDuration(t *testing.T) {
	for nanos, want := range map[float64]string{0: "0.00 ns", 9.996: "10.0 ns", 99.96: "100 ns", 999.6: "1.00 µs", 12_340_000: "12.3 ms", 4e12: "4000 s"} {
		if got := Duration(nanos); got != want {
			t.Errorf("%v: got %s, want %s", nanos, got, want)
		}
	}
}

func TestTheLogHasEachDistributionOnce(t *testing.T) {
	ours, baseline := hdrhistogram.New(1, 1e9, 3), hdrhistogram.New(1, 1e9, 3)
	if err := errors.Join(ours.RecordValues(1500, 3), baseline.RecordValue(900)); err != nil {
		t.Fatal(err)
	}
	samples := bench.Result{Latency: ours, BaselineLatency: baseline}
	rows := []Row{{Figure: Figure{Name: "match/cse"}}}
	for _, name := range []string{"a/p50", "a/p99", "a/b-p50"} {
		rows = append(rows, Row{Figure{Name: name}, samples, nil})
	}
	var log bytes.Buffer
	if err := WriteLog(&log, rows, time.Unix(1, 0), time.Unix(2, 0)); err != nil {
		t.Fatal(err)
	}
	var got []any
	for reader := hdrhistogram.NewHistogramLogReader(&log); ; {
		h, err := reader.NextIntervalHistogram()
		if err != nil {
			t.Fatal(err)
		} else if h == nil {
			break
		}
		got = append(got, h.Tag(), h.Max())
	}
	if diff := cmp.Diff([]any{"a", int64(1500), "a-baseline", int64(900), "a/b", int64(1500), "a/b-baseline", int64(900)}, got); diff != "" {
		t.Error(diff)
	}
}
