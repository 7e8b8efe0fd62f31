package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"
)

// Status is the cluster as one node sees it.
type Status struct {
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
	Votes     bool // false while a new disk is catching up
	Reachable bool
}

// Status returns what the node knows.
func (n *Node) Status(ctx context.Context) (Status, error) {
	result := make(chan Status, 1)
	err := n.do(ctx, func(r *replica) error {
		im := r.history.current()
		s := Status{ID: r.place, Leader: placeOf(r.leader), Term: r.hard.Term, Committed: im.lastRecord()}
		for place := 1; place <= r.size; place++ {
			id, votes := im.member(place)
			there := r.peers[place].ID
			if place == r.place {
				there = r.hard.ID
			}
			replaced := r.reachable(place) && there != id
			s.Members = append(s.Members, Member{place, n.address(place), votes && !replaced, r.reachable(place)})
		}
		result <- s
		return nil
	})
	if err != nil {
		return Status{}, err
	}
	return <-result, nil
}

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
