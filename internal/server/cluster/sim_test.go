package cluster

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"testing"
	"testing/cryptotest"
	"testing/synctest"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
)

var (
	seeds   = flag.Uint64("seeds", 200, "how many seeds the simulation runs")
	errDisk = errors.New("the power is off")
)

// TestSimulation plays a trading day on a cluster of real replicas, journals, engines, markets and feed encoders,
// under faults that a seed picks. To repeat one: go test -run 'TestSimulation/seed=17$' -seeds 18.
func TestSimulation(t *testing.T) {
	count := *seeds
	if testing.Short() {
		count = 25
	}
	met, ran := map[string]int{}, uint64(0)
	for seed := range count {
		t.Run(fmt.Sprintf("seed=%d", seed), func(t *testing.T) {
			ran++
			for fault, n := range simulate(t, seed, (*simulation).run).met {
				met[fault] += n
			}
		})
	}
	t.Log(met)
	for _, fault := range []string{
		"crash", "torn write", "lost disk", "partition", "pause", "handover", "deposed leader", "snapshot received",
		"entries replaced", "failover in the closing call", "lost sector", "acknowledged tail lost", "flipped bit",
		"fast clock leads", "moved machine",
	} {
		if met[fault] == 0 && ran >= 25 {
			t.Errorf("no seed met a %s", fault)
		}
	}
}

func TestSimulationRepeats(t *testing.T) {
	if a, b := simulate(t, 7, (*simulation).run), simulate(t, 7, (*simulation).run); a.now != b.now || a.sent != b.sent {
		t.Errorf("one seed took %d ticks and %d messages, and then %d and %d", a.now, a.sent, b.now, b.sent)
	}
}

func simulate(t *testing.T, seed uint64, story func(*simulation)) (s *simulation) {
	cryptotest.SetGlobalRandom(t, seed) // Raft draws its election timeouts from there.
	synctest.Test(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(seed, 0))
		s = &simulation{t: t, random: random, day: newDay(t, random), met: map[string]int{}}
		s.loss, s.repeats, s.delay = random.IntN(20), random.IntN(10), 1+random.IntN(4)
		for place := range []int{3, 3, 5}[seed%3] {
			s.nodes = append(s.nodes, &simNode{place: place + 1, disk: simdisk.New(random.Uint64())})
		}
		defer func() {
			if p := recover(); p != nil {
				t.Fatalf("seed %d, tick %d: %v\n%s", seed, s.now, p, debug.Stack())
			}
		}()
		story(s)
	})
	return s
}

type simulation struct {
	t      *testing.T
	random *rand.Rand
	day    *day
	nodes  []*simNode
	now    int
	calm   bool // no more faults

	loss, repeats int // percent
	delay         int // ticks
	healAt        int
	flying        []flight
	sent          int

	lives  uint64
	told   []string // by sequence number: what was released first, by whichever node
	struck bool     // a leader has been hit in the closing call
	met    map[string]int
}

type flight struct {
	message
	sender *replica
	due    int
	lost   bool
}

type simNode struct {
	place   int
	disk    *simdisk.Disk
	side    int // of a partition
	idleTo  int // the tick until which it is down or paused
	replica *replica

	address    string // empty until its machine is replaced
	clockAhead time.Duration
	spoiled    bool  // a bit on its disk was flipped
	doomed     bool  // its history is not the majority's
	stopped    error // why it has stopped for good

	engine *engine.Engine
	input  *engine.Input
	venue  *venue
	life   uint64
	next   int // the next command to offer, or -1 until the engine leads
}

func (s *simulation) check(n *simNode, err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatalf("tick %d, node %d: %v", s.now, n.place, err)
	}
}

const stormTicks, calmTicks = 2500, 2500

func (s *simulation) run() {
	for ; s.now < stormTicks && len(s.told) < len(s.day.commands); s.now++ {
		s.injure()
		s.step()
	}
	s.finish()
}

// finish ends the faults, and holds that the cluster becomes whole and every node plays the day to its end.
func (s *simulation) finish() {
	s.calm, s.loss, s.repeats, s.healAt = true, 0, 0, 0
	for _, n := range s.nodes {
		n.idleTo = 0
	}
	unfinished := func(n *simNode) bool { return n.replica == nil || n.venue.count < len(s.day.commands) }
	for end := s.now + calmTicks; slices.ContainsFunc(s.nodes, unfinished) || !s.whole(); s.now++ {
		if s.now == end {
			s.describe()
			s.t.Fatalf("the cluster did not recover: %d of %d commands were released", len(s.told), len(s.day.commands))
		}
		s.step()
	}
	for _, n := range s.nodes {
		if !bytes.Equal(n.venue.feed, s.day.feed) {
			s.t.Errorf("the feed of node %d is not that of a market that ran alone", n.place)
		}
	}
}

