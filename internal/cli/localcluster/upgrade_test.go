package localcluster_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

// underLoad takes a step while the trader keeps orders in flight, and returns once all of them are filled.
func (v *venue) underLoad(step func()) {
	v.Helper()
	var done atomic.Bool
	traded := make(chan error, 1)
	go func() { traded <- v.trader.TradeUntil(&done) }()
	defer func() {
		done.Store(true)
		check(v, <-traded)
	}()
	step()
}

func (v *venue) restart(n *localcluster.Node, program string, wipe bool) {
	v.Helper()
	check(v, n.Signal(syscall.SIGTERM))
	<-n.Exited()
	if wipe {
		check(v, os.RemoveAll(n.Config.Data))
	}
	n.Program = program
	check(v, n.Start())
	v.awaitCaughtUp(n)
}

// awaitCaughtUp waits until a node has got as far as the others had when it was called.
func (v *venue) awaitCaughtUp(n *localcluster.Node) {
	v.Helper()
	var goal uint64
	for _, other := range v.Nodes {
		if status, err := other.Admin().Status(v.Context()); err == nil {
			goal = max(goal, status.Sequence)
		}
	}
	testmarket.Await(v, "the node to catch up", func() bool {
		select {
		case <-n.Exited():
			v.Fatal(n.Failure())
		default:
		}
		status, err := n.Admin().Status(v.Context())
		return err == nil && status.Sequence >= goal && status.Members[n.Config.Cluster.ID-1].Votes
	})
}

// TestRollingUpgrade takes a cluster from the first release to today's program, node by node and under load. On the
// way each version leads the other, and sends it a snapshot.
func TestRollingUpgrade(t *testing.T) {
	t.Parallel()
	release := testenv.Release(t, testenv.FirstRelease)
	v := newVenueOf(t, release, "[journal]\nsnapshot_every = 2000\n")
	first, second, third := v.Nodes[0], v.Nodes[1], v.Nodes[2]
	check(t, v.trader.Send(2500))

	makeLeader(t, v.Cluster, third)
	v.underLoad(func() { v.restart(first, "lastcall", true) })
	makeLeader(t, v.Cluster, first)
	// A FIX session is journaled in a way that would stop the other two.
	user := first.Config.Users[1]
	early := testmarket.DialFIX(t, first.Config.Listen.FIX, user.Name)
	early.Send("35=A|98=0|108=30|554=" + user.Password.Reveal())
	early.ExpectEnd()
	v.underLoad(func() { v.restart(second, release, true) })
	makeLeader(t, v.Cluster, second)
	v.underLoad(func() { v.restart(second, "lastcall", false) })
	makeLeader(t, v.Cluster, third)
	v.underLoad(func() { v.restart(third, "lastcall", false) })

	for _, n := range v.Nodes {
		makeLeader(t, v.Cluster, n)
		check(t, v.trader.Send(100))
		testmarket.DialFIX(t, n.Config.Listen.FIX, user.Name).Logon(user.Password.Reveal(), "141=Y").Close()
		_, err := n.Admin().Do(t.Context(), &admin.Snapshot{})
		check(t, err)
	}
	var names []string
	for _, n := range v.Nodes {
		status, err := n.Admin().Status(t.Context())
		check(t, err)
		names = append(names, status.Cluster)
	}
	if len(slices.Compact(names)) != 1 || names[0] == "unnamed" {
		t.Errorf("the nodes call their cluster %q", names)
	}
	live := v.checkStreams()
	v.leader()
	check(t, v.Stop())
	for _, n := range v.Nodes {
		run(t, "journal", n.Config.Data, "--verify")
		if bytes.Contains(readFile(t, n.Log), []byte("digests differ")) {
			t.Errorf("%s: the versions did not reach the same state", n.Log)
		}
	}
	// Of the three, only this node has kept its disk. Its journal is whole unless it fell behind while it restarted.
	if !bytes.Contains(readFile(t, third.Log), []byte("caught up from the leader's snapshot")) {
		path := filepath.Join(t.TempDir(), "day.itch")
		if run(t, "journal", third.Config.Data, "--itch", path); !bytes.HasPrefix(readFile(t, path), live) {
			t.Error("the journal gives another feed than went out")
		}
	}
}

func TestADropCopyBeginsOnceTheLastNodeOfTheReleaseHasGone(t *testing.T) {
	t.Parallel()
	v := newVenueOf(t, testenv.Release(t, testenv.FirstRelease), "")
	first := v.Nodes[0]
	user := first.Config.Users[1]
	editFile(t, filepath.Join(filepath.Dir(first.Config.Data), "node1.toml"), func(text []byte) []byte {
		return fmt.Appendf(text, "\n[[user]]\nname = \"COPY\"\npassword = \"tulip\"\nbroker = %d\ndrop_copy = true\n", user.Broker)
	})
	v.restart(first, "lastcall", false)
	makeLeader(t, v.Cluster, first)
	eventually(t, "the drop copy to be put off", func() bool { return hasLogged(first, "neither drop copies") })
	for _, n := range v.Nodes[1:] {
		v.restart(n, "lastcall", false)
	}

	makeLeader(t, v.Cluster, first)
	trader := testmarket.DialFIX(t, first.Config.Listen.FIX, user.Name).Logon(user.Password.Reveal())
	drop := testmarket.DialFIX(t, first.Config.Listen.FIX, "COPY").Logon("tulip")
	eventually(t, "a copy", func() bool {
		trader.Send("35=D|11=X%d|55=ABC|54=8|40=2|38=100|44=10", trader.Next)
		trader.Skip(3)
		drop.Send("35=1|112=NO COPY")
		return drop.Expect("56=COPY").Has("150=2")
	})
}
