package localcluster_test

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/server/admin"
)

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("it never happened that", what)
		}
	}
}

func hasLogged(n *localcluster.Node, text string) bool {
	log, _ := os.ReadFile(n.Log)
	return bytes.Contains(log, []byte(text))
}

func editFile(t *testing.T, path string, edit func([]byte) []byte) {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	check(t, err)
	defer file.Close()
	data = edit(data)
	_, err = file.Write(data)
	check(t, err)
	check(t, file.Truncate(int64(len(data))))
}

func replaceIn(t *testing.T, path, old, replacement string) {
	t.Helper()
	editFile(t, path, func(b []byte) []byte { return bytes.Replace(b, []byte(old), []byte(replacement), 1) })
}

func flipReply(t *testing.T, n *localcluster.Node) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(n.Config.Data, "streams", "*", "port-0.bin"))
	editFile(t, paths[0], func(b []byte) []byte { b[1000] ^= 1; return b })
}

func (v *venue) snapshotAll() {
	v.leader()
	for _, n := range v.Nodes {
		_, err := n.Admin().Do(v.Context(), &admin.Snapshot{})
		check(v, err)
	}
}

func (v *venue) follower() *localcluster.Node {
	return v.Nodes[v.leader().Config.Cluster.ID%len(v.Nodes)]
}

func (v *venue) wipe(n *localcluster.Node) {
	n.Kill()
	check(v, os.RemoveAll(n.Config.Data))
}

func TestADamagedStreamIsMendedFromAPeer(t *testing.T) {
	v := newVenue(t, "")
	check(t, v.trader.Send(2000))
	v.snapshotAll()

	// The leader finds its damage as it sends the streams to a new node.
	leader, joiner := v.leader(), v.follower()
	flipReply(t, leader)
	v.wipe(joiner)
	check(t, joiner.Start())
	v.leader()

	// The new node's journal lacks the beginning, so only a peer can give it the stream again.
	joiner.Kill()
	flipReply(t, joiner)
	verify := exec.Command("lastcall", "journal", joiner.Config.Data, "--verify")
	if out, _ := verify.CombinedOutput(); verify.ProcessState.ExitCode() != 2 || !bytes.Contains(out, []byte("port-0.bin")) {
		t.Errorf("--verify ended with %v: %s", verify.ProcessState, out)
	}
	check(t, joiner.Start())
	makeLeader(t, v.Cluster, joiner)
	check(t, v.trader.Send(100))
	v.checkStreams()
	if !hasLogged(joiner, "mended a stream from a peer") {
		t.Error("the new node mended nothing")
	}
}

func health(n *localcluster.Node) int {
	direct := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	answer, err := direct.Get("http://" + n.Config.Listen.Admin + "/healthz")
	if err != nil {
		return 0
	}
	answer.Body.Close()
	return answer.StatusCode
}

func TestAClusterIsFoundedOnItsLastDisk(t *testing.T) {
	v := newVenue(t, "")
	check(t, v.trader.Send(1000))
	v.snapshotAll()
	check(t, v.trader.Send(1000))
	survivor := v.follower()
	for _, n := range v.Nodes {
		if n != survivor {
			v.wipe(n)
		}
	}
	eventually(t, "the survivor was not ready", func() bool { return health(survivor) == http.StatusServiceUnavailable })
	survivor.Kill()

	old := filepath.Join(t.TempDir(), "old")
	check(t, os.Rename(survivor.Config.Data, old))
	run(t, "restore", old, "--config", survivor.ConfigPath)
	for _, n := range v.Nodes {
		check(t, n.Start())
	}
	check(t, v.trader.Send(100))
	makeLeader(t, v.Cluster, v.follower())
	check(t, v.trader.Send(100))
	v.checkStreams()

	// The old directory has another cluster's history by now.
	v.wipe(survivor)
	check(t, os.Rename(old, survivor.Config.Data))
	check(t, survivor.Start())
	eventually(t, "the old node stopped", func() bool { return hasLogged(survivor, "history is not the cluster's") })
	// On any other status, the packaged service would start it again every second.
	<-survivor.Exited()
	if failure := survivor.Failure().Error(); !strings.Contains(failure, "exit status 2") {
		t.Error(failure)
	}
}

// TestBackupsMoveBetweenAClusterAndASingleServer takes a node's backup to a single server, and that to a new cluster.
func TestBackupsMoveBetweenAClusterAndASingleServer(t *testing.T) {
	v := newVenue(t, "")
	check(t, v.trader.Send(1000))
	v.snapshotAll()
	check(t, v.trader.Send(1000))
	archive, single := filepath.Join(t.TempDir(), "node.tar"), t.TempDir()
	run(t, "admin", "--config", v.follower().ConfigPath, "backup", archive)
	for _, n := range v.Nodes {
		v.wipe(n)
	}
	run(t, "restore", archive, "--data", single)
	if out := run(t, "journal", single, "--verify"); !strings.Contains(out, "streams verified") {
		t.Error(out)
	}
	run(t, "restore", single, "--config", v.Nodes[1].ConfigPath)
	for _, n := range v.Nodes {
		check(t, n.Start())
	}
	check(t, v.trader.Send(100))
	v.checkStreams()
}

// A zone stands in for a clock here, since a test cannot set one process's time.
func TestAFastClockDoesNotCloseTheMarket(t *testing.T) {
	v := newVenue(t, "[calendar]\nweekend = []\n")
	hoursEast := (10-time.Now().UTC().Hour()+36)%24 - 12 // where it is now ten in the morning
	ahead := min(7, 14-hoursEast)
	for i, n := range v.Nodes {
		v.wipe(n)
		east := hoursEast + i/2*ahead
		replaceIn(t, n.ConfigPath, `start = "09:31:00"`, fmt.Sprintf(`zone = "Etc/GMT%+d"`, -east))
	}
	for _, n := range v.Nodes {
		check(t, n.Start())
	}
	for _, n := range []*localcluster.Node{v.Nodes[2], v.Nodes[0]} {
		makeLeader(t, v.Cluster, n)
		status, err := n.Admin().Status(t.Context())
		if check(t, err); status.Time < "10" || status.Time > "11:30" {
			t.Errorf("with node %d leading, it is %s", n.Config.Cluster.ID, status.Time)
		}
	}
}

func TestAWipedNodeFindsAPeerThatHasMoved(t *testing.T) {
	v := newVenue(t, "")
	moved, wiped := v.Nodes[2], v.Nodes[0]
	makeLeader(t, v.Cluster, wiped)
	port, err := localcluster.FreePorts(1)
	check(t, err)
	address := fmt.Sprint("127.0.0.1:", port)
	v.wipe(moved)
	run(t, "admin", "--config", wiped.ConfigPath, "replace-node", "3", address)
	replaceIn(t, moved.ConfigPath, moved.Config.Cluster.Peers[2], address)
	check(t, moved.Start())
	makeLeader(t, v.Cluster, moved)
	v.wipe(wiped)
	check(t, wiped.Start())
	makeLeader(t, v.Cluster, wiped)
	check(t, v.trader.Send(100))
	v.checkStreams()
}