func (s *simulation) describe() {
	for _, n := range s.nodes {
		if r := n.replica; r != nil {
			im := r.history.current()
			s.t.Logf("node %d at %q: %+v, follows %d, has %+v, voters %v, learners %v, moves %v, doubt %+v",
				n.place, n.address, r.hard, r.leader, r.store.tip(), im.Voters, im.Learners, im.Addresses, r.doubt)
		}
	}
}

// whole reports whether all nodes are up, and agree that each of them votes. Only then can a disk be spared.
func (s *simulation) whole() bool {
	for _, n := range s.nodes {
		if n.replica == nil || n.replica.doubt != nil {
			return false
		}
	}
	for _, n := range s.nodes {
		im := n.replica.history.current()
		for _, other := range s.nodes {
			if id, votes := im.member(other.place); !votes || id != other.replica.hard.ID {
				return false
			}
		}
	}
	return true
}

func (s *simulation) injure() {
	n := s.nodes[s.random.IntN(len(s.nodes))]
	for _, leader := range s.nodes {
		if leader.replica != nil && leader.next >= 0 && s.random.IntN(2) == 0 {
			n = leader
		}
	}
	if n.replica == nil {
		return
	}
	switch s.random.IntN(300) {
	case 0:
		s.crash(n)
	case 1, 2:
		n.disk.FailAfter(s.random.IntN(8), errDisk)
	case 3, 4:
		s.met["partition"]++
		s.healAt = s.now + s.random.IntN(100)
		for _, n := range s.nodes {
			n.side = s.random.IntN(2)
		}
	case 5:
		s.met["pause"]++
		n.idleTo = s.now + s.random.IntN(60)
	case 6:
		if _, err := n.replica.handOver(0); err == nil {
			s.met["handover"]++
		}
	case 7, 8:
		if s.whole() {
			s.met["lost disk"]++
			s.crash(n)
			n.disk = simdisk.New(s.random.Uint64())
		}
	case 9, 10, 11:
		if s.whole() {
			s.loseSector(n)
		}
	case 12:
		if s.whole() {
			s.flipBit(n)
		}
	case 13:
		if s.whole() {
			s.met["moved machine"]++
			s.crash(n)
			n.disk, n.address = simdisk.New(s.random.Uint64()), fmt.Sprint("machine", s.now)
		}
	case 14, 15:
		if n.place <= len(s.nodes)/2 { // Only a minority has clocks that go wrong.
			n.clockAhead = time.Duration(s.random.IntN(24)-4) * time.Hour
		}
	}
}

func (s *simulation) crash(n *simNode) {
	s.met["crash"]++
	if s.random.IntN(4) == 0 {
		n.disk = n.disk.Kill()
	} else {
		n.disk = n.disk.Crash()
	}
	n.replica, n.idleTo = nil, s.now+s.random.IntN(50)
}

func (s *simulation) send(sender *replica, m message) {
	s.sent++
	if m.raft != nil {
		m.raft = proto.CloneOf(m.raft)
	}
	if m.image != nil {
		m.raft.Snapshot.Data = m.image.encode(promises{})
	}
	misdirected := sender.history.moved(m.to) != s.nodes[m.to-1].address
	for copies := 1; copies > 0; copies-- {
		delay := s.random.IntN(s.delay)
		if !s.calm && s.random.IntN(50) == 0 {
			delay = s.random.IntN(200)
		}
		s.flying = append(s.flying, flight{m, sender, s.now + delay, misdirected || s.random.IntN(100) < s.loss})
		if s.random.IntN(100) < s.repeats {
			copies++
		}
	}
}

func (s *simulation) step() {
	for _, i := range s.random.Perm(len(s.nodes)) {
		n := s.nodes[i]
		if s.now < n.idleTo || n.stopped != nil {
			continue
		}
		if n.replica == nil {
			s.boot(n)
		}
		switch err := s.stepReplica(n); {
		case errors.Is(err, errDisk):
			s.crash(n)
		case n.doomed && (errors.Is(err, ErrForked) || errors.Is(err, errForgetful)):
			n.stopped = err
		default:
			s.check(n, err)
			s.checkClock(n)
			s.replaceMachines(n)
			s.stepEngine(n)
		}
	}
}

func (n *simNode) journalOptions() journal.Options {
	return journal.Options{FS: n.disk, SegmentSize: 8 << 10, Inline: true}
}

