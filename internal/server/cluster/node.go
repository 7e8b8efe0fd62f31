// Package cluster replicates an engine's log over three or five nodes with Raft.
//
// To the engine it is a journal.Log. A follower's engine is one whose recovery has not ended: it reads records as they
// commit, and reaches the end of the log when its node is elected. A leader's engine runs ahead of what is committed,
// so when leadership ends the engine is thrown away, and a new one starts from the last snapshot.
package cluster

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/journal"
)

const (
	defaultHeartbeat = 30 * time.Millisecond
	defaultElection  = 250 * time.Millisecond
	foundingWait     = 3 * time.Second
	bytesKept        = 32 << 20
	sizeMax          = 9
)

var errClosed = errors.New("the cluster node is closed")

// Config describes one node.
type Config struct {
	ID     int      // its place in Peers, from 1
	Peers  []string // the addresses of all nodes
	Secret []byte
	Dir    string // of its journal
	// Listener, if set, is used in place of listening on the node's address in Peers. The node closes it.
	Listener net.Listener
	// A follower stands for election after one to two times Election without a heartbeat. Zero means the default.
	Heartbeat, Election time.Duration
	SegmentSize         int
	// LogVersion is the highest version of the engine's log that this node can play. Zero means 1.
	LogVersion int
	// Zone is where the market keeps its time of day. Nil means UTC.
	Zone *time.Location
	// Attachments, if set, are files that the engine's snapshots refer to, and that travel with them.
	Attachments Attachments
	Logger      *slog.Logger
}

func (c Config) checkPlace() error {
	switch size := len(c.Peers); {
	case size < 3 || size > sizeMax || size%2 == 0:
		return fmt.Errorf("a cluster has an odd number of nodes from 3 to %d, not %d", sizeMax, size)
	case c.ID < 1 || c.ID > size:
		return fmt.Errorf("the node's id is its place among the peers, 1 to %d, not %d", size, c.ID)
	}
	return nil
}

// Attachments streams files from one node to another. Import reads exactly what Export wrote, and no engine runs
// on its node meanwhile.
type Attachments interface {
	Export(io.Writer) error
	Import(io.Reader) error
	// Lend writes what another node has asked for through Borrow.
	Lend(request []byte, w io.Writer) error
}

// Node is a running member of a cluster. Its methods are safe from any goroutine.
type Node struct {
	config   Config
	logger   *slog.Logger
	tls      *tls.Config
	listener net.Listener
	replica  *replica // belongs to the goroutine of run, but for its history

	inbox  chan message
	calls  chan call
	poked  chan struct{}
	queues []chan message // by place

	engine     sync.Mutex   // held while an engine runs, or must not
	gate       sync.Mutex   // held to take engine, so that whoever waits for it is next
	complained atomic.Int64 // when a refused connection was last logged

	ctx        context.Context
	stop       context.CancelCauseFunc
	goroutines sync.WaitGroup
	closeErr   error
}

// call is work for the goroutine that owns the replica.
type call struct {
	do   func(*replica) error
	done chan error
}

