// Package gateway is order entry: OUCH 5.0 over SoupBinTCP, as a stage of the engine.
//
// It has two halves on one thread. The Gateway reads sockets, decides what each message asks for and offers that
// to the engine, with the message as its note. The Ledger takes records once they are durable and writes the
// replies to each port's stream. A connection is no more than an offset into a stream, so a replay is the same
// as live traffic, and a slow client holds no memory.
package gateway

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/guard"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/internal/sys/latency"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/timer"
)

// What bounds the gateway's work and memory.
const (
	receiveBytes   = 32 << 10                    // a connection's buffer; when it is full, TCP pushes back
	transmitBytes  = 64 << 10                    // sent to one connection at a time; the rest waits for the next turn
	messagesAtOnce = 256                         // taken from one connection, or one sweep, before the others have a turn
	stuckLimit     = 10 * time.Second            // a client that takes no byte of its replies for this long is cut off
	leastSilence   = soup.HeartbeatEvery * 3 / 2 // a shorter timeout would cut off a client that keeps the protocol
	upkeepEvery    = 100 * time.Millisecond      // the grain of heartbeats and time limits
)

// Config says whom a gateway serves.
type Config struct {
	Users []config.User
	// Elsewhere names the partition of each symbol that is not hosted here.
	Elsewhere map[market.Name]string
	// Connections bounds those that are open at once, logged in or not.
	Connections int
	// Follower refuses logins until the gateway is opened, so that clients look for the leader. Otherwise they wait.
	Follower bool
	Store    *retransmit.Store
	Brake    *guard.Brake // slows wrong passwords; nil for one of its own
	Log      *slog.Logger

	// Zero for the usual limits.
	LoginLimit, StuckLimit time.Duration
}

// Gateway serves order entry. It is an engine.Sink. Unless a method says otherwise,
// it must be called on the engine's release thread.
type Gateway struct {
	*Ledger
	Counters Counters

	config Config
	input  *engine.Input
	lobby  lobby
	poller poller
	open   bool

	accounts map[string]*account // by user
	recounts map[string]net.Conn // by user, its latest connection to an earlier session

	lines         []*line // by port number
	waiting       []*conn // connections with whole packets in their buffers
	sweeping      []*line
	cancelsBarred bool // a session has refused a cancel, and has not been seen to end
	resweep       bool

	busy                    *conn
	streak                  int
	now, othersAt, upkeepAt int64
	offered                 bool

	lookedAt   int64 // the value of now at the poll before this one
	parked     bool  // the thread has slept since then
	wireToWire *latency.Window

	ready   []readySocket
	asked   ouch.Request
	command market.Command
	note    []byte
	out     []byte
}

// Counters count what the gateway has done since it started. Any goroutine may read them.
type Counters struct {
	Connections                atomic.Int64 // open now
	Logins, Refused, CutOff    atomic.Uint64
	Requests, Resends, Blocked atomic.Uint64 // Blocked: refused by the gateway itself
}

// line is the live side of a port: what is on its way through the pipeline, and so not yet in the ledger.
type line struct {
	*port
	account *account // nil if the user has not been in the configuration since the start
	conn    *conn

	offeredRef [256]uint64 // as nextRef, with the requests in flight
	inFlight   int
	replacing  int
	fenced     bool // nothing more is taken until all that is in flight has landed
	sweeps     []sweep
}

// New returns a gateway that is not yet open. Attach it to the engine whose sink it is.
func New(c Config) (*Gateway, error) {
	c.LoginLimit, c.StuckLimit = cmp.Or(c.LoginLimit, soup.LoginLimit), cmp.Or(c.StuckLimit, stuckLimit)
	c.Brake = cmp.Or(c.Brake, new(guard.Brake))
	g := &Gateway{Ledger: NewLedger(c.Store), config: c, note: make([]byte, 0, 2*ouch.MaxRequest), out: make([]byte, transmitBytes)}
	g.wireToWire = latency.NewWindow()
	g.recounts = map[string]net.Conn{}
	g.lobby.closing, g.lobby.close = context.WithCancel(context.Background())
	g.accounts = make(map[string]*account, len(c.Users))
	g.SetUsers(c.Users)
	g.lobby.refusing.Store(c.Follower)
	return g, g.poller.open()
}

// Attach gives the gateway its input and its step in an engine that does not run yet.
func (g *Gateway) Attach(e *engine.Engine) {
	g.input = e.NewInput()
	e.AddStep(engine.Release, g.poll)
	g.wakeOnPackets(e)
}

// TakeOver takes up the ports of a journal that has been read to its end, and knows every user. It starts to cancel
// the orders that a crash or a failover left without their connection; Pause tells when that is done.
// Called again, it takes up the ports of users that have been added since.
func (g *Gateway) TakeOver() {
	for _, p := range g.ports[len(g.lines):] {
		ln := &line{port: p, account: g.accounts[p.user.name]}
		g.lines = append(g.lines, ln)
		g.sweepIfOrphaned(ln)
	}
}

// Open starts or resumes order entry. Nothing may be in flight.
func (g *Gateway) Open() {
	for _, ln := range g.lines {
		ln.offeredRef = ln.nextRef
	}
	g.open = true
	g.lobby.refusing.Store(false)
}

