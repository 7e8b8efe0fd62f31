package cluster

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"
)

const (
	queueSize     = 1024 // full: messages are dropped, and Raft sends them again
	handshakesMax = 64   // reached: new connections are closed at once

	handshakeLimit = 2 * time.Second
	sendPatience   = 2 * time.Second
	readPatience   = 5 * time.Second // probes keep a live connection busier than this
	storePatience  = time.Minute     // long enough for a peer to stop its engine and store a snapshot
	redialPause    = 20 * time.Millisecond
	complaintPause = 10 * time.Second
)

// enqueue hands a message to the goroutine that talks to its place.
func (n *Node) enqueue(m message) {
	if m.to < 1 || m.to >= len(n.queues) {
		return
	}
	if m.image != nil {
		n.goroutines.Go(func() { n.sendSnapshot(m) })
		return
	}
	select {
	case n.queues[m.to] <- m:
	default:
	}
}

func (n *Node) address(place int) string {
	return cmp.Or(n.replica.history.moved(place), n.config.Peers[place-1])
}

// dial returns a link to a place, which is closed when ctx ends.
func (n *Node) dial(ctx context.Context, place int, address string, patience time.Duration) (*link, error) {
	dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: handshakeLimit}, Config: n.tls}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { conn.(*tls.Conn).NetConn().Close() })
	l := newLink(conn.(*tls.Conn), patience)
	if err := binary.Write(l, le, greeting{uint8(n.config.ID), uint8(place), uint8(len(n.config.Peers))}); err != nil {
		return nil, err
	}
	if err := l.await(); err != nil {
		return nil, fmt.Errorf("the peer refused this node (see its log): %w", err)
	}
	return l, nil
}

// talkTo keeps a connection to a place, and sends its queue.
func (n *Node) talkTo(place int) {
	var complained time.Time
	for n.ctx.Err() == nil {
		err := n.converse(place)
		if n.ctx.Err() == nil && time.Since(complained) > complaintPause {
			complained = time.Now()
			n.logger.Warn("cannot reach a peer", "peer", place, "address", n.address(place), "error", err)
		}
		// What has queued up is stale by the time the peer is back.
		var lost *pb.Message
		for len(n.queues[place]) > 0 {
			if m := <-n.queues[place]; m.raft != nil {
				lost = m.raft
			}
		}
		if lost != nil {
			n.report(lost, false)
		}
		select {
		case <-n.ctx.Done():
		case <-time.After(redialPause):
		}
	}
}

func (n *Node) converse(place int) error {
	ctx, hangUp := context.WithCancel(n.ctx)
	defer hangUp()
	address := n.address(place)
	l, err := n.dial(ctx, place, address, sendPatience)
	for queue := n.queues[place]; err == nil; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case m := <-queue:
			if m.raft == nil && n.address(place) != address {
				return errors.New("it has moved")
			}
			err = l.writeMessage(&m)
			if err == nil && len(queue) == 0 {
				err = l.Flush()
			}
		}
	}
	return err
}

func (n *Node) report(m *pb.Message, delivered bool) {
	_ = n.do(n.ctx, func(r *replica) error { r.report(m, delivered); return nil }) // A node that has stopped does not care.
}

func (n *Node) accept() {
	handshakes := make(chan struct{}, handshakesMax)
	for n.ctx.Err() == nil {
		conn, err := n.listener.Accept()
		if err != nil {
			time.Sleep(redialPause)
			continue
		}
		select {
		case handshakes <- struct{}{}:
		default:
			conn.Close()
			continue
		}
		n.goroutines.Go(func() {
			defer conn.Close()
			defer context.AfterFunc(n.ctx, func() { conn.Close() })()
			l, from, err := n.admit(conn)
			<-handshakes
			if err == nil {
				n.listenTo(l, from)
			} else if last := n.complained.Load(); n.ctx.Err() == nil && time.Since(time.Unix(0, last)) > complaintPause {
				n.complained.Store(time.Now().UnixNano())
				n.logger.Warn("refused a connection to the cluster's port", "from", conn.RemoteAddr().String(), "error", err)
			}
		})
	}
}

