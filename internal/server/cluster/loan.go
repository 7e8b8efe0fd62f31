package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
)

// Borrow asks each peer in turn for a part of its attachments, until use accepts what one has sent. A peer that
// cannot lend all of it just stops sending, so use must check what it reads.
func (n *Node) Borrow(ctx context.Context, request []byte, use func(io.Reader) error) error {
	var failures []error
	for place := 1; place <= len(n.config.Peers); place++ {
		if place == n.config.ID {
			continue
		}
		err := n.borrowFrom(ctx, place, request, use)
		if err == nil {
			return nil
		}
		failures = append(failures, fmt.Errorf("node %d: %w", place, err))
	}
	return errors.Join(failures...)
}

func (n *Node) borrowFrom(ctx context.Context, place int, request []byte, use func(io.Reader) error) error {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	l, err := n.dial(ctx, place, n.address(place), readPatience)
	if err != nil {
		return err
	}
	if l.first {
		return errors.New("it is of the first release, which lends nothing")
	}
	if err := cmp.Or(l.writeMessage(&message{loan: request, sender: new(sender)}), l.Flush()); err != nil {
		return err
	}
	return use(l)
}

func (n *Node) lend(l *link, m message) {
	if n.config.Attachments == nil {
		return
	}
	if err := cmp.Or(n.config.Attachments.Lend(m.loan, l), l.Flush()); err != nil {
		n.logger.Warn("could not lend a file to a peer", "peer", m.from, "error", err)
	}
}