// Start opens the node's journal and begins to talk to its peers.
func Start(c Config) (_ *Node, err error) {
	n := &Node{
		config: c, listener: c.Listener, logger: cmp.Or(c.Logger, slog.New(slog.DiscardHandler)),
		inbox: make(chan message, queueSize), calls: make(chan call), poked: make(chan struct{}, 1),
	}
	defer func() {
		if err != nil && n.listener != nil {
			n.listener.Close()
		}
	}()
	heartbeat, election := cmp.Or(c.Heartbeat, defaultHeartbeat), cmp.Or(c.Election, defaultElection)
	if err := c.checkPlace(); err != nil {
		return nil, err
	}
	switch {
	case len(c.Secret) == 0:
		return nil, errors.New("a cluster needs a secret")
	case heartbeat < time.Millisecond || election < 2*heartbeat:
		return nil, fmt.Errorf("the heartbeat (%v) must be 1ms or more, and at most half of the election timeout (%v)", heartbeat, election)
	}
	if n.tls, err = tlsConfig(c.Secret); err != nil {
		return nil, err
	}
	tick, started, zone := heartbeat/heartbeatTicks, time.Now(), cmp.Or(c.Zone, time.UTC)
	n.replica, err = openReplica(settings{
		place: c.ID, size: len(c.Peers), dir: c.Dir, journal: journal.Options{SegmentSize: c.SegmentSize},
		electionTicks: int(election / tick), foundingTicks: int(foundingWait / tick), bytesKept: bytesKept,
		logVersion: max(1, c.LogVersion),
		wall:       func() time.Time { return time.Now().In(zone) }, steady: func() time.Duration { return time.Since(started) },
		random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())), logger: n.logger, send: n.enqueue, poke: n.poke,
	})
	if err != nil {
		return nil, err
	}
	if n.listener == nil {
		if n.listener, err = net.Listen("tcp", c.Peers[c.ID-1]); err != nil {
			return nil, errors.Join(err, n.replica.close(err))
		}
	}
	n.ctx, n.stop = context.WithCancelCause(context.Background())
	n.queues = make([]chan message, len(c.Peers)+1)
	for place := 1; place < len(n.queues); place++ {
		if place != c.ID {
			n.queues[place] = make(chan message, queueSize)
			n.goroutines.Go(func() { n.talkTo(place) })
		}
	}
	n.goroutines.Go(n.accept)
	n.goroutines.Go(func() {
		err := n.run(tick)
		if err != nil {
			n.logger.Error("the cluster node has stopped", "error", err)
		}
		n.stop(err)
		n.listener.Close()
		n.closeErr = n.replica.close(context.Cause(n.ctx))
	})
	return n, nil
}

func (n *Node) poke() {
	select {
	case n.poked <- struct{}{}:
	default:
	}
}

func (n *Node) run(tick time.Duration) (err error) {
	defer func() {
		// Raft panics when a node's log cannot be what it has promised, as when its directory is an old copy.
		if p := recover(); p != nil {
			text, ok := p.(string)
			if !ok {
				panic(p)
			}
			err = fmt.Errorf("%s %w (%s); move it away, and start the node with an empty directory", n.config.Dir, errForgetful, text)
		}
	}()
	r, ticker := n.replica, time.NewTicker(tick)
	defer ticker.Stop()
	for err == nil {
		select {
		case <-n.ctx.Done():
			return r.saveCommit()
		case <-ticker.C:
			err = r.tick()
		case m := <-n.inbox:
			err = r.receive(m)
		case <-n.poked:
		case c := <-n.calls:
			result := c.do(r)
			err = r.advance()
			c.done <- cmp.Or(err, result)
		}
		// All that has arrived shares one sync.
		for i := len(n.inbox); i > 0 && err == nil; i-- {
			err = r.receive(<-n.inbox)
		}
		if err == nil {
			err = r.advance()
		}
	}
	return err
}

// do runs f on the replica, and returns once what f set off has been saved and sent.
func (n *Node) do(ctx context.Context, f func(*replica) error) error {
	c := call{f, make(chan error, 1)}
	select {
	case n.calls <- c:
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-n.ctx.Done():
		return context.Cause(n.ctx)
	}
	select {
	case err := <-c.done:
		return err
	case <-n.ctx.Done():
		return context.Cause(n.ctx)
	}
}

// Serve calls run with a log, and again with a new one each time that it returns journal.ErrRestart. Run must have
// finished with its engine and its files when it returns.
func (n *Node) Serve(ctx context.Context, run func(journal.Log) error) error {
	for {
		n.gate.Lock()
		n.engine.Lock()
		l := n.replica.history.open()
		n.gate.Unlock()
		err := run(l)
		n.engine.Unlock()
		if !errors.Is(err, journal.ErrRestart) {
			return err
		}
		if ctx.Err() != nil {
			return nil
		}
		n.logger.Info("restarting the engine as a follower")
	}
}

// suspendEngine stops the engine, and keeps the next from starting until resume is called.
func (n *Node) suspendEngine() (resume func()) {
	n.gate.Lock()
	defer n.gate.Unlock()
	h := n.replica.history
	h.update(h.dismiss)
	n.engine.Lock()
	return n.engine.Unlock
}

// Close stops the node, and makes its log fail. Call it once Serve has returned.
func (n *Node) Close() error {
	// A leader that hands over spares the others the wait for an election. If it cannot, they hold one.
	ctx, cancel := context.WithTimeout(n.ctx, defaultElection)
	defer cancel()
	_ = n.HandOver(ctx, 0)
	n.stop(errClosed)
	n.goroutines.Wait()
	return n.closeErr
}
