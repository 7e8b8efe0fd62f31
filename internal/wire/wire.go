// Package wire measures a whole server from outside, over loopback TCP.
package wire

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/config"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/soup"
	"github.com/lastcall/lastcall/market"
)

// Benchmark times an OUCH request until its answer, with the journal and the feed on, beside a polled TCP echo
// of the same bytes at the same rate on the same cores.
func Benchmark(o bench.Options) ([]bench.Result, error) {
	// Passes are many and short, because one stall of the host decides the p99 of any pass that it falls in.
	written := trial{durability: config.Write, rate: 20_000, requests: 2_400, passes: 61}
	synced := trial{durability: config.Sync, rate: 1_000, requests: 600, passes: 9}
	if o.Quick {
		written.passes, synced.requests, synced.passes = 9, 200, 3
	}
	var results []bench.Result
	if o.Wants("wire/p50", "wire/p99") {
		ours, echo, err := written.run(o.Dir)
		if err != nil {
			return nil, fmt.Errorf("wire/p50: %w", err)
		}
		results = append(results, ours.compare("wire/p50", 50, echo), ours.compare("wire/p99", 99, echo))
	}
	if o.Wants("wire-sync/p50") {
		ours, echo, err := synced.run(o.Dir)
		if err != nil {
			return nil, fmt.Errorf("wire-sync/p50: %w", err)
		}
		results = append(results, ours.compare("wire-sync/p50", 50, echo))
	}
	return results, nil
}

type trial struct {
	durability             config.Durability
	rate, requests, passes int
}

// run starts each side anew for each pass, so that neither is there to disturb the other.
func (t trial) run(parent string) (ours, echo passes, err error) {
	flow := newFlow(t.requests)
	for range t.passes {
		dir, err := os.MkdirTemp(parent, "lastcall-wire-")
		if err != nil {
			return nil, nil, err
		}
		baseline, echoErr := t.timeEcho(dir, flow)
		latency, serverErr := t.timeServer(dir, flow)
		if err := errors.Join(echoErr, serverErr, os.RemoveAll(dir)); err != nil {
			return nil, nil, err
		}
		ours, echo = append(ours, latency), append(echo, baseline)
	}
	return ours, echo, nil
}

func (t trial) timeServer(dir string, flow [][]byte) (_ *hdrhistogram.Histogram, err error) {
	listener, err := net.ListenPacket("udp", loopback)
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	c := newMarket(dir, listener.LocalAddr())
	c.Durability = t.durability
	c.Threads = []config.Thread{{Stages: []string{"sequencer", "journal", "market", "release"}, CPU: serverCPU()}}
	host, err := server.Start(context.Background(), server.Options{}, c)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, host.Stop()) }()

	conn, err := net.Dial("tcp", host.Servers[0].Listen().OUCH)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	login := soup.Login{User: c.Users[0].Name, Password: c.Users[0].Password.Reveal()}
	if _, err := conn.Write(login.Append(nil)); err != nil {
		return nil, err
	}
	if kind, _, err := soup.NewReader(conn).Next(); kind != soup.LoginAccepted {
		return nil, cmp.Or(err, errors.New("the login was refused"))
	}
	latency, fills, err := play(conn, flow, t.rate)
	if err == nil && fills != len(flow)/flowCycle*2 {
		err = fmt.Errorf("%d requests brought %d fills", len(flow), fills)
	}
	listener.SetReadDeadline(time.Now().Add(time.Second))
	if _, _, silent := listener.ReadFrom(make([]byte, 1)); silent != nil {
		err = cmp.Or(err, fmt.Errorf("no feed: %w", silent))
	}
	return latency, err
}

const loopback = "127.0.0.1:0"

var symbol = market.Listing{Name: market.NameOf("WIRE"), PrevClose: 10 * book.Dollar}

func newMarket(dir string, feed net.Addr) *config.Config {
	c := config.Default()
	c.Data, c.Listen.OUCH, c.Feed.To = dir, loopback, feed.String()
	c.Clock.Simulated, c.Clock.Start, c.Capacity.Orders = true, 10*book.Hour, 1<<16
	c.Symbols = []config.Symbol{{Listing: symbol}}
	c.Users = []config.User{config.NewUser("WIRE", config.RandomSecret(10), 7)}
	return c
}

// passes holds the latencies of each pass.
type passes []*hdrhistogram.Histogram

func newHistogram() *hdrhistogram.Histogram { return hdrhistogram.New(1, int64(time.Minute), 3) }

func (p passes) compare(name string, percentile float64, baseline passes) bench.Result {
	value, all := p.median(percentile)
	base, allBase := baseline.median(percentile)
	result := bench.Compare(name, "ns", value, base)
	result.Latency, result.BaselineLatency = all, allBase
	return result
}

func (p passes) median(percentile float64) (float64, *hdrhistogram.Histogram) {
	values, all := make([]float64, len(p)), newHistogram()
	for i, pass := range p {
		values[i] = float64(pass.ValueAtPercentile(percentile))
		all.Merge(pass)
	}
	return bench.Median(values), all
}
