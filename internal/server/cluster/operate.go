package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"
)

// Status is the cluster as one node sees it.
type Status struct {
	Cluster   string // its identity
	ID        int
	Leader    int // zero if none is known
	Term      uint64
	Committed uint64 // the last record
	Members   []Member
}

// Member is one place in a cluster.
type Member struct {
	ID        int
	Address   string
	Votes     bool // false while it is catching up after a loss, or has another history
	Reachable bool
}

// Status returns what the node knows.
func (n *Node) Status(ctx context.Context) (Status, error) {
	result := make(chan Status, 1)
	err := n.do(ctx, func(r *replica) error {
		im := r.history.current()
		s := Status{Cluster: im.Lineage.Cluster.String(), ID: r.place, Leader: placeOf(r.leader), Term: r.hard.Term, Committed: im.lastRecord()}
		for place := 1; place <= r.size; place++ {
			id, votes := im.member(place)
			there, doubts := r.peers[place].ID, r.peers[place].news.Doubts
			if place == r.place {
				there, doubts = r.hard.ID, r.doubt != nil
			}
			if r.reachable(place) && (there != id || doubts || r.isForked(place)) {
				votes = false
			}
			s.Members = append(s.Members, Member{place, n.address(place), votes, r.reachable(place)})
		}
		result <- s
		return nil
	})
	if err != nil {
		return Status{}, err
	}
	return <-result, nil
}

// Ready returns nil if the cluster has a leader that this node hears from, and otherwise why not. It does not wait.
func (n *Node) Ready() error {
	h := n.replica.history
	h.mu.Lock()
	defer h.mu.Unlock()
	return cmp.Or(h.err, h.unready)
}

// HearsFirstRelease reports whether a node of the first release is up. Unlike LowestLogVersion it does not wait for a
// node that is down, so it suits what the market cannot do without for long.
func (n *Node) HearsFirstRelease(ctx context.Context) (bool, error) {
	result := make(chan bool, 1)
	err := n.do(ctx, func(r *replica) error {
		heard := false
		for place := 1; place <= r.size; place++ {
			heard = heard || place != r.place && r.reachable(place) && r.peers[place].news.LogVersion == 0
		}
		result <- heard
		return nil
	})
	if err != nil {
		return false, err
	}
	return <-result, nil
}

// LowestLogVersion returns the highest version of the engine's log that all members can play. One that has not told,
// because it is down or of the first release, counts as 1.
func (n *Node) LowestLogVersion(ctx context.Context) (int, error) {
	result := make(chan int, 1)
	err := n.do(ctx, func(r *replica) error {
		result <- r.lowestLogVersion()
		return nil
	})
	if err != nil {
		return 0, err
	}
	return <-result, nil
}

// Now returns the Unix time in nanoseconds, by this node's clock unless most of the cluster's are against it.
func (n *Node) Now() int64 { return n.replica.clocks.now() }

// HandOver makes another node the leader: the given one, or for zero the best placed. It returns once that one leads.
func (n *Node) HandOver(ctx context.Context, to int) error {
	chosen := make(chan int, 1)
	err := n.do(ctx, func(r *replica) error {
		place, err := r.handOver(to)
		chosen <- place
		return err
	})
	if err != nil {
		return err
	}
	to = <-chosen
	return n.await(ctx, fmt.Sprintf("node %d has not taken over", to), func(s Status) bool { return s.Leader == to })
}

// Replace tells all nodes that a place is now at another address. It returns once that is committed; the node that
// answers there is then brought up to date and given the place's vote.
func (n *Node) Replace(ctx context.Context, id int, address string) error {
	const addressMax = 255
	if host, port, err := net.SplitHostPort(address); err != nil || host == "" || port == "" || len(address) > addressMax {
		return fmt.Errorf("the address must be HOST:PORT, not %.80q", address)
	}
	for place := 1; place <= len(n.config.Peers); place++ {
		if place != id && n.address(place) == address {
			return fmt.Errorf("%s is the address of node %d", address, place)
		}
	}
	if err := n.do(ctx, func(r *replica) error { return r.move(id, address) }); err != nil {
		return err
	}
	return n.await(ctx, "the new address is not committed", func(s Status) bool { return s.Members[id-1].Address == address })
}

// await waits, for a few election timeouts at most, until the status is as wanted.
func (n *Node) await(ctx context.Context, otherwise string, wanted func(Status) bool) error {
	ctx, cancel := context.WithTimeoutCause(ctx, 10*max(n.config.Election, defaultElection), errors.New(otherwise))
	defer cancel()
	for {
		if s, err := n.Status(ctx); err != nil || wanted(s) {
			return err
		}
		time.Sleep(2 * time.Millisecond)
	}
}
