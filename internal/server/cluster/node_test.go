package cluster

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lastcall/lastcall/journal"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// counter is the least of engines. Record n is the text of n, and so is the state after it.
type counter struct {
	*Node
	config   Config
	goal     *atomic.Uint64 // a leader appends up to there
	count    atomic.Uint64  // what is durable
	skew     atomic.Uint64  // added to its digests
	running  atomic.Bool
	imported atomic.Bool
	place    int
	cancel   context.CancelFunc
	done     chan struct{}
	err      error
}

const snapshotEvery = 1000

func text(n uint64) []byte { return fmt.Append(nil, n) }

func (c *counter) Export(w io.Writer) error { _, err := w.Write([]byte("files")); return err }

func (c *counter) Lend(request []byte, w io.Writer) error {
	_, err := fmt.Fprintf(w, "%s of node %d", request, c.place)
	return err
}

func (c *counter) Import(r io.Reader) error {
	got := make([]byte, len("files"))
	_, err := io.ReadFull(r, got)
	c.imported.Store(string(got) == "files" && !c.running.Load())
	return err
}

func (c *counter) run(ctx context.Context, log journal.Log) error {
	c.running.Store(true)
	defer c.running.Store(false)
	last, state, err := log.Snapshot()
	if err == nil && last > 0 && !bytes.Equal(state, text(last)) {
		return fmt.Errorf("the state after record %d is %q", last, state)
	}
	c.count.Store(last)
	news := make(chan struct{}, 1)
	log.Notify(func() {
		select {
		case news <- struct{}{}:
		default:
		}
	})
	for leading := false; err == nil && ctx.Err() == nil; {
		durable := last
		if leading {
			for ; err == nil && last < c.goal.Load(); last++ {
				err = log.Append(text(last + 1))
			}
			durable, err = log.Commit()
		} else if record, readErr := log.Next(); record != nil {
			if last, durable = last+1, last+1; !bytes.Equal(record, text(last)) {
				return fmt.Errorf("record %d is %q", last, record)
			}
		} else if leading = readErr == io.EOF; !leading {
			err = readErr
		}
		if durable <= c.count.Load() {
			select {
			case <-news:
			case <-time.After(5 * time.Millisecond):
			}
		}
		for n := c.count.Load() + 1; n <= durable && err == nil; n++ {
			if n%snapshotEvery == 0 {
				log.Compare(n, n+c.skew.Load())
				err = log.SaveSnapshot(n, text(n))
			}
			c.count.Store(n)
		}
	}
	return err
}

func (c *counter) stop() {
	c.cancel()
	<-c.done
	c.Close()
}

type testCluster struct {
	*testing.T
	nodes []*counter
	goal  atomic.Uint64
}

func listen(t *testing.T) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	return l
}

func newCluster(t *testing.T) *testCluster {
	c := &testCluster{T: t, nodes: make([]*counter, 3)}
	var listeners []net.Listener
	var peers []string
	for range c.nodes {
		listeners = append(listeners, listen(t))
		peers = append(peers, listeners[len(peers)].Addr().String())
	}
	for i, l := range listeners {
		c.start(Config{ID: i + 1, Peers: peers, Secret: []byte("secret"), Dir: t.TempDir(), Listener: l, SegmentSize: 64 << 10})
	}
	c.advance(10)
	return c
}

func (c *testCluster) start(config Config) *counter {
	ctx, cancel := context.WithCancel(context.Background())
	n := &counter{goal: &c.goal, place: config.ID, cancel: cancel, done: make(chan struct{})}
	config.Attachments = n
	var err error
	n.Node, err = Start(config)
	check(c, err)
	config.Listener = nil
	n.config, c.nodes[config.ID-1] = config, n
	go func() {
		defer close(n.done)
		n.err = n.Serve(ctx, func(log journal.Log) error { return n.run(ctx, log) })
	}()
	c.Cleanup(n.stop)
	return n
}

func (n *counter) up() bool {
	select {
	case <-n.done:
		return false
	default:
		return true
	}
}

// advance adds records, and waits until all nodes that are up have them.
func (c *testCluster) advance(records uint64) {
	c.Helper()
	goal := c.goal.Add(records)
	eventually(c.T, fmt.Sprint("all have record ", goal), func() bool {
		return !slices.ContainsFunc(c.nodes, func(n *counter) bool { return n.up() && n.count.Load() < goal })
	})
	for _, n := range c.nodes {
		if !n.up() && !errors.Is(n.err, ErrDiverged) {
			check(c, n.err)
		}
	}
}

// roles waits for a leader, and returns it and the node after it.
func (c *testCluster) roles() (leader, follower *counter) {
	c.Helper()
	eventually(c.T, "there is a leader", func() bool {
		for i, n := range c.nodes {
			if s, err := n.Status(c.Context()); err == nil && s.Leader == s.ID {
				leader, follower = n, c.nodes[(i+1)%len(c.nodes)]
			}
		}
		return leader != nil
	})
	return leader, follower
}

