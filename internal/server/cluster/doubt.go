package cluster

import (
	"fmt"

	pb "go.etcd.io/raft/v3/raftpb"
)

// doubt is the state of a node that has cut a tail off its journal.
//
// Most likely that was a write which it never acted on. But a disk that loses its last sector looks the same, and then
// the node has forgotten entries that were committed on its word, or a vote. Whatever it forgot, some peer knows of it.
// So it goes by what they say, until it has caught up with a leader:
//
//   - It ignores Raft until it has heard so many peers that one of them knows every term that it was part of.
//   - It takes part in an election only once it has heard all of them, only in a later term than they had then, and
//     only for a log that is as long as each of theirs.
type doubt struct {
	heard map[int]bool // by place
	term  uint64       // the highest in their first answers
	goal  logPoint     // the end of a leader's log, as of an answer
}

// hear takes in an answer to a probe.
func (r *replica) hear(from int, p *peer) {
	d := r.doubt
	if !d.heard[from] && p.fork == "" {
		d.term = max(d.term, p.term)
		r.raiseTerm(d.term)
	}
	d.heard[from] = true
	if p.fork == "" && p.news.Leads && p.news.Tip.Term > d.goal.Term {
		d.goal = p.news.Tip
	}
}

// raiseTerm makes the node a follower in a term, unless it has reached that already.
func (r *replica) raiseTerm(term uint64) {
	if term > r.raft.BasicStatus().GetTerm() {
		// Raft takes up the term of any message, and this one asks nothing more of a node that has no leader.
		_ = r.raft.Step(&pb.Message{Type: pb.MsgForgetLeader.Enum(), Term: &term})
	}
}

func (r *replica) knowsTerm() bool { return len(r.doubt.heard) > r.size/2 }

// mayPass reports whether a node in doubt may send or take a message of Raft's.
func (r *replica) mayPass(m *pb.Message) bool {
	switch m.GetType() {
	case pb.MsgTimeoutNow:
		return false
	case pb.MsgVote, pb.MsgPreVote:
		return r.mayElect(m.GetTerm(), logPoint{m.GetLogTerm(), m.GetIndex()})
	}
	return r.knowsTerm()
}

func (r *replica) mayElect(term uint64, candidate logPoint) bool {
	if len(r.doubt.heard) < r.size-1 || term <= r.doubt.term {
		return false
	}
	for _, p := range r.peers {
		// A node without a vote can have no entry that was committed on its word, and could not be elected.
		if p.fork == "" && p.news.Votes && candidate.before(p.news.Tip) {
			return false
		}
	}
	return true
}

// countsOnLostEntries reports whether a heartbeat shows that its leader takes this node to have entries that it lacks.
// Raft would commit whatever stands in their place, or panic.
func (r *replica) countsOnLostEntries(m *pb.Message) bool {
	if m.GetType() != pb.MsgHeartbeat {
		return false
	}
	status, tip := r.raft.BasicStatus(), r.store.tip()
	if m.GetTerm() < status.GetTerm() || m.GetCommit() <= status.GetCommit() {
		return false
	}
	return m.GetCommit() > tip.Index || r.doubt != nil && tip.Term != m.GetTerm()
}

// admitLoss answers such a heartbeat. A node that knew of its cut ends the leader's term, since only a new leader
// finds out anew what each follower has. Any other may have voted on what it lacks, and must not go on.
func (r *replica) admitLoss(m *pb.Message) error {
	if r.doubt == nil {
		return fmt.Errorf("%s %w: it had entry %d, and ends at entry %d; move it away, and start the node with an empty directory",
			r.dir, errForgetful, m.GetCommit(), r.store.tip().Index)
	}
	r.logger.Warn("the tail that was cut off the journal had been acknowledged; calling an election to have it sent again")
	r.raiseTerm(m.GetTerm() + 1)
	return nil
}

// resolveDoubt ends the doubt once the node has all that it may have lost.
func (r *replica) resolveDoubt() error {
	d := r.doubt
	caughtUp := d.goal.Term >= max(1, d.term) && !r.store.tip().before(d.goal)
	if leader := &r.peers[placeOf(r.leader)]; leader.Answer && leader.news.LogVersion == 0 {
		// A leader of the first release does not tell where its log ends, so a committed entry of its term must do.
		caughtUp = r.history.current().Term == r.hard.Term
	}
	if r.leadingTerm() == 0 && !(caughtUp && r.knowsTerm()) {
		return nil
	}
	r.doubt = nil
	r.logger.Info("this node has all that its journal may have lost, and votes again")
	return r.store.journal.ForgetTorn()
}
