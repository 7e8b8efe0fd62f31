package cluster

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"time"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/lastcall/lastcall/journal"
)

const (
	heartbeatTicks = 3
	messageSize    = 1 << 20
	inflightMax    = 256
	inflightBytes  = 32 << 20
)

// Why a cluster takes no orders.
var (
	errNoLeader     = errors.New("the cluster has no leader")
	errDoubt        = errors.New("the cluster has no leader, and this node cut a tail off its journal, so it votes only once all others answer")
	errTooFewVoters = errors.New("the cluster is waiting for more of its nodes to join")
)

// message is what one node sends another. It is one of Raft's, or else a probe.
type message struct {
	from, to int // places
	raft     *pb.Message
	image    *image // of a MsgSnap
	probe    probe
	news     news    // of a probe
	loan     []byte  // a request for a part of the attachments, which is all that such a message holds
	sender   *sender // nil from a node of the first release
}

// sender is what a node says of itself in every message.
type sender struct {
	claim
	clock reading
}

// settings is what a replica needs from outside.
type settings struct {
	place, size   int
	dir           string
	journal       journal.Options
	electionTicks int
	// foundingTicks is how long a majority of empty nodes waits for the others before it founds a cluster alone.
	foundingTicks int
	// bytesKept is how much of the entries stays in memory behind a snapshot, to spare a slow follower that snapshot.
	bytesKept int
	// logVersion is the highest version of the engine's log that the node can play.
	logVersion int
	wall       func() time.Time // in the market's zone
	steady     func() time.Duration
	random     *rand.Rand
	logger     *slog.Logger
	send       func(message) // never blocks, and may lose the message
	poke       func()
}

// replica is one node without its goroutines, sockets and clock: receive and tick go in, and advance does what they
// call for. A simulation drives it just as a Node does. After an error it must only be closed.
type replica struct {
	settings
	history *history
	store   *store
	raft    *raft.RawNode // nil until the node has founded or joined a cluster
	hard    promises      // as Raft last gave them; the commit index is saved lazily
	leader  memberID
	doubt   *doubt // nil unless the journal may have lost something
	clocks  clocks

	ticks      int
	writtenAt  int    // the tick of the last save
	probeEpoch uint64 // tells the answers to this process's probes from older ones
	peers      []peer // by place
	warnedAt   uint64 // the last record at which a digest was reported to differ

	signedTerm    uint64 // the last that this node has signed
	clockAgreedAt int    // a tick
}

func openReplica(s settings) (*replica, error) {
	s.journal.RememberTorn = true
	j, err := journal.Open(s.dir, s.journal)
	if err != nil {
		return nil, err
	}
	h := &history{journal: j, poke: s.poke, unready: errNoLeader}
	r := &replica{
		settings: s, history: h, store: &store{MemoryStorage: raft.NewMemoryStorage(), journal: j, image: h.current},
		probeEpoch: s.random.Uint64(), peers: make([]peer, s.size+1),
		clocks: clocks{wall: s.wall, steady: s.steady, majority: s.size/2 + 1, offsets: map[int]int64{}},
	}
	r.clocks.agree()
	if torn := j.Torn(); torn > 0 {
		r.doubt = &doubt{heard: map[int]bool{}}
		s.logger.Warn("cut an unfinished write off the journal; this node will not vote until its peers show that nothing is lost", "bytes", torn)
	}
	if err := r.load(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", s.dir, err), j.Close())
	}
	return r, nil
}

// load starts Raft on what the journal holds, unless that is nothing.
func (r *replica) load() error {
	im, position, err := r.store.load()
	p := r.store.saved
	if err != nil || p.ID == 0 {
		return err
	}
	if placeOf(p.ID) != r.place || p.Size != uint64(r.size) {
		return fmt.Errorf("it belongs to node %d of %d, and this is node %d of %d", placeOf(p.ID), p.Size, r.place, r.size)
	}
	if last, _ := r.store.LastIndex(); p.Commit > last {
		return fmt.Errorf("entry %d is committed, but the last is %d", p.Commit, last)
	}
	if err := r.start(im, position); err != nil {
		return err
	}
	// What is committed is applied before the first message is taken, for that to be compared with it.
	return r.advance()
}

func (r *replica) start(im image, position uint64) (err error) {
	h := r.history
	r.hard = r.store.saved
	h.update(func() { h.image, h.position, h.promises = im, position, r.hard })
	r.raft, err = raft.NewRawNode(&raft.Config{
		ID: r.hard.ID, Storage: r.store, Applied: im.Index,
		ElectionTick: r.electionTicks, HeartbeatTick: heartbeatTicks,
		MaxSizePerMsg: messageSize, MaxInflightMsgs: inflightMax, MaxInflightBytes: inflightBytes,
		MaxCommittedSizePerReady: inflightBytes,
		// A leader that hears from no majority steps down, and a node that was cut off does not unseat one on return.
		CheckQuorum: true, PreVote: true,
		// A batch is numbered and stamped for one leader's log.
		DisableProposalForwarding: true,
		Logger:                    &raft.DefaultLogger{Logger: slog.NewLogLogger(r.logger.Handler(), slog.LevelDebug)},
	})
	return err
}