// admit checks the secret and the greeting, and returns the place of the caller.
func (n *Node) admit(conn net.Conn) (*link, int, error) {
	secure := tls.Server(conn, n.tls)
	ctx, cancel := context.WithTimeout(n.ctx, handshakeLimit)
	defer cancel()
	if err := secure.HandshakeContext(ctx); err != nil {
		return nil, 0, err
	}
	l := newLink(secure, readPatience)
	var g greeting
	if err := binary.Read(l, le, &g); err != nil {
		return nil, 0, err
	}
	from, size := int(g.From), len(n.config.Peers)
	if int(g.To) != n.config.ID || int(g.Size) != size || from < 1 || from > size || from == n.config.ID {
		return nil, 0, fmt.Errorf("node %d takes this for node %d of %d, and it is node %d of %d", from, g.To, g.Size, n.config.ID, size)
	}
	return l, from, l.signal()
}

func (n *Node) listenTo(l *link, from int) {
	for {
		m, err := l.readMessage()
		if err != nil {
			return // The sender notices too, and reports it.
		}
		m.from, m.to = from, n.config.ID
		if m.loan != nil {
			n.lend(l, m)
			return
		}
		if m.raft.GetType() == pb.MsgSnap {
			if err := n.receiveSnapshot(l, m); err != nil {
				n.logger.Warn("could not receive a snapshot", "peer", from, "error", err)
			}
			return
		}
		select {
		case n.inbox <- m:
		case <-n.ctx.Done():
			return
		}
	}
}

// sendSnapshot uses a connection of its own, so that heartbeats go on meanwhile. The message goes first. If the peer
// wants it, the image follows, and the attachments if the image holds a state that refers to them.
func (n *Node) sendSnapshot(m message) {
	ctx, hangUp := context.WithCancel(n.ctx)
	defer hangUp()
	send := func() error {
		l, err := n.dial(ctx, m.to, n.address(m.to), storePatience)
		if err != nil {
			return err
		}
		if err := errors.Join(l.writeMessage(&m), l.await()); err != nil {
			return err
		}
		data := m.image.encode(promises{})
		if err := binary.Write(l, le, snapshotHeader{int64(len(data)), m.image.Record > 0}); err != nil {
			return err
		}
		if _, err := l.Write(data); err != nil {
			return err
		}
		if m.image.Record > 0 && n.config.Attachments != nil {
			if err := n.config.Attachments.Export(l); err != nil {
				return err
			}
		}
		return l.await()
	}
	err := send()
	if err != nil && n.ctx.Err() == nil {
		n.logger.Warn("could not send a snapshot", "peer", m.to, "error", err)
	}
	n.report(m.raft, err == nil)
}

type snapshotHeader struct {
	Size     int64
	HasState bool
}

func (n *Node) receiveSnapshot(l *link, m message) error {
	err := n.do(n.ctx, func(r *replica) error {
		if !r.wantsSnapshot(&m) {
			return errors.New("it is out of date")
		}
		return nil
	})
	if err != nil {
		return err
	}
	var header snapshotHeader
	if err := errors.Join(l.signal(), binary.Read(l, le, &header)); err != nil {
		return err
	}
	data, err := io.ReadAll(io.LimitReader(l, header.Size))
	if err != nil {
		return err
	}
	if int64(len(data)) != header.Size {
		return io.ErrUnexpectedEOF
	}
	if header.HasState && n.config.Attachments != nil {
		// The engine writes the files that are about to be replaced.
		defer n.suspendEngine()()
		if err := n.config.Attachments.Import(l); err != nil {
			return err
		}
	}
	m.raft.Snapshot.Data = data
	if err := n.do(n.ctx, func(r *replica) error { return r.receive(m) }); err != nil {
		return err
	}
	return l.signal()
}