func (c *testCluster) awaitWhole() {
	c.Helper()
	eventually(c.T, "all nodes vote", func() bool {
		return !slices.ContainsFunc(c.nodes, func(n *counter) bool {
			s, err := n.Status(c.Context())
			return err != nil || slices.ContainsFunc(s.Members, func(m Member) bool { return !m.Votes || !m.Reachable })
		})
	})
}

// checkDirectory reads a node's records as `lastcall journal` does.
func (c *testCluster) checkDirectory(n *counter, first uint64) {
	c.Helper()
	// Each try reads from the first record, as Verify does: a snapshot can know of commits that the log has yet to note.
	eventually(c.T, "the commit index is saved", func() bool {
		next := first
		_, err := Read(n.config.Dir, next, func(n uint64, record []byte) error {
			if n != next || !bytes.Equal(record, text(n)) {
				return fmt.Errorf("wanted record %d, got %d: %q", next, n, record)
			}
			next++
			return nil
		})
		check(c, err)
		return next > c.goal.Load()
	})
	if sum, err := Verify(n.config.Dir); err != nil || sum.First != first || sum.Last != c.goal.Load() {
		c.Errorf("Verify = %+v, %v", sum, err)
	}
}

func TestLeaderDiesAndReturns(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	c.awaitWhole()
	leader, _ := c.roles()
	leader.stop()
	c.advance(2500)
	c.start(leader.config)
	c.advance(10)
	for _, n := range c.nodes {
		c.checkDirectory(n, 1)
	}
	if n, state, err := ReadSnapshot(leader.config.Dir); n != 2000 || string(state) != "2000" || err != nil {
		t.Errorf("ReadSnapshot = %d, %q, %v", n, state, err)
	}
}

func TestLeaderAloneCommitsNothing(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	leader, _ := c.roles()
	for _, n := range c.nodes {
		if n != leader {
			n.stop()
		}
	}
	before := c.goal.Add(5) - 5
	eventually(t, "it steps down", func() bool {
		s, err := leader.Status(t.Context())
		check(t, err)
		if s.Committed != before || leader.count.Load() > before {
			t.Fatalf("it committed record %d alone", s.Committed)
		}
		return s.Leader == 0
	})
	if sum, err := Verify(leader.config.Dir); err != nil || sum.Last > before {
		t.Errorf("its journal shows %+v, %v", sum, err)
	}
}

func TestBorrowGoesOnToTheNextPeer(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	var offered []string
	err := c.nodes[0].Borrow(t.Context(), []byte("the feed"), func(r io.Reader) error {
		loan, _ := io.ReadAll(r)
		if offered = append(offered, string(loan)); len(offered) == 1 {
			return errors.New("this one is damaged too")
		}
		return nil
	})
	if err != nil || !slices.Equal(offered, []string{"the feed of node 2", "the feed of node 3"}) {
		t.Errorf("the peers offered %q: %v", offered, err)
	}
}

func TestHandOver(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	c.awaitWhole()
	for _, named := range []bool{true, false} {
		// On a loaded machine an election may come between.
		eventually(t, "leadership has passed", func() bool {
			leader, follower := c.roles()
			to := 0
			if named {
				to = follower.config.ID
			}
			if leader.HandOver(t.Context(), to) != nil {
				return false
			}
			s, err := leader.Status(t.Context())
			return err == nil && s.Leader != s.ID && (!named || s.Leader == to)
		})
		c.advance(10)
	}
	eventually(t, "a follower refuses", func() bool {
		_, follower := c.roles()
		return errors.Is(follower.HandOver(t.Context(), 0), ErrNotLeader)
	})
	if err := c.nodes[0].HandOver(t.Context(), 4); err == nil || !strings.Contains(err.Error(), "no node 4") {
		t.Errorf("handing over to a stranger: %v", err)
	}
}

func TestNodeIsReplaced(t *testing.T) {
	for _, moved := range []bool{false, true} {
		t.Run(fmt.Sprint("moved=", moved), func(t *testing.T) {
			t.Parallel()
			c := newCluster(t)
			c.advance(2500)
			c.awaitWhole()
			_, old := c.roles()
			old.stop()
			config := old.config
			config.Dir = t.TempDir()
			if moved {
				config.Listener, config.Peers = listen(t), slices.Clone(config.Peers)
				config.Peers[config.ID-1] = config.Listener.Addr().String()
				eventually(t, "the address is taken", func() bool {
					leader, _ := c.roles()
					return leader.Replace(t.Context(), config.ID, config.Peers[config.ID-1]) == nil
				})
			}
			fresh := c.start(config)
			c.awaitWhole()
			c.advance(10)
			if !fresh.imported.Load() {
				t.Error("the attachments did not come, or came while the engine ran")
			}
			c.checkDirectory(fresh, 2001)

			// Its vote is needed now, and it and the addresses outlive a restart.
			c.nodes[config.ID%3].stop()
			for _, n := range c.nodes {
				if n.up() {
					n.stop()
					c.start(n.config)
				}
			}
			c.advance(10)
		})
	}
}