func (r *replica) tick() error {
	r.ticks++
	if r.ticks%probeTicks == 1 {
		r.probePeers()
	}
	r.compareClocks()
	if r.raft == nil {
		return r.foundOrJoin()
	}
	if r.doubt != nil {
		if err := r.resolveDoubt(); err != nil {
			return err
		}
	}
	r.raft.Tick()
	r.compact()
	// A busy node saves its commit index with the next entry. A quiet one saves it for those who read its journal.
	if r.ticks-r.writtenAt > heartbeatTicks {
		return r.saveCommit()
	}
	return nil
}

func (r *replica) saveCommit() error {
	if r.hard == r.store.saved {
		return nil
	}
	return r.save(nil)
}

func (r *replica) compact() {
	r.history.mu.Lock()
	saved := r.history.saved
	r.history.saved = 0
	r.history.mu.Unlock()
	r.store.forget(saved, r.bytesKept)
}

// wants reports whether a message of Raft's is for this disk, and not for an earlier one in its place.
func (r *replica) wants(m *pb.Message) bool { return r.raft != nil && m.GetTo() == r.hard.ID }

// heeds reports whether a message of Raft's is to be acted on.
func (r *replica) heeds(m *message) bool {
	return r.wants(m.raft) && !r.isForked(m.from) && r.fork(m) == "" && (r.doubt == nil || r.mayPass(m.raft))
}

// wantsSnapshot reports whether a MsgSnap is worth the trouble of receiving.
func (r *replica) wantsSnapshot(m *message) bool {
	return r.heeds(m) && m.raft.GetTerm() >= r.hard.Term && m.raft.GetSnapshot().GetMetadata().GetIndex() > r.hard.Commit
}

func (r *replica) receive(m message) error {
	if m.sender != nil {
		r.clocks.take(m.from, m.sender.clock)
	}
	switch {
	case m.raft == nil:
		return r.receiveProbe(&m)
	case !r.heeds(&m):
	case r.countsOnLostEntries(m.raft):
		return r.admitLoss(m.raft)
	default:
		_ = r.raft.Step(m.raft) // It refuses only the messages of strangers, such as a member that was removed.
	}
	return nil
}

// report tells Raft what became of a message.
func (r *replica) report(m *pb.Message, delivered bool) {
	switch {
	case m.GetType() == pb.MsgSnap && delivered:
		r.raft.ReportSnapshot(m.GetTo(), raft.SnapshotFinish)
	case m.GetType() == pb.MsgSnap:
		r.raft.ReportSnapshot(m.GetTo(), raft.SnapshotFailure)
	case !delivered:
		r.raft.ReportUnreachable(m.GetTo())
	}
}

// advance proposes what the engine has appended, and does all that Raft then asks for.
func (r *replica) advance() error {
	if r.raft == nil {
		return nil
	}
	r.propose()
	for r.raft.HasReady() {
		ready := r.raft.Ready()
		if err := r.handle(&ready); err != nil {
			return err
		}
		r.raft.Advance(ready)
		if !r.raft.HasReady() {
			r.sign()
		}
	}
	r.noteReadiness()
	return nil
}

// rules reports whether this node leads, and has applied the entries of all earlier terms and its own signature.
func (r *replica) rules() bool {
	im := r.history.current()
	return im.Term == r.leadingTerm() && im.Lineage.last().Token != 0
}

// noteReadiness lets the engine of a node that rules take orders, and says why the cluster takes none.
func (r *replica) noteReadiness() {
	h := r.history
	im := h.current()
	var unready error
	switch {
	case r.leader == raft.None && r.doubt != nil:
		unready = errDoubt
	case r.leader == raft.None || !r.reachable(placeOf(r.leader)):
		unready = errNoLeader
	case len(im.Voters) < r.size-1 && h.leading == 0:
		// A cluster that was founded on one directory starts with one voter. Only with all places but one filled is a
		// majority of the voters a majority of the disks.
		unready = errTooFewVoters
	case h.leading == 0 && r.rules():
		r.clocks.agree()
		h.update(func() { h.leading = im.Term })
	}
	// Only this goroutine writes these fields, so it may read them without the lock.
	if unready != h.unready {
		h.update(func() { h.unready = unready })
	}
}

// leadingTerm returns the term that Raft has this node leading, or zero.
func (r *replica) leadingTerm() uint64 {
	if r.raft == nil {
		return 0
	}
	if s := r.raft.BasicStatus(); s.RaftState == raft.StateLeader {
		return s.GetTerm()
	}
	return 0
}

func (r *replica) propose() {
	h := r.history
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.pending) == 0 || h.leading != r.leadingTerm() {
		return
	}
	// Raft declines during a handover. The batches wait, in case that fails.
	for len(h.pending) > 0 && r.raft.Propose(h.pending[0]) == nil {
		h.proposed, h.pending = h.pending[0].last(), h.pending[1:]
	}
}

