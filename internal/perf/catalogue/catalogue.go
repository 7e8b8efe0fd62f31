// Package catalogue lists every benchmark, with what it times and its target.
package catalogue

import (
	"context"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/internal/perf/failover"
	"github.com/lastcall/lastcall/internal/perf/suite"
	"github.com/lastcall/lastcall/internal/perf/wire"
)

// All returns every benchmark. Program is the lastcall binary, of which the servers are processes.
func All(ctx context.Context, program string) []suite.Benchmark {
	const (
		textbook  = "the textbook book"
		line      = "a cache line there and back"
		pacedLine = "that cache line, paced alike"
		echo      = "a polled TCP echo"
		bare      = "that work in a bare market"

		inToOut = "Command in to ITCH bytes out, at a million a second"
		oneHop  = inToOut + ", with all stages on one core"

		answer       = "An OUCH order to its answer under write, at 20,000 a second"
		busyAnswer   = "An OUCH order to its answer under write, at 100,000 a second"
		syncedAnswer = "An OUCH order to its answer under sync, at 10,000 a second"
		syncedEcho   = "that echo with a group commit"
	)
	cluster := func(o bench.Options) ([]bench.Result, error) { return failover.Benchmark(ctx, program, o) }
	served := func(o bench.Options) ([]bench.Result, error) { return wire.Benchmark(ctx, program, o) }
	of := func(run func(bench.Options) ([]bench.Result, error), figures ...suite.Figure) suite.Benchmark {
		return suite.Benchmark{Run: run, Figures: figures}
	}
	return []suite.Benchmark{
		of(bench.Match, figure("match/churn-still", 0.28, "A churn message, at a still price", textbook)),
		of(bench.Match, figure("match/churn-normal", 0.28, "A churn message, as the price drifts", textbook)),
		of(bench.Match, figure("match/churn-crash", 0.28, "A churn message, as the price moves far", textbook)),
		of(bench.Match, figure("match/standing-5k", 0.28, "A message in a book of 5,000 orders", textbook)),
		of(bench.Match, figure("match/standing-500k", 0.28, "A message in a book of 500,000 orders", textbook)),
		of(bench.MatchCSE, figure("match/cse", 0.4, "A command under the CSE's rules, in 100 symbols", textbook+" on standing-5k")),
		of(bench.Book, figure("book/churn-still", 0, "A churn message in a book alone, at a still price", textbook)),
		of(bench.Book, figure("book/churn-normal", 0, "A churn message in a book alone, as the price drifts", textbook)),
		of(bench.Book, figure("book/churn-crash", 0, "A churn message in a book alone, as the price moves far", textbook)),
		of(bench.Book, figure("book/standing-5k", 0, "A message in a book alone, of 5,000 orders", textbook)),
		of(bench.Book, figure("book/standing-500k", 0, "A message in a book alone, of 500,000 orders", textbook)),
		of(bench.Engine, figure("engine/churn-normal", 0.45, "A churn message through every stage, with no journal or feed", textbook)),
		of(bench.Engine, figure("engine/standing-5k", 0.33, "The same in a book of 5,000 orders", textbook)),
		of(bench.Engine, figure("engine/many-symbols", 0.33, "The same in 200 symbols, in short bursts", "a textbook book for each")),
		of(bench.PipelineThroughput, figure("pipeline/throughput", 1, "A churn message through every stage, with the feed and the journal under write", textbook)),
		of(bench.RingRoundTrip, figure("ring/round-trip", 1.15, "A message to another thread and back", line)),
		of(bench.PipelineLatency,
			figure("pipeline/p50", 2.5, inToOut, pacedLine),
			figure("pipeline/p99", 2, inToOut, pacedLine),
			figure("pipeline/one-hop-p50", 0, oneHop, pacedLine),
			figure("pipeline/one-hop-p99", 0, oneHop, pacedLine)),
		of(served,
			figure("wire/p50", 1.3, answer, echo),
			figure("wire/p99", 2, answer, echo)),
		of(served,
			figure("wire-busy/p50", 1.5, busyAnswer, echo),
			figure("wire-busy/p99", 2, busyAnswer, echo)),
		of(served,
			figure("wire-sync/p50", 1.2, syncedAnswer, syncedEcho),
			figure("wire-sync/p99", 2, syncedAnswer, syncedEcho)),
		of(bench.Close,
			figure("close/imbalance", 1, "An imbalance message over 10,000 on-close orders", "100 textbook messages"),
			figure("close/call", 1.5, "An on-close order in the close of 1,000 symbols", "one textbook message")),
		of(bench.Stress,
			figure("stress/trend", 0, "A message as the price climbs a tick in every four", textbook),
			figure("stress/ids", 0, "A message whose id differs only in its highest bits", textbook),
			figure("stress/deep-level", 0, "A message at one price 100,000 orders deep", textbook),
			figure("stress/unbatched", 0, "A churn message, one call at a time", textbook)),
		of(bench.Scale,
			figure("scale/time", 0, "An order in filling 10,000 symbols with 10 million", "the same at a tenth the size"),
			figure("memory/order", 1, "A resting order, with its index and levels", "128 bytes"),
			figure("memory/symbol", 1, "An idle symbol", "16 KiB")),
		of(bench.Untraded,
			figure("scale/killed", 0, "A FOK order that is killed, against 100,000 resting orders", "the same at a tenth the size"),
			figure("scale/passed-over", 0, "An order that passes over 100,000 dark orders for their minimum", "the same at a tenth the size")),
		of(bench.Stalls,
			figure("stall/imbalance", 1, "An order's longest wait in an imbalance round of 1,000 symbols", "3,000 textbook messages"),
			figure("stall/snapshot", 0, "An order's longest wait in a snapshot of 1,000 symbols", bare),
			figure("stall/close", 0, "An order's longest wait in the close of 1,000 symbols", bare)),
		of(bench.Partitions, figure("partitions/two", 0, "A message through two partitions at once", "one partition")),
		of(cluster,
			figure("cluster/throughput", 4, "An order through three nodes on this host", "one node under sync"),
			figure("cluster/failover", 1, "No answers, after the leader is killed", "one second"),
			figure("cluster/failover-paused", 1, "No answers, after the leader is paused", "one second")),
	}
}

func figure(name string, target float64, timed, beside string) suite.Figure {
	return suite.Figure{Name: name, Target: target, Timed: timed, Beside: beside}
}
