// Package failover measures a cluster of real processes: its throughput, and its silence when the leader is lost.
package failover

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/internal/cli/localcluster"
)

// failoverPromise is the baseline of the failover times, which timers decide and not the machine.
const failoverPromise = time.Second

// Benchmark measures three server processes with the default settings, through their OUCH ports: the time an order
// beside that of a single node under sync, and how long orders go unanswered when the leader is killed or paused.
// Program is the lastcall binary.
func Benchmark(ctx context.Context, program string, o bench.Options) (results []bench.Result, err error) {
	passes, pass, blows := 7, time.Second, 5
	if o.Quick {
		passes, pass, blows = 3, 250*time.Millisecond, 1
	}
	dir, err := os.MkdirTemp(o.Dir, "lastcall-cluster")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	var clusters [2]*localcluster.Cluster
	var traders [2]*localcluster.Trader
	for i, name := range []string{"three", "one"} {
		if clusters[i], err = localcluster.Start(ctx, localcluster.Options{Program: program, Dir: filepath.Join(dir, name), Nodes: 3 - 2*i}); err != nil {
			return nil, err
		}
		defer clusters[i].Kill()
		if traders[i], err = clusters[i].NewTrader(ctx); err != nil {
			return nil, err
		}
		defer traders[i].Close()
	}

	if o.Wants("cluster/throughput") {
		var times [2][]float64
		for range passes {
			for i, t := range traders {
				const window = 4096
				start, before := time.Now(), t.Sent()
				if err := t.Trade(window, func() bool { return time.Since(start) < pass }); err != nil {
					return nil, err
				}
				times[i] = append(times[i], float64(time.Since(start))/float64(max(1, t.Sent()-before)))
			}
		}
		results = append(results, bench.Compare("cluster/throughput", "ns", bench.Median(times[0]), bench.Median(times[1])))
	}
	clusters[1].Kill()

	for _, blow := range []struct {
		name   string
		signal syscall.Signal
	}{{"cluster/failover-paused", syscall.SIGSTOP}, {"cluster/failover", syscall.SIGKILL}} {
		if !o.Wants(blow.name) {
			continue
		}
		var outages []float64
		for range blows {
			took, err := clusters[0].Failover(ctx, traders[0], blow.signal)
			if err != nil {
				return nil, err
			}
			outages = append(outages, took.Seconds()*1000)
		}
		results = append(results, bench.Compare(blow.name, "ms", bench.Median(outages), float64(failoverPromise.Milliseconds())))
	}
	return results, nil
}