func (r *replica) handle(ready *raft.Ready) error {
	if s := ready.HardState; !raft.IsEmptyHardState(s) {
		r.hard.Term, r.hard.Vote, r.hard.Commit = s.GetTerm(), s.GetVote(), s.GetCommit()
	}
	// This comes before anything is applied, or a deposed leader's engine would take its successor's records for its own.
	r.noteLeader(ready.SoftState)

	// A leader's entries go to the followers while it syncs them itself; Raft counts its own copy only after that.
	// All other messages make a promise, or may, and wait for the disk.
	early := func(m *pb.Message) bool {
		return m.GetTerm() == r.store.saved.Term && (m.GetType() == pb.MsgApp || m.GetType() == pb.MsgHeartbeat)
	}
	var late []message
	for _, m := range ready.Messages {
		if r.doubt != nil && !r.mayPass(m) {
			continue
		}
		if out := r.wrap(m); early(m) {
			r.send(out)
		} else {
			late = append(late, out)
		}
	}
	if !raft.IsEmptySnap(ready.Snapshot) {
		if err := r.install(ready.Snapshot); err != nil {
			return err
		}
	}
	// Nor do answers to clients wait for the sync of later entries.
	committed := ready.CommittedEntries
	n := 0
	for n < len(committed) && committed[n].GetType() == pb.EntryNormal &&
		(len(ready.Entries) == 0 || committed[n].GetIndex() < ready.Entries[0].GetIndex()) {
		n++
	}
	if err := r.apply(committed[:n]); err != nil {
		return err
	}
	// A change of members is applied only once its commit index is saved, so that no restart goes back on it.
	if ready.MustSync || n < len(committed) {
		if err := r.save(ready.Entries); err != nil {
			return err
		}
	}
	for _, m := range late {
		r.send(m)
	}
	return r.apply(committed[n:])
}

// address readies a message for a place.
func (r *replica) address(to int, m message) message {
	m.from, m.to, m.sender = r.place, to, &sender{r.claim(m.raft), r.clocks.read()}
	return m
}

func (r *replica) wrap(m *pb.Message) message {
	out := r.address(placeOf(m.GetTo()), message{raft: m})
	if m.GetType() == pb.MsgSnap {
		// More may have been applied since Raft asked, and it allows a later snapshot than the one it chose.
		out.image = new(r.history.current())
		m.Snapshot = out.image.metadata()
	}
	return out
}

func (r *replica) noteLeader(s *raft.SoftState) {
	if s != nil && s.Lead != r.leader {
		r.leader = s.Lead
		if r.leader == raft.None {
			r.logger.Warn("the cluster has no leader", "term", r.hard.Term)
		} else {
			r.logger.Info("the cluster has a leader", "leader", placeOf(r.leader), "term", r.hard.Term)
		}
	}
	// Only this goroutine writes leading, so it may read it without the lock.
	if h := r.history; h.leading != 0 && h.leading != r.leadingTerm() {
		h.update(func() {
			h.leading, h.proposed = 0, 0
			if h.log != nil && h.log.writing {
				h.dismiss()
			}
		})
	}
}

func (r *replica) save(entries []*pb.Entry) error {
	if err := r.store.save(r.hard, entries); err != nil {
		return err
	}
	r.writtenAt = r.ticks
	r.history.mu.Lock()
	defer r.history.mu.Unlock()
	r.history.promises = r.hard
	return nil
}

func (r *replica) install(s *pb.Snapshot) error {
	im, _, err := decodeImage(s.Data)
	if err != nil {
		return fmt.Errorf("the leader's snapshot: %w", err)
	}
	im.Received = true
	if err := r.store.install(r.hard, &im); err != nil {
		return err
	}
	h := r.history
	h.update(func() { h.image, h.position, h.promises = im, r.store.last, r.store.saved })
	r.logger.Info("caught up from the leader's snapshot", "record", im.lastRecord())
	return nil
}

// apply adds committed entries to the history.
func (r *replica) apply(entries []*pb.Entry) (err error) {
	if len(entries) == 0 {
		return nil
	}
	h := r.history
	for _, e := range entries {
		var members *pb.ConfState
		if e.GetType() == pb.EntryConfChange {
			var change pb.ConfChange
			if err := proto.Unmarshal(e.Data, &change); err != nil {
				return fmt.Errorf("entry %d: %w", e.GetIndex(), err)
			}
			members = r.raft.ApplyConfChange(&change)
		}
		h.mu.Lock()
		if members != nil {
			h.image.Voters, h.image.Learners = members.Voters, members.Learners
		} else if err := h.image.apply(e.Data); err != nil {
			h.mu.Unlock()
			return fmt.Errorf("entry %d: %w", e.GetIndex(), err)
		}
		h.image.Index, h.image.Term, h.position = e.GetIndex(), e.GetTerm(), r.store.applied()
		h.image.Lineage.add(e)
		h.mu.Unlock()
	}
	h.update(func() {})
	return nil
}

// close stops the replica for the given reason.
func (r *replica) close(reason error) error {
	r.history.stop(reason)
	return r.store.journal.Close()
}
