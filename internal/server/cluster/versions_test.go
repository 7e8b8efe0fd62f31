package cluster

import (
	"errors"
	"strings"
	"testing"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"
)

func TestLowestLogVersion(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	expect := func(what string, want int) {
		t.Helper()
		eventually(t, what, func() bool {
			leader, _ := c.roles()
			lowest, err := leader.LowestLogVersion(t.Context())
			return err == nil && lowest == want
		})
	}
	for i, step := range []struct{ version, lowest int }{{3, 1}, {2, 1}, {4, 2}} {
		n := c.nodes[i]
		n.stop()
		n.config.LogVersion = step.version
		c.start(n.config)
		c.awaitWhole()
		expect("the lowest version is known", step.lowest)
	}
	c.nodes[2].stop()
	expect("a node that is down counts as version 1", 1)
}

func TestEntryOfALaterVersionStopsTheNode(t *testing.T) {
	dir := t.TempDir()
	writeGolden(t, dir)
	r := openAlone(t, dir)
	three, four, five := uint64(3), uint64(4), uint64(5)
	check(t, r.receive(message{from: 1, raft: &pb.Message{
		Type: pb.MsgApp.Enum(), From: new(uint64(1)), To: new(uint64(2)), Term: &three, LogTerm: &three, Index: &four, Commit: &five,
		Entries: []*pb.Entry{{Term: &three, Index: &five, Data: []byte("Z of the future")}},
	}}))
	err := r.advance()
	if err == nil || !strings.Contains(err.Error(), "entry 5: it is of kind 'Z', which a later version") {
		t.Errorf("it went on, or stopped with: %v", err)
	}
	check(t, r.close(err))
	if sum, err := Verify(dir); sum.Last != 5 || err == nil {
		t.Errorf("its journal shows %+v, %v", sum, err)
	}
}

// A snapshot that has passed through a node of the first release has lost its lineage, but not the cluster's identity.
func TestIdentityOutlivesTheFirstRelease(t *testing.T) {
	signed := signature{identity{Name: 0xabc, Since: 3}, 7, 0xdef}
	im := image{Index: 40, Term: 7}
	check(t, im.apply(signed.entryData()))
	got, _, err := decodeImage(im.encode(promises{}))
	if check(t, err); got.Lineage.Cluster != signed.cluster || got.Lineage.tokenOf(7) != signed.token || got.Lineage.termAt(39) != 0 {
		t.Errorf("its lineage is %+v", got.Lineage)
	}
}

func TestClusterWithoutALeaderIsNotReady(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	for _, n := range c.nodes {
		eventually(t, "each node is ready", func() bool { return n.Ready() == nil })
	}
	c.nodes[0].stop()
	c.nodes[1].stop()
	eventually(t, "the last node says why it is not ready", func() bool { return errors.Is(c.nodes[2].Ready(), errNoLeader) })
}

func TestClocksAgree(t *testing.T) {
	const hour = time.Hour
	now := time.Date(2026, 11, 1, 15, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		own   time.Duration
		peers []time.Time
		want  time.Duration
	}{
		"all right":                         {0, []time.Time{now, now.Add(-time.Millisecond)}, 0},
		"this one is fast":                  {7 * hour, []time.Time{now, now}, 0},
		"this one is slow":                  {-7 * hour, []time.Time{now, now}, 0},
		"a peer is fast and one is away":    {0, []time.Time{now.Add(hour)}, 0},
		"this one is fast, a peer away":     {hour, []time.Time{now}, 0},
		"the peers are in another zone":     {0, []time.Time{now.In(time.FixedZone("", -3600)), now.In(time.FixedZone("", -3600))}, -hour},
		"a small difference is put up with": {time.Second / 2, []time.Time{now, now}, time.Second / 2},
		"no peer tells its clock":           {hour, nil, hour},
	} {
		own := clocks{
			wall: func() time.Time { return now.Add(c.own) }, steady: func() time.Duration { return time.Minute },
			majority: 2, offsets: map[int]int64{},
		}
		for place, there := range c.peers {
			own.take(place, (&clocks{wall: func() time.Time { return there }}).read())
		}
		if own.agree(); time.Unix(0, own.now()).Sub(now) != c.want {
			t.Errorf("%s: the time is %v", name, time.Unix(0, own.now()).UTC())
		}
	}
}
