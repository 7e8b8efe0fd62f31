package localcluster_test

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/internal/cli"
	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/perf/failover"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/itch"
)

// TestMain puts the program on the PATH.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"lastcall": func() { os.Exit(cli.Main()) }})
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// venue is three server processes, with a client and a feed reader that remember all they are told.
type venue struct {
	*testing.T
	*localcluster.Cluster
	trader  *localcluster.Trader
	replies []byte
	feed    *itch.Follower
}

func newVenue(t *testing.T, settings string) *venue {
	t.Parallel()
	return newVenueOf(t, "lastcall", settings)
}

func newVenueOf(t *testing.T, program, settings string) *venue {
	c, err := localcluster.Start(t.Context(), localcluster.Options{
		Program: program, Dir: t.TempDir(), Nodes: 3, Settings: settings + "[capacity]\norders = 1000\n",
		Members: bytes.ReplaceAll(server.DemoMembers(), []byte("fix_strict = true"), nil), // The first release has no such key.
	})
	check(t, err)
	v := &venue{T: t, Cluster: c}
	t.Cleanup(func() {
		c.Kill()
		for _, n := range c.Nodes {
			if log, _ := os.ReadFile(n.Log); t.Failed() {
				t.Logf("%s:\n%s", n.Log, log)
			}
		}
	})
	v.feed, err = itch.Follow(itch.Source{
		Feed: c.Nodes[0].Config.Feed.To, Rerequest: c.Addresses(func(l config.Listen) string { return l.Rerequest }), From: 1,
	})
	check(t, err)
	t.Cleanup(func() { v.feed.Close() })
	v.trader, err = c.NewTrader(t.Context())
	check(t, err)
	v.trader.Observe(func(r *ouch.Reply) { v.replies = r.Append(v.replies) })
	t.Cleanup(v.trader.Close)
	return v
}

func (v *venue) leader() *localcluster.Node {
	v.Helper()
	n, err := v.Settle(v.Context())
	check(v, err)
	return n
}

// checkStreams holds that the present leader replays to the client just what it was told live, and returns the feed
// as far as the last trade, of which there must be one for each two orders.
func (v *venue) checkStreams() (feed []byte) {
	v.Helper()
	v.trader.Close()
	var replayed []byte
	user := v.Nodes[0].Config.Users[0]
	session, err := client.Open(v.Context(), client.Options{
		Addresses: v.Addresses(func(l config.Listen) string { return l.OUCH }), User: user.Name, Password: user.Password,
		Patience: time.Minute, Replay: func(r *ouch.Reply) { replayed = r.Append(replayed) },
	})
	check(v, err)
	session.Close()
	if len(v.replies) == 0 || !bytes.HasSuffix(replayed, v.replies) {
		v.Errorf("the client was told %d bytes, and the replay of %d does not end in them", len(v.replies), len(replayed))
	}

	ctx, cancel := context.WithTimeout(v.Context(), time.Minute)
	defer cancel()
	var rebuilt itch.Book
	var last itch.Message
	for trades := 0; trades < v.trader.Sent()/2; {
		last, err = v.feed.Next(ctx)
		check(v, err)
		check(v, rebuilt.Apply(last))
		if last.Type() == 'E' {
			trades++
		}
		feed = appendFrame(feed, itch.Append(nil, last))
	}
	if left := rebuilt.Orders(); len(left) > 0 {
		v.Errorf("the feed leaves %d orders in the book", len(left))
	}
	return feed
}

func run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := exec.Command("lastcall", args...).CombinedOutput()
	if err != nil {
		t.Fatalf("lastcall %v: %v\n%s", args, err, out)
	}
	return string(out)
}

func TestLeaderIsKilledOrPaused(t *testing.T) {
	for name, signal := range map[string]syscall.Signal{"SIGKILL": syscall.SIGKILL, "SIGSTOP": syscall.SIGSTOP} {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t, "[journal]\nsnapshot_every = 1500\n")
			blows := 3
			if testing.Short() {
				blows = 1
			}
			for range blows {
				took, err := v.Failover(t.Context(), v.trader, signal)
				check(t, err)
				t.Log("orders were accepted again after", took)
				check(t, v.trader.Send(200)) // while the old leader comes back
			}
			v.leader()
			live := v.checkStreams()
			v.leader()
			check(t, v.Stop())
			for _, n := range v.Nodes {
				path := filepath.Join(t.TempDir(), "day.itch")
				run(t, "journal", n.Config.Data, "--itch", path)
				rebuilt, err := os.ReadFile(path)
				if check(t, err); !bytes.HasPrefix(rebuilt, live) {
					t.Errorf("the journal in %s gives another feed than went out", n.Config.Data)
				}
			}
		})
	}
}

