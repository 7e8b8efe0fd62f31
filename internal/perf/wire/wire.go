// Package wire measures a whole server from outside: a process of `lastcall serve`, over loopback TCP.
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
	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/sys/floor"
	"github.com/lastcall/lastcall/journal"
)

// trial is one group of figures.
type trial struct {
	name       string
	durability journal.Durability
	rate       int
}

var trials = []trial{
	{"wire", journal.Write, 20_000},
	{"wire-busy", journal.Write, 100_000},
	{"wire-sync", journal.Sync, 10_000},
}

// length says for how long each side of a trial runs.
type length struct {
	passes           int
	warmUp, duration time.Duration
}

var (
	// A pass is long enough to meet the server's upkeep: new segments of the journal, and the writes of its streams.
	// The warm-up outlasts what the system still does about the pass before, such as handing back its memory.
	full  = length{2, 3 * time.Second, 20 * time.Second}
	quick = length{1, 200 * time.Millisecond, time.Second}
)

// Benchmark times an OUCH request until its answer, with the journal and the feed on, beside a polled TCP echo
// of the same bytes at the same rate on the same cores. Program is the lastcall binary.
func Benchmark(ctx context.Context, program string, o bench.Options) ([]bench.Result, error) {
	l := full
	if o.Quick {
		l = quick
	}
	var results []bench.Result
	for _, t := range trials {
		if !o.Wants(t.name+"/p50", t.name+"/p99") {
			continue
		}
		ours, echo, err := t.run(ctx, program, o.Dir, l)
		if err != nil {
			return nil, fmt.Errorf("%s/p50: %w", t.name, err)
		}
		for _, percentile := range []float64{50, 99} {
			value, baseline := ours.ValueAtPercentile(percentile), echo.ValueAtPercentile(percentile)
			result := bench.Compare(fmt.Sprint(t.name, "/p", percentile), "ns", float64(value), float64(baseline))
			result.Latency, result.BaselineLatency = ours, echo
			results = append(results, result)
		}
	}
	return results, nil
}

// run pools every sample of each side's passes. The sides take turns, and each is started anew for each pass, so that
// neither is there to disturb the other.
func (t trial) run(ctx context.Context, program, dir string, l length) (ours, echo *hdrhistogram.Histogram, err error) {
	pass := floor.Pass{Rate: t.rate, WarmUp: l.warmUp, Duration: l.duration, Request: appendRequest}
	ours, echo = floor.NewHistogram(), floor.NewHistogram()
	for range l.passes {
		baseline, err := t.timeEcho(ctx, dir, pass)
		if err != nil {
			return nil, nil, fmt.Errorf("the echo: %w", err)
		}
		latency, err := t.timeServer(ctx, program, dir, pass)
		if err != nil {
			return nil, nil, err
		}
		ours.Merge(latency)
		echo.Merge(baseline)
	}
	return ours, echo, nil
}

func (t trial) timeEcho(ctx context.Context, dir string, pass floor.Pass) (*hdrhistogram.Histogram, error) {
	if t.durability == journal.Sync {
		return pass.SyncedEcho(ctx, dir)
	}
	return pass.Echo(ctx)
}

func (t trial) timeServer(ctx context.Context, program, parent string, pass floor.Pass) (_ *hdrhistogram.Histogram, err error) {
	dir, err := os.MkdirTemp(parent, "lastcall-wire-")
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()
	server, err := localcluster.StartSingle(ctx, program, dir, t.durability)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, server.Stop()) }()
	c := server.Nodes[0].Config
	feed, err := net.ListenPacket("udp", c.Feed.To)
	if err != nil {
		return nil, err
	}
	defer feed.Close()

	conn, err := logIn(c.Listen.OUCH, soup.Login{User: c.Users[0].Name, Password: c.Users[0].Password.Reveal()})
	if err != nil {
		return nil, err
	}
	var replies replies
	latency, err := pass.Play(ctx, conn, replies.judge)
	if err != nil {
		return nil, err
	}
	return latency, cmp.Or(replies.check(pass.Requests()), hear(feed))
}

func logIn(address string, login soup.Login) (net.Conn, error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	var kind byte
	_, err = conn.Write(login.Append(nil))
	if err == nil {
		kind, _, err = soup.NewReader(conn).Next()
	}
	if kind != soup.LoginAccepted {
		conn.Close()
		return nil, cmp.Or(err, errors.New("the login was refused"))
	}
	return conn, nil
}

// hear fails unless the feed has sent a packet with messages in it.
func hear(feed net.PacketConn) error {
	if err := feed.SetReadDeadline(time.Now().Add(5 * time.Second)); err != nil {
		return err
	}
	for packet := make([]byte, mold.HeaderSize+1); ; {
		n, _, err := feed.ReadFrom(packet)
		if err != nil {
			return fmt.Errorf("no feed: %w", err)
		}
		if n > mold.HeaderSize {
			return nil
		}
	}
}
