package gateway

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/sys/socket"
)

// Why a connection ends in good order.
var (
	errLogout       = errors.New("logged out")
	errClosed       = errors.New("closed by the client")
	errSessionEnded = errors.New("the session has ended")
	errStopping     = errors.New("the server is stopping")
)

// Why a connection is cut off.
var (
	errCrowded  = errors.New("too many connections")
	errNoLogin  = errors.New("no login in time")
	errNotLogin = errors.New("the first packet is not a SoupBinTCP login")
	errReplaced = errors.New("replaced by a newer login")
	errSilent   = errors.New("silent for too long")
	errStuck    = errors.New("not reading its replies")
)

type readiness uint8

const (
	readable readiness = 1 << iota
	writable
)

type readySocket struct {
	port portNumber
	is   readiness
}

// conn is a connection that has logged in.
type conn struct {
	fd      int
	line    *line
	watched readiness
	listed  readiness // what the poller has been told of that
	closed  bool

	in         []byte
	start, end int  // of the bytes not yet taken
	skip       int  // bytes still to come of a debug packet
	waiting    bool // it is in Gateway.waiting

	offset  int64  // in the port's stream, of the next byte to send
	control []byte // an unsequenced packet, which goes before that byte

	heardAt, sentAt, leftAt int64
	silenceLimit            time.Duration
	stopwatch               stopwatch

	// leaving is why nothing more is read. The connection closes once all that it sent has been answered.
	leaving  error
	farewell bool // an end-of-session packet is still to be sent

	address, user, session string
	wanted                 uint64
	fix                    *FIXPort // nil over OUCH
}

func (g *Gateway) read(c *conn) int {
	if c.waiting || c.leaving != nil {
		return 0
	}
	c.start, c.end = 0, copy(c.in, c.in[c.start:c.end])
	n, err := socket.Receive(c.fd, c.in[c.end:])
	switch {
	case socket.WouldBlock(err):
		return 0
	case err != nil:
		g.hangUp(c, err)
		return 1
	case n == 0:
		g.leave(c, errClosed)
		return 1
	}
	c.end, c.heardAt = c.end+n, g.now
	g.countRead(c)
	inFlight := c.line.inFlight
	_, c.waiting = g.take(c)
	if c.waiting {
		g.waiting = append(g.waiting, c)
	}
	if c.line.inFlight > inFlight {
		c.stopwatch.start(g.lookedAt, c.line.inFlight)
	}
	return 1
}

// takeWaiting gives each waiting connection a turn. The order rotates, so that none is always last at a full ring.
func (g *Gateway) takeWaiting() (work int) {
	first := g.waiting[0]
	g.waiting = slices.DeleteFunc(append(slices.Delete(g.waiting, 0, 1), first), func(c *conn) bool {
		var taken int
		taken, c.waiting = g.take(c)
		work, c.heardAt = work+taken, g.now
		return !c.waiting
	})
	return work
}

// take acts on the packets in a connection's buffer, and reports whether any have to wait for another turn.
func (g *Gateway) take(c *conn) (taken int, waiting bool) {
	for ; c.leaving == nil; taken++ {
		skipped := min(c.skip, c.end-c.start)
		c.start, c.skip = c.start+skipped, c.skip-skipped
		held := c.in[c.start:c.end]
		kind, payload, n, err := soup.Cut(held)
		if n == 0 && err == nil && len(held) >= soup.HeaderSize {
			kind, n = held[2], 2+int(binary.BigEndian.Uint16(held))
			if kind == soup.Debug {
				c.skip = n
				continue
			}
			if n > soup.HeaderSize+ouch.MaxRequest && c.fix == nil {
				err = fmt.Errorf("a packet of %d bytes is longer than any message", n)
			}
			n = 0
		}
		switch {
		case err != nil:
			g.leave(c, err)
		case n == 0:
			return taken, false
		case taken >= messagesAtOnce:
			return taken, true
		case kind == soup.Unsequenced:
			if err := g.asked.Decode(payload); err != nil {
				g.leave(c, err)
			} else if !g.open || !g.admit(c.line, &g.asked, payload) {
				return taken, true
			}
		case kind == remarkPacket && c.fix != nil:
			if !g.takeRemark(c.line, payload) {
				return taken, true
			}
		case kind == soup.Logout:
			g.leave(c, errLogout)
		case kind != soup.ClientHeartbeat && kind != soup.Debug:
			g.leave(c, fmt.Errorf("a SoupBinTCP packet of type %q has no place here", kind))
		}
		c.start += n
	}
	return taken, false
}