// TestLostDisk also makes the new disk lead, which shows that the day's streams came with the snapshot.
func TestLostDisk(t *testing.T) {
	v := newVenue(t, "")
	check(t, v.trader.Send(1000))
	v.snapshotAll()
	lost := v.leader()
	v.wipe(lost)
	check(t, v.trader.Send(1000))
	check(t, lost.Start())
	check(t, v.trader.Send(1000))
	makeLeader(t, v.Cluster, lost)
	check(t, v.trader.Send(1000))
	v.checkStreams()
	if log, _ := os.ReadFile(lost.Log); !bytes.Contains(log, []byte("caught up from the leader's snapshot")) {
		t.Error("it was sent no snapshot")
	}
	if out := run(t, "journal", lost.Config.Data, "--verify"); !strings.Contains(out, "verified") {
		t.Error(out)
	}
}

func TestNodeCannotRunAlone(t *testing.T) {
	v := newVenue(t, "")
	check(t, v.Stop())
	alone := filepath.Join(t.TempDir(), "alone.toml")
	check(t, os.WriteFile(alone, []byte("[listen]\nouch = \"127.0.0.1:0\"\n[capacity]\norders = 1000\n"), 0o600))
	command := exec.CommandContext(t.Context(), "lastcall", "serve", "--config", alone, "--data", v.Nodes[0].Config.Data)
	if out, _ := command.CombinedOutput(); command.ProcessState.ExitCode() != 2 || !bytes.Contains(out, []byte("has no [cluster]")) {
		t.Errorf("%v: %s", command.ProcessState, out)
	}
}

func TestFollowerRefusesLogins(t *testing.T) {
	v := newVenue(t, "")
	user := v.Nodes[0].Config.Users[1]
	for deadline := time.Now().Add(time.Minute); ; {
		var outcomes []error
		refused := 0
		for _, n := range v.Nodes {
			link, err := soup.Dial(t.Context(), n.Config.Listen.OUCH, soup.Login{User: user.Name, Password: user.Password.Reveal()})
			if outcomes = append(outcomes, err); err == nil {
				link.Close()
			} else if errors.Is(err, soup.NoSuchSession) {
				refused++
			}
		}
		if refused == 2 {
			return
		}
		if time.Now().After(deadline) { // An election may come between two logins, but not every time.
			t.Fatal(outcomes)
		}
	}
}

// TestClusterCommand types the commands that `lastcall cluster` prints, before and after the failover that it suggests.
func TestClusterCommand(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	command := exec.CommandContext(t.Context(), "lastcall", "cluster", "--port", "0")
	command.Dir, command.Stderr = dir, os.Stderr
	command.Cancel = func() error { return command.Process.Signal(os.Interrupt) }
	out, err := command.StdoutPipe()
	check(t, err)
	check(t, command.Start())
	var send, status, kill string
	for lines := bufio.NewScanner(out); kill == "" && lines.Scan(); {
		switch line := lines.Text(); {
		case strings.Contains(line, "lastcall send"):
			send = line
		case strings.Contains(line, "lastcall admin"):
			status = line
		default:
			_, kill, _ = strings.Cut(line, "To see a failover: ")
		}
	}
	for _, step := range [][2]string{
		{send, "B1"}, {kill, ""}, {strings.Replace(send, "buy id=B1", "sell id=S1", 1), "10.00"}, {status, "leader node"},
	} {
		shell := exec.Command("sh", "-c", step[0])
		shell.Dir = dir
		if got, err := shell.CombinedOutput(); err != nil || step[0] == "" || !strings.Contains(string(got), step[1]) {
			t.Fatalf("%q: %v\n%s", step[0], err, got)
		}
	}
	check(t, command.Process.Signal(os.Interrupt))
	rest, err := io.ReadAll(out)
	if check(t, errors.Join(err, command.Wait())); !bytes.Contains(rest, []byte("Start it again with: lastcall serve")) {
		t.Errorf("it did not report the killed node:\n%s", rest)
	}
}

func TestBenchmarkChecksItself(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts four servers")
	}
	results, err := failover.Benchmark(t.Context(), "lastcall", bench.Options{Quick: true, Dir: t.TempDir()})
	check(t, err)
	for _, r := range results {
		if t.Logf("%s: %.0f %s against %.0f", r.Name, r.Value, r.Unit, r.Baseline); r.Value <= 0 || r.Baseline <= 0 {
			t.Errorf("%s measured nothing", r.Name)
		}
	}
	if len(results) != 3 {
		t.Errorf("%d results", len(results))
	}
}