func TestOldCopyOfADirectoryIsRefused(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	c.awaitWhole()
	_, n := c.roles()
	n.stop()
	old := n.config
	old.Dir = t.TempDir()
	check(t, os.CopyFS(old.Dir, os.DirFS(n.config.Dir)))
	n = c.start(n.config)
	c.advance(10)
	n.stop()
	// Only a leader that remembers what the node had can tell. After an election it simply catches up.
	n = c.start(old)
	eventually(t, "it stops or catches up", func() bool { return !n.up() || n.count.Load() == c.goal.Load() })
	if !n.up() && !strings.Contains(n.err.Error(), "start the node with an empty directory") {
		t.Errorf("it stopped with: %v", n.err)
	}
}

func TestNodeThatDiffersStops(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	c.awaitWhole()
	odd, _ := c.roles()
	odd.skew.Store(1)
	c.advance(snapshotEvery)
	eventually(t, "it stops", func() bool { return !odd.up() })
	if !errors.Is(odd.err, ErrDiverged) || !strings.Contains(odd.err.Error(), "after record 1000") {
		t.Errorf("it stopped with: %v", odd.err)
	}
	c.advance(snapshotEvery)
	for _, n := range c.nodes {
		if n != odd && !n.up() {
			t.Errorf("node %d stopped too: %v", n.config.ID, n.err)
		}
	}
}

func TestSecretIsProvedBothWays(t *testing.T) {
	t.Parallel()
	right, err := tlsConfig([]byte("secret"))
	check(t, err)
	wrong, err := tlsConfig([]byte("guess"))
	check(t, err)
	wrong.VerifyConnection = nil // It would talk to anyone.
	handshake := func(client, server *tls.Config) (clientErr, serverErr error) {
		l := listen(t)
		defer l.Close()
		var served sync.WaitGroup
		served.Go(func() {
			conn, err := l.Accept()
			if serverErr = err; err == nil {
				serverErr = tls.Server(conn, server).Handshake()
				conn.Close()
			}
		})
		conn, clientErr := tls.Dial("tcp", l.Addr().String(), client)
		if served.Wait(); clientErr == nil {
			conn.Close()
		}
		return clientErr, serverErr
	}
	if clientErr, serverErr := handshake(right, right); clientErr != nil || serverErr != nil {
		t.Errorf("with the secret: %v, %v", clientErr, serverErr)
	}
	if _, err := handshake(wrong, right); !errors.Is(err, errWrongSecret) {
		t.Errorf("a caller without it: %v", err)
	}
	if err, _ := handshake(right, wrong); !errors.Is(err, errWrongSecret) {
		t.Errorf("a listener without it: %v", err)
	}
}

func TestStrangersAreTurnedAway(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	peers := c.nodes[0].config.Peers
	for name, stranger := range map[string]Config{
		"another secret":  {ID: 2, Peers: peers, Secret: []byte("guess")},
		"another size":    {ID: 2, Peers: make([]string, 5), Secret: []byte("secret")},
		"the same number": {ID: 1, Peers: peers, Secret: []byte("secret")},
	} {
		secure, err := tlsConfig(stranger.Secret)
		check(t, err)
		secure.VerifyConnection = nil
		if _, err := (&Node{config: stranger, tls: secure}).dial(t.Context(), 1, peers[0], time.Minute); err == nil {
			t.Errorf("a node with %s was let in", name)
		}
	}
	c.advance(10)
}

func TestStartRefuses(t *testing.T) {
	single := t.TempDir()
	j, err := journal.Open(single, journal.Options{SegmentSize: 4096})
	check(t, err)
	check(t, errors.Join(j.Append([]byte("an order")), j.Close()))
	if sum, err := Verify(single); err != nil || sum.Last != 1 {
		t.Errorf("Verify of a single node's journal = %+v, %v", sum, err)
	}
	other := t.TempDir()
	check(t, os.CopyFS(other, os.DirFS(golden)))

	for want, spoil := range map[string]func(*Config){
		"odd number of nodes":       func(c *Config) { c.Peers = c.Peers[:2] },
		"1 to 3, not 4":             func(c *Config) { c.ID = 4 },
		"needs a secret":            func(c *Config) { c.Secret = nil },
		"half of the election":      func(c *Config) { c.Heartbeat = time.Second },
		"journal of a single node":  func(c *Config) { c.Dir = single },
		"it belongs to node 2 of 3": func(c *Config) { c.Dir = other },
	} {
		config := Config{ID: 1, Peers: slices.Repeat([]string{"127.0.0.1:0"}, 3), Secret: []byte("secret"), Dir: t.TempDir()}
		spoil(&config)
		if _, err := Start(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("wanted %q, got %v", want, err)
		}
	}
}