// write sends one turn's worth of what a connection has not had yet.
func (g *Gateway) write(c *conn) int {
	if c.closed {
		return 0
	}
	out := c.control
	if len(out) == 0 {
		n, err := c.line.stream.ReadAt(g.out, c.offset)
		if err != nil {
			g.hangUp(c, err)
			return 1
		}
		out = g.out[:n]
	}
	var sent int
	if len(out) > 0 {
		var err error
		sent, err = socket.Send(c.fd, out)
		if err != nil && !socket.WouldBlock(err) {
			g.hangUp(c, err)
			return 1
		}
	}
	if len(c.control) > 0 {
		c.control = c.control[:copy(c.control, c.control[sent:])]
	} else {
		c.offset += int64(sent)
	}
	if sent > 0 {
		c.sentAt = g.now
	}
	if c.behind() {
		g.watch(c, c.watched|writable)
	} else {
		g.watch(c, c.watched&^writable)
		g.closeIfDone(c)
	}
	return min(sent, 1)
}

func (c *conn) behind() bool { return len(c.control) > 0 || c.offset < c.line.stream.Size() }

func (g *Gateway) watch(c *conn, is readiness) {
	if c.watched != is {
		c.watched = is
		g.list(c)
	}
}

func (g *Gateway) upkeep(c *conn) {
	switch idle := time.Duration(g.now - c.sentAt); {
	case c.behind() && idle > g.config.StuckLimit, c.leaving != nil && time.Duration(g.now-c.leftAt) > g.config.StuckLimit:
		g.hangUp(c, errStuck)
	case c.leaving != nil:
		g.closeIfDone(c)
	case time.Duration(g.now-c.heardAt) > c.silenceLimit:
		g.hangUp(c, errSilent)
	case !c.behind() && idle > soup.HeartbeatEvery-upkeepEvery:
		c.control = soup.Append(c.control, soup.ServerHeartbeat, nil)
		g.write(c)
	}
}

// leave stops reading a connection, which closes once it has had its answers.
func (g *Gateway) leave(c *conn, why error) {
	if c.leaving == nil {
		c.leaving, c.leftAt = why, g.now
		g.watch(c, c.watched&^readable)
		g.sweepIfOrphaned(c.line)
	}
	g.closeIfDone(c)
}

func (g *Gateway) closeIfDone(c *conn) {
	switch {
	case c.leaving == nil || c.closed || c.line.inFlight > 0 || len(c.line.sweeps) > 0 || c.behind():
	case c.farewell:
		c.control, c.farewell = soup.Append(c.control, soup.EndOfSession, nil), false
		g.write(c)
	default:
		g.hangUp(c, c.leaving)
	}
}

func (g *Gateway) hangUp(c *conn, why error) {
	if c.closed {
		return
	}
	wasLive := c.leaving == nil
	c.closed, c.leaving, c.line.conn = true, why, nil
	if c.listed != 0 {
		g.poller.watch(c.fd, c.line.number, c.listed, 0) // Closing the socket does the same, should this fail.
	}
	// Unread bytes turn a close into a reset, which may overtake the last replies.
	socket.Receive(c.fd, g.out)
	unix.Close(c.fd)
	if g.busy == c {
		g.endStreak()
	}
	g.Counters.Connections.Add(-1)
	level, what := slog.LevelInfo, "disconnected"
	if why != errLogout && why != errClosed && why != errSessionEnded && why != errStopping && why != unix.ECONNRESET && why != unix.EPIPE {
		level, what = slog.LevelWarn, "client cut off"
		g.Counters.CutOff.Add(1)
	}
	g.config.Log.Log(context.Background(), level, what, "user", c.user, "fix", c.fix != nil, "address", c.address, "reason", why)
	if wasLive {
		g.sweepIfOrphaned(c.line)
	}
}
