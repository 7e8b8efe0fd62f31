package gateway

import "time"

// When read after read comes from one connection, the gateway reads it without asking the poller, which saves a
// system call on each of its orders. The other connections are then looked at every othersEvery.
//
// If that goes on, the connection is taken out of the poller altogether. The kernel tells the poller of each packet
// before the packet can be read, so that too is time that an order waits.
const (
	busyStreak     = 8
	unlistedStreak = 64 // long enough to be worth the two system calls that take a connection out and put it back
	othersEvery    = 10 * time.Microsecond
)

// countRead notes that a connection had something to read.
func (g *Gateway) countRead(c *conn) {
	if g.busy != c {
		g.endStreak()
		g.busy = c
	}
	g.streak++
	if g.streak == unlistedStreak {
		g.list(c)
	}
}

// endStreak leaves every connection to the poller again.
func (g *Gateway) endStreak() {
	c := g.busy
	g.busy, g.streak = nil, 0
	if c != nil {
		g.list(c)
	}
}

// list has the poller watch a connection for what it should.
func (g *Gateway) list(c *conn) {
	wanted := c.watched
	if g.busy == c && g.streak >= unlistedStreak {
		wanted &^= readable
	}
	if was := c.listed; was != wanted && !c.closed {
		c.listed = wanted
		if err := g.poller.watch(c.fd, c.line.number, was, wanted); err != nil {
			g.hangUp(c, err)
		}
	}
}
