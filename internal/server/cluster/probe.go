package cluster

import (
	"cmp"
	"slices"
)

const probeTicks = 5

// probe asks a place who is there, or answers that. Every node asks every other all the time.
type probe struct {
	// An answer repeats these, which shows that it is newer than the asker's process and than the last answer.
	Epoch, Number uint64

	Answer bool
	ID     memberID
	Unused bool // the node's disk is empty, or has never seen an election
	Points [pointsSent]point
}

// news is what a probe tells besides. It is sent as JSON, so that later versions can add to it. That of a node of
// the first release is all zero.
type news struct {
	LogVersion int      `json:"log_version"` // the highest that the node's engine can play
	Tip        logPoint `json:"tip"`         // its last entry
	Leads      bool     `json:"leads,omitempty"`
	Votes      bool     `json:"votes,omitempty"`
	Doubts     bool     `json:"doubts,omitempty"`
	Fork       string   `json:"fork,omitempty"` // in an answer: why the asker's history is not the node's
	Moves      moves    `json:"moves,omitzero"`
}

// moves is the addresses that an operator has changed, as of an index. A node that is empty or far behind needs them
// before the log can reach it, since its answers to the leader may have to go to a new address.
type moves struct {
	Index     uint64         `json:"index"`
	Addresses map[int]string `json:"addresses"`
}

// peer is the last answer from a place.
type peer struct {
	probe
	news    news
	term    uint64
	fork    string // why its history is not this node's, whichever of the two saw that
	heardAt int    // a tick
	digests digests
}

func (r *replica) news() news {
	im := r.history.current()
	id, votes := im.member(r.place)
	return news{
		LogVersion: r.logVersion, Tip: r.store.tip(), Leads: r.leadingTerm() != 0, Votes: votes && id == r.hard.ID,
		Doubts: r.doubt != nil, Moves: moves{im.Index, im.Addresses},
	}
}

func (r *replica) probePeers() {
	for place := 1; place <= r.size; place++ {
		if place != r.place {
			r.send(r.address(place, message{probe: probe{Epoch: r.probeEpoch, Number: uint64(r.ticks)}, news: r.news()}))
		}
	}
}

func (r *replica) receiveProbe(m *message) error {
	h, p, from, fork := r.history, m.probe, m.from, r.fork(m)
	h.mu.Lock()
	own := h.digests
	if fork == "" && m.news.Fork == "" && m.news.Moves.Index > h.moves.Index {
		h.moves = m.news.Moves
	}
	h.mu.Unlock()
	if !p.Answer {
		p.Answer, p.ID, p.Unused = true, r.hard.ID, r.hard.founder() && r.hard.Term <= 1
		copy(p.Points[:], own.newest())
		answer := message{probe: p, news: r.news()}
		answer.news.Fork = fork
		r.send(r.address(from, answer))
		return nil
	}
	last := r.peers[from]
	if p.Epoch != r.probeEpoch || p.Number <= last.Number {
		return nil
	}
	latest := peer{probe: p, news: m.news, fork: cmp.Or(fork, m.news.Fork), heardAt: r.ticks}
	if m.sender != nil {
		latest.term = m.sender.term
	}
	if latest.fork == "" {
		if p.ID == last.ID {
			latest.digests = last.digests
		}
		latest.digests = latest.digests.with(p.Points[:]...)
	}
	r.peers[from] = latest
	if r.doubt != nil && r.raft != nil {
		r.hear(from, &latest)
	}
	if latest.fork != "" {
		if last.fork == "" {
			r.logger.Error("ignoring a peer with another history", "peer", from, "cause", latest.fork)
		}
		return r.stopIfOutvoted()
	}
	if p.ID != 0 && placeOf(p.ID) == from && r.rules() {
		r.seat(p.ID)
	}
	return r.compareDigests(own, slices.Concat(own.newest(), p.Points[:]))
}

func (r *replica) reachable(place int) bool {
	return place == r.place || r.peers[place].Answer && r.ticks-r.peers[place].heardAt <= 2*r.electionTicks
}

// lowestLogVersion is the highest version that every member is known to play. A node that is down may come back as
// any version, so it counts as the first.
func (r *replica) lowestLogVersion() int {
	lowest := r.logVersion
	for place := 1; place <= r.size; place++ {
		switch {
		case place == r.place:
		case r.reachable(place) && !r.isForked(place):
			lowest = min(lowest, r.peers[place].news.LogVersion)
		default:
			lowest = 0
		}
	}
	return max(1, lowest)
}