// Pause stops taking requests and logins, which wait, and reports whether nothing is in flight any more.
func (g *Gateway) Pause() bool {
	g.open = false
	for _, ln := range g.lines {
		if ln.inFlight > 0 || len(ln.sweeps) > 0 {
			return false
		}
	}
	return true
}

// EndSession tells every client of a paused gateway that the session is over, and reports whether all have left.
func (g *Gateway) EndSession() bool {
	gone := true
	for _, ln := range g.lines {
		if c := ln.conn; c != nil {
			gone, c.farewell = false, true
			g.leave(c, errSessionEnded)
		}
	}
	return gone && g.Pause()
}

// Close closes every connection and the streams. The engine must have stopped.
func (g *Gateway) Close() error {
	g.closeLobby()
	for _, ln := range g.lines {
		if ln.conn != nil {
			g.hangUp(ln.conn, errStopping)
		}
	}
	return cmp.Or(g.Ledger.Close(), g.poller.close())
}

// poll is the gateway's step: it takes in what clients have sent, and never waits.
func (g *Gateway) poll() int {
	g.lookedAt, g.now = g.now, timer.Now()
	if g.parked { // A packet ends the sleep, so it has only just come.
		g.lookedAt, g.parked = g.now, false
	}
	work := 0
	if len(g.waiting) > 0 {
		work += g.takeWaiting()
	}
	if g.streak >= busyStreak {
		work += g.read(g.busy)
	}
	if g.streak < busyStreak || g.now >= g.othersAt {
		work += g.pollSockets()
	}
	if len(g.sweeping) > 0 {
		work += g.advanceSweeps()
	}
	if g.offered {
		g.offered = false
		g.input.Flush()
	}
	if work == 0 {
		g.config.Store.WriteBehind()
	}
	return work
}

func (g *Gateway) pollSockets() (work int) {
	g.othersAt = g.now + int64(othersEvery)
	g.ready = g.poller.ready(g.ready[:0])
	for _, socket := range g.ready {
		c := g.lines[socket.port].conn
		if c != nil && socket.is&writable != 0 {
			work += g.write(c)
		}
		if c != nil && socket.is&readable != 0 {
			work += g.read(c)
		}
	}
	if g.open && g.lobby.arrived.Load() {
		for _, c := range g.lobby.take() {
			g.adopt(c)
			work++
		}
	}
	if g.open && g.resweep {
		g.resweep = false
		for _, ln := range g.lines {
			g.sweepIfOrphaned(ln)
		}
	}
	if g.now >= g.upkeepAt {
		g.upkeepAt = g.now + int64(upkeepEvery)
		for _, ln := range g.lines {
			if ln.conn != nil {
				g.upkeep(ln.conn)
			}
		}
	}
	return work
}

// Release implements engine.Sink.
func (g *Gateway) Release(r *engine.Record, events []market.Event) {
	g.Ledger.Release(r, events)
	if r.Replayed {
		return
	}
	g.watchStates(events)
	if len(r.Note) > 0 && (r.Note[0] == requestNote || r.Note[0] == sweepNote || r.Note[0] == remarkNote) {
		ln := g.lines[portOfNote(r.Note)]
		g.landed(ln, r, events)
		if ln.conn != nil {
			ln.conn.stopwatch.landed()
		}
	}
}

// watchStates looks for a moment at which orders that could not be cancelled, as in an extension or overnight, can be.
func (g *Gateway) watchStates(events []market.Event) {
	for i := range events {
		switch e := &events[i]; {
		case e.Kind == book.Rejected && e.Reason == book.NoCancelNow:
			g.cancelsBarred = true
		case e.Kind == book.Called && g.cancelsBarred:
			g.resweep, g.cancelsBarred = true, false
		case e.Kind == market.StateChanged:
			state := market.StateOf(e)
			g.resweep = g.resweep || g.cancelsBarred || state == market.StateClosed || state == market.StatePreOpen
			g.cancelsBarred = false
		}
	}
}

// Flush implements engine.Sink: it sends the batch's replies.
func (g *Gateway) Flush() error {
	for _, p := range g.written {
		if g.err != nil || int(p.number) >= len(g.lines) {
			continue
		}
		if c := g.lines[p.number].conn; c != nil {
			if c.watched&writable == 0 {
				g.write(c)
			}
			c.stopwatch.sent(g.wireToWire)
		}
	}
	return g.Ledger.Flush()
}

// UserStatus describes a user, over both of its ports.
type UserStatus struct {
	Name                string
	Disabled, Connected bool
	OpenOrders          int
}

// Users describes every user that the journal knows.
func (g *Gateway) Users() []UserStatus {
	statuses := make([]UserStatus, len(g.users))
	for i, u := range g.users {
		statuses[i] = UserStatus{Name: u.name, Disabled: u.disabled, OpenOrders: u.openOrders()}
		for _, ln := range g.linesOf(u.name) {
			statuses[i].Connected = statuses[i].Connected || ln.conn != nil
		}
	}
	return statuses
}

func (g *Gateway) linesOf(name string) []*line {
	u := g.userName[name]
	if u == nil || int(u.ports[0].number) >= len(g.lines) {
		return nil
	}
	return g.lines[u.ports[0].number:][:len(u.ports)]
}
