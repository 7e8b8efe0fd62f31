package cluster

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/journal"
)

func (s *simulation) trueTime() time.Time {
	return time.Unix(1_800_000_000, 0).UTC().Add(time.Duration(s.now) * 10 * time.Millisecond)
}

// checkClock holds that no leader's market runs ahead of the true time, whatever its own clock says.
func (s *simulation) checkClock(n *simNode) {
	if n.replica.history.leading == 0 {
		return
	}
	if n.clockAhead > 0 {
		s.met["fast clock leads"]++
	}
	if ahead := time.Duration(n.replica.clocks.now() - s.trueTime().UnixNano()); ahead > clockTolerance {
		s.check(n, fmt.Errorf("it leads with a clock that is %v ahead", ahead))
	}
}

// replaceMachines plays the operator, who keeps telling the leader of a new machine's address until that is taken.
// If a node that has cut a tail waits to hear from the machine that is gone, the operator tells it not to.
func (s *simulation) replaceMachines(asked *simNode) {
	r := asked.replica
	for _, n := range s.nodes {
		if s.now%10 != 0 || r.history.moved(n.place) == n.address {
			continue
		}
		_ = r.move(n.place, n.address) // A follower refuses.
		if s.calm && s.now%500 == 0 && r.doubt != nil {
			r.doubt = nil
		}
	}
}

const segmentHeaderSize = 28

// spoilTail stops a node with all that it wrote synced, and has the last segment's bytes changed.
func (s *simulation) spoilTail(n *simNode, spoil func(written []byte)) {
	s.crash(n)
	j, err := journal.Open("node", journal.Options{FS: n.disk, SegmentSize: 8 << 10, Inline: true, RememberTorn: true})
	s.check(n, err)
	_, err = j.Commit()
	s.check(n, err)
	n.disk = n.disk.Kill()

	names, err := n.disk.List("node")
	s.check(n, err)
	for _, name := range slices.Backward(names) {
		if !strings.HasSuffix(name, ".seg") {
			continue
		}
		path := filepath.Join("node", name)
		in, _, err := n.disk.Open(path)
		s.check(n, err)
		data, err := io.ReadAll(in)
		s.check(n, err)
		written := bytes.TrimRight(data, "\x00")
		if len(written) <= segmentHeaderSize {
			continue
		}
		spoil(written[segmentHeaderSize:])
		out, err := n.disk.OpenFile(path)
		s.check(n, err)
		_, err = out.WriteAt(data, 0)
		s.check(n, errors.Join(err, out.Sync()))
		return
	}
}

// loseSector has a disk lose the end of what it had synced, which looks like a torn write.
func (s *simulation) loseSector(n *simNode) {
	position, _, err := n.replica.store.journal.ReadSnapshot()
	s.check(n, err)
	afterSnapshot := int(n.replica.store.last - position)
	s.spoilTail(n, func(written []byte) {
		// The loss must not reach a snapshot, which would show it, nor end just at a frame, which nothing can show.
		at := max(1, len(written)-1-s.random.IntN(1500))
		for at < len(written) && (written[at-1] == 0 || written[at-1] == '\n' || bytes.Count(written[at:], []byte("\n")) > afterSnapshot) {
			at++
		}
		if at < len(written) {
			s.met["lost sector"]++
			clear(written[at:])
		}
	})
}

func (s *simulation) flipBit(n *simNode) {
	s.spoilTail(n, func(written []byte) {
		s.met["flipped bit"]++
		written[max(0, len(written)-1-s.random.IntN(200))] ^= 1 << s.random.IntN(8)
		n.spoiled = true
	})
}

// playUntil runs the cluster with no new faults but those of the network.
func (s *simulation) playUntil(what string, done func() bool) {
	s.t.Helper()
	for end := s.now + calmTicks; !done(); s.now++ {
		if s.now == end {
			s.t.Fatalf("tick %d: it never happened that %s", s.now, what)
		}
		s.step()
	}
}

func (s *simulation) playCommands(most int) {
	s.t.Helper()
	goal := min(len(s.told)+1+s.random.IntN(most), len(s.day.commands))
	s.playUntil("commands were released", func() bool { return len(s.told) >= goal })
}

func (s *simulation) leader() (leader *simNode) {
	s.t.Helper()
	s.playUntil("a node led", func() bool {
		for _, n := range s.nodes {
			if s.now >= n.idleTo && n.replica != nil && n.replica.history.leading != 0 && n.venue.count == len(s.told) {
				leader = n
			}
		}
		return leader != nil
	})
	return leader
}

const never = 1 << 30

func (s *simulation) shutDown(n *simNode) {
	if n.replica != nil {
		s.check(n, n.replica.saveCommit())
	}
	s.crash(n)
	n.idleTo = never
}

// loseAllBut shuts the cluster down, and leaves only one node its disk. What was in flight is lost.
func (s *simulation) loseAllBut(survivor *simNode) {
	for _, n := range s.nodes {
		if s.shutDown(n); n != survivor {
			n.disk, n.idleTo = simdisk.New(s.random.Uint64()), 0
		}
	}
	s.flying = nil
}

