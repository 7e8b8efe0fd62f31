package cluster

import (
	"errors"
	"fmt"

	pb "go.etcd.io/raft/v3/raftpb"
)

// ErrForked stops a node whose history is not the one that a majority has.
var ErrForked = errors.New("this node's history is not the cluster's")

// logPoint names an entry.
type logPoint struct {
	Term  uint64 `json:"term"`
	Index uint64 `json:"index"`
}

// before is Raft's order of logs, by their last entries.
func (p logPoint) before(q logPoint) bool {
	return p.Term < q.Term || p.Term == q.Term && p.Index < q.Index
}

// claim is what every message says of its sender's history, so that the receiver can see whether it is its own.
type claim struct {
	cluster        identity
	term           uint64   // the sender's current one
	committed      logPoint // its last applied entry
	committedToken uint64
	// One more term with its token: for a MsgApp the one that its entries follow, and otherwise the sender's last.
	otherTerm, otherToken uint64
}

func (r *replica) claim(m *pb.Message) claim {
	im := r.history.current()
	c := claim{
		cluster: im.Lineage.Cluster, term: r.hard.Term, committed: logPoint{im.Term, im.Index},
		committedToken: im.Lineage.last().Token, otherTerm: r.store.lineage.last().Term,
	}
	if m.GetType() == pb.MsgApp {
		c.otherTerm = m.GetLogTerm()
	}
	c.otherToken = r.store.lineage.tokenOf(c.otherTerm)
	return c
}

// fork returns why a message cannot come from a node with this one's history, or "". It is never wrong when it gives
// a reason. Often only one of two nodes can tell, and its answers to probes then tell the other.
func (r *replica) fork(m *message) string {
	if m.sender == nil {
		return ""
	}
	im, theirs, log := r.history.current(), &m.sender.claim, &r.store.lineage
	own := im.Lineage.Cluster
	if own.excludes(theirs.cluster, theirs.committed.Index) || theirs.cluster.excludes(own, im.Index) {
		return fmt.Sprintf("node %d belongs to cluster %v, and node %d to cluster %v", r.place, own, m.from, theirs.cluster)
	}

	signatures := []signature{{term: theirs.committed.Term, token: theirs.committedToken}, {term: theirs.otherTerm, token: theirs.otherToken}}
	for _, e := range m.raft.GetEntries() {
		if s, ok := signatureIn(e); ok {
			signatures = append(signatures, s)
		}
	}
	for _, s := range signatures {
		if token := log.tokenOf(s.term); token != 0 && s.token != 0 && token != s.token {
			return fmt.Sprintf("nodes %d and %d had different leaders in term %d", r.place, m.from, s.term)
		}
	}

	// This node must have their committed entry if it has committed as much, or if it leads: a leader has all that
	// was committed in its term or before.
	index, leading := theirs.committed.Index, r.leadingTerm()
	if index > im.Index && (leading == 0 || leading < theirs.term) {
		return ""
	}
	if term := log.termAt(index); index > r.store.tip().Index || term != 0 && term != theirs.committed.Term {
		return fmt.Sprintf("node %d has committed entry %d of term %d, which node %d lacks", m.from, index, theirs.committed.Term, r.place)
	}
	return ""
}

// stopIfOutvoted fails if a majority has another history. Until then the two sides only ignore each other.
func (r *replica) stopIfOutvoted() error {
	var others []int
	for place := 1; place <= r.size; place++ {
		if r.isForked(place) {
			others = append(others, place)
		}
	}
	if len(others) <= r.size/2 {
		return nil
	}
	im := r.history.current()
	return fmt.Errorf("%w: %s, and nodes %v are a majority. %s is kept, with records up to %d, and may hold trades that they lack: "+
		"found a new cluster on it with lastcall restore, or move it away and start this node with an empty directory",
		ErrForked, r.peers[others[0]].fork, others, r.dir, im.lastRecord())
}

func (r *replica) isForked(place int) bool { return r.peers[place].fork != "" && r.reachable(place) }
