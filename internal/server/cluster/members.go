package cluster

import (
	"errors"
	"fmt"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"
	"go.etcd.io/raft/v3/tracker"
)

// ErrNotLeader refuses what only the leader can do.
var ErrNotLeader = errors.New("this node is not the leader")

// foundOrJoin gives a node with an empty disk its identity, once it can tell whether the cluster is new.
//
// If an earlier disk of this node ever voted or took an entry, then some peer has been in an election. So only when
// none has may it be a founder. Otherwise it takes a new name, and waits for the leader to seat it.
func (r *replica) foundOrJoin() error {
	p := promises{ID: memberID(r.place), Size: uint64(r.size)}
	unused, used := 1, 0
	for _, peer := range r.peers {
		if peer.Unused {
			unused++
		} else if peer.Answer {
			used++
		}
	}
	var im image
	switch {
	case used > 0:
		p.ID = newMemberID(r.place, r.random)
		r.logger.Info("joining the cluster with an empty disk")
	case unused == r.size || unused > r.size/2 && r.ticks > r.foundingTicks:
		im = foundingImage(r.size)
		p.Term, p.Commit = im.Term, im.Index
		if err := r.store.restart(&im); err != nil {
			return err
		}
		r.logger.Info("founding a new cluster", "nodes", r.size)
	default:
		return nil
	}
	r.doubt = nil // With no promise left to keep, it is an empty disk like any other.
	if err := r.store.journal.ForgetTorn(); err != nil {
		return err
	}
	if err := r.store.save(p, nil); err != nil {
		return err
	}
	return r.start(im, r.store.last)
}

// seat takes the next step toward making id the voter of its place: the disk that had the place is removed, the new
// one learns the log, and it votes once it has caught up. Raft ignores a step while another is under way.
func (r *replica) seat(id memberID) {
	im := r.history.current()
	seated, votes := im.member(placeOf(id))
	var step pb.ConfChangeType
	switch {
	case seated == 0:
		step = pb.ConfChangeAddLearnerNode
	case seated != id:
		step, id = pb.ConfChangeRemoveNode, seated
	case !votes && r.caughtUp(id, im.Index):
		step = pb.ConfChangeAddNode
	default:
		return
	}
	if r.raft.ProposeConfChange(&pb.ConfChange{Type: step.Enum(), NodeId: new(id)}) == nil {
		r.logger.Info("changing the members", "step", step.String(), "place", placeOf(id))
	}
}

func (r *replica) caughtUp(id memberID, applied uint64) (yes bool) {
	r.raft.WithProgress(func(member uint64, _ raft.ProgressType, p tracker.Progress) {
		yes = yes || member == id && p.State == tracker.StateReplicate && p.Match+inflightMax >= applied
	})
	return yes
}

func (r *replica) checkOrder(place int) error {
	switch {
	case place < 1 || place > r.size:
		return fmt.Errorf("there is no node %d: the cluster has nodes 1 to %d", place, r.size)
	case r.leadingTerm() != 0:
		return nil
	case r.leader == raft.None:
		return fmt.Errorf("%w, and knows of none", ErrNotLeader)
	}
	return fmt.Errorf("%w: ask node %d", ErrNotLeader, placeOf(r.leader))
}

// handOver starts to pass leadership to a place, or for zero to the follower that is furthest on, and returns which.
func (r *replica) handOver(place int) (int, error) {
	if place == 0 && r.leadingTerm() != 0 {
		var best uint64
		r.raft.WithProgress(func(id uint64, _ raft.ProgressType, p tracker.Progress) {
			if id != r.hard.ID && !p.IsLearner && r.reachable(placeOf(id)) && !r.peers[placeOf(id)].news.Doubts && p.Match >= best {
				place, best = placeOf(id), p.Match
			}
		})
		if place == 0 {
			return 0, errors.New("no other node is ready to lead")
		}
	}
	if place == 0 {
		place = r.place
	}
	if err := r.checkOrder(place); err != nil {
		return 0, err
	}
	im := r.history.current()
	id, votes := im.member(place)
	if !votes || !r.reachable(place) || r.peers[place].news.Doubts || r.isForked(place) {
		return 0, fmt.Errorf("node %d cannot lead: it is down or still catching up", place)
	}
	r.raft.TransferLeader(id)
	return place, nil
}

// move proposes a new address for a place. Whoever answers there is then seated.
func (r *replica) move(place int, address string) error {
	if err := r.checkOrder(place); err != nil {
		return err
	}
	if place == r.place {
		return fmt.Errorf("node %d is the leader: hand over first", place)
	}
	return r.raft.Propose(append([]byte{kindMove, byte(place)}, address...))
}