// expectStop starts a node with another history while leadership is upset. It must stop with its records as they
// were, and the others must go on as if it had never come.
func (s *simulation) expectStop(n *simNode) {
	n.doomed, n.idleTo = true, 0
	s.boot(n)
	before := n.replica.history.current()
	if s.random.IntN(2) == 0 {
		s.crash(s.leader())
	}
	s.playUntil("the node with another history stopped", func() bool { return n.stopped != nil })
	if !errors.Is(n.stopped, ErrForked) {
		s.check(n, n.stopped)
	}
	s.crash(n)
	s.boot(n)
	if after := n.replica.history.current(); after.Index != before.Index || after.Term != before.Term || after.lastRecord() != before.lastRecord() {
		s.check(n, fmt.Errorf("it had committed %d entries, and now %d", before.Index, after.Index))
	}
	s.crash(n)
	n.doomed, n.stopped, n.disk = false, nil, simdisk.New(s.random.Uint64())
	s.finish()
}

// TestSimulatedDisasters tries the losses that a cluster cannot outlive by itself.
func TestSimulatedDisasters(t *testing.T) {
	for name, story := range map[string]func(*simulation){
		"a survivor meets a new cluster":         (*simulation).survivorMeetsNewCluster,
		"a majority forgets what one node has":   (*simulation).majorityForgets,
		"a cluster is founded on a survivor":     (*simulation).foundOnSurvivor,
		"a cut tail and a dead leader, together": (*simulation).cutTailMeetsDeadLeader,
	} {
		for seed := range max(3, *seeds/8) {
			t.Run(fmt.Sprintf("%s/seed=%d", name, seed), func(t *testing.T) {
				simulate(t, seed, func(s *simulation) {
					s.struck = true
					s.playUntil("the cluster was whole", s.whole)
					s.playCommands(60)
					story(s)
				})
			})
		}
	}
}

func (s *simulation) survivorMeetsNewCluster() {
	survivor := s.leader()
	s.loseAllBut(survivor)
	s.told = nil
	s.playCommands(100)
	s.expectStop(survivor)
}

// majorityForgets puts all other nodes back to earlier copies of their disks. Half of the time the copies are from
// before the last election, whose term is then used again.
func (s *simulation) majorityForgets() {
	copies, known := map[*simNode]*simdisk.Disk{}, len(s.told)
	for _, n := range s.nodes {
		copies[n] = n.disk.Kill()
	}
	if s.random.IntN(2) == 0 {
		s.crash(s.leader())
	}
	for range 20 { // More than can have been in flight.
		s.playCommands(1)
	}
	remembers := s.leader()
	s.loseAllBut(remembers)
	for _, n := range s.nodes {
		if n != remembers {
			n.disk = copies[n]
		}
	}
	s.told = s.told[:known]
	for range 10 {
		s.playCommands(10)
	}
	s.expectStop(remembers)
}

func (s *simulation) foundOnSurvivor() {
	survivor := s.leader()
	old := survivor.replica.history.current()
	s.loseAllBut(survivor)

	survivor.disk, survivor.idleTo = simdisk.New(s.random.Uint64()), 0
	j, err := journal.Open("node", survivor.journalOptions())
	s.check(survivor, err)
	f, err := newFounding(j, survivor.place, len(s.nodes), s.random)
	if s.check(survivor, err); old.Record > 0 {
		s.check(survivor, f.snapshot(old.Record, old.state))
	}
	for _, b := range old.batches {
		s.check(survivor, b.each(old.Record+1, f.add))
	}
	s.check(survivor, errors.Join(f.flush(), j.Close()))

	// The founder must release nothing new until what it commits is on a majority of the disks.
	others := slices.DeleteFunc(slices.Clone(s.nodes), func(n *simNode) bool { return n == survivor })
	for _, n := range others[len(others)/2-1:] {
		n.idleTo = s.now + 150
	}
	for end := s.now + 150; s.now < end; s.now++ {
		if s.step(); survivor.replica.history.leading != 0 {
			s.t.Fatal("the founder takes orders without a majority")
		}
	}
	s.playUntil("the cluster was whole", s.whole)
	s.run()
}

// cutTailMeetsDeadLeader has a bare majority acknowledge commands. All of it but the leader then loses their end, and
// the leader is down. The rest must wait for it, since it alone has them.
func (s *simulation) cutTailMeetsDeadLeader() {
	first := s.leader()
	followers := slices.DeleteFunc(slices.Clone(s.nodes), func(n *simNode) bool { return n == first })
	for _, n := range followers[:len(followers)/2] {
		s.shutDown(n)
	}
	s.playCommands(30)
	leader := s.leader()
	for _, n := range s.nodes {
		if n != leader && n.replica != nil {
			s.loseSector(n)
		}
		n.idleTo = 0
	}
	s.shutDown(leader)
	s.flying = nil
	for end := s.now + 300; s.now < end; s.now++ {
		s.step()
	}
	s.finish()
}