func (s *simulation) boot(n *simNode) {
	var err error
	booted := s.trueTime()
	n.replica, err = openReplica(settings{
		place: n.place, size: len(s.nodes), dir: "node", journal: n.journalOptions(),
		electionTicks: 12, foundingTicks: 30, bytesKept: s.random.IntN(2000), logVersion: 1,
		wall:   func() time.Time { return s.trueTime().Add(n.clockAhead) },
		steady: func() time.Duration { return s.trueTime().Sub(booted) },
		random: s.random, logger: slog.New(slog.DiscardHandler),
		send: func(m message) { s.send(n.replica, m) }, poke: func() {},
	})
	if n.spoiled {
		if !errors.As(err, new(*journal.DamageError)) {
			s.check(n, fmt.Errorf("a flipped bit was met with: %v", err))
		}
		n.spoiled, n.disk = false, simdisk.New(s.random.Uint64())
		s.boot(n)
		return
	}
	s.check(n, err)
	if n.replica.store.journal.Torn() > 0 {
		s.met["torn write"]++
	}
	s.startEngine(n)
}

func (s *simulation) stepReplica(n *simNode) error {
	var due []flight
	s.flying = slices.DeleteFunc(s.flying, func(f flight) bool {
		if f.to == n.place && f.due <= s.now {
			due = append(due, f)
			return true
		}
		return false
	})
	s.random.Shuffle(len(due), func(i, j int) { due[i], due[j] = due[j], due[i] })
	r := n.replica
	for _, f := range due {
		from := s.nodes[f.from-1]
		delivered := !f.lost && (s.now >= s.healAt || from.side == n.side)
		if f.image != nil && from.replica == f.sender {
			f.sender.report(f.raft, delivered)
		}
		if !delivered {
			continue
		}
		s.note(r, f.message)
		if err := r.receive(f.message); err != nil {
			return err
		}
	}
	if err := r.tick(); err != nil {
		return err
	}
	return r.advance()
}

// note counts the rare paths that a message is about to take.
func (s *simulation) note(r *replica, m message) {
	if m.image != nil && m.image.Record > 0 && r.wantsSnapshot(&m) {
		s.met["snapshot received"]++
	}
	if m.raft != nil && r.heeds(&m) && r.countsOnLostEntries(m.raft) {
		s.met["acknowledged tail lost"]++
	}
	if m.raft.GetType() == pb.MsgApp && len(m.raft.Entries) > 0 && r.wants(m.raft) {
		if term, err := r.store.Term(m.raft.Entries[0].GetIndex()); err == nil && term < m.raft.Entries[0].GetTerm() {
			s.met["entries replaced"]++
		}
	}
}

func (s *simulation) startEngine(n *simNode) {
	s.lives++
	n.life, n.next = s.lives, -1
	n.venue = &venue{tell: func(seq int, answer string) {
		if n.doomed {
			return
		}
		if seq == len(s.told) {
			s.told = append(s.told, answer)
		} else if s.told[seq] != answer {
			s.check(n, fmt.Errorf("command %d was released as %q, and now as %q", seq, s.told[seq], answer))
		}
	}}
	var err error
	n.engine, err = engine.New(engine.Config{
		Market: market.Config{MaxOrders: 256}, Log: n.replica.history.open(), Sinks: []engine.Sink{n.venue},
		SnapshotEvery: 60, RingBytes: 1 << 10, Batch: 4, Layout: engine.Layout{{Stages: engine.Stages(), CPU: engine.Unpinned}},
	})
	s.check(n, err)
	n.input = n.engine.NewInput()
}

// stepEngine also plays the client, which sends to whoever thinks that it leads, from where that one's answers end.
func (s *simulation) stepEngine(n *simNode) {
	select {
	case <-n.engine.Leading():
		n.next = max(n.next, n.venue.count)
		for range s.random.IntN(3) {
			// The life in the note makes a command that was lost and sent again differ from the one that was answered.
			if n.next < len(s.day.commands) && n.input.Offer(&s.day.commands[n.next], le.AppendUint64(le.AppendUint64(nil, uint64(n.next)), n.life)) {
				n.next++
			}
		}
		n.input.Flush()
	default:
	}
	for range 1 + s.random.IntN(3) {
		_, err := n.engine.Step()
		synctest.Wait() // for a snapshot
		if errors.Is(err, journal.ErrRestart) {
			if n.next >= 0 {
				s.met["deposed leader"]++
			}
			s.startEngine(n)
			return
		}
		s.check(n, err)
	}
	if !s.calm && !s.struck && n.next > s.day.call && len(s.told) <= s.day.call+1 && s.random.IntN(3) == 0 {
		s.struck = true
		s.met["failover in the closing call"]++
		s.crash(n)
	}
}
