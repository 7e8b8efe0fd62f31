package cluster

import (
	"slices"
	"sync/atomic"
	"time"
)

// clockTolerance is how far a node's clock may be from the cluster's and still be the one that it goes by.
const clockTolerance = time.Second

// reading is what a node's clock showed when it sent a message.
type reading struct {
	unix int64 // nanoseconds
	zone int64 // seconds east of Greenwich
}

// clocks finds the time that most of the nodes agree on. A market cannot take back a close, so no one node's clock
// may bring it about.
//
// Each clock is kept as its offset from this node's steady clock, which nobody can set. One that is set therefore
// changes nothing until it has been compared with the others.
type clocks struct {
	wall     func() time.Time // in the market's zone
	steady   func() time.Duration
	majority int

	offsets map[int]int64 // of the peers' last readings, by place
	agreed  atomic.Int64  // an offset too
}

func (c *clocks) read() reading {
	now := c.wall()
	_, zone := now.Zone()
	return reading{now.UnixNano(), int64(zone)}
}

// take notes a peer's reading. The market runs on the time of day, so a peer in another zone has a different clock.
func (c *clocks) take(from int, r reading) {
	_, ownZone := time.Unix(0, r.unix).In(c.wall().Location()).Zone()
	c.offsets[from] = r.unix + (r.zone-int64(ownZone))*int64(time.Second) - int64(c.steady())
}

// agree finds the latest time that a majority has reached, and returns how far this node's clock is ahead of it.
// With all clocks known that is their median, and with fewer than a majority it is the earliest.
func (c *clocks) agree() (ahead time.Duration) {
	own := c.wall().UnixNano() - int64(c.steady())
	var room [sizeMax]int64
	all := append(room[:0], own)
	for _, offset := range c.offsets {
		all = append(all, offset)
	}
	slices.Sort(all)
	agreed := all[max(0, len(all)-c.majority)]
	ahead = time.Duration(own - agreed)
	if ahead.Abs() <= clockTolerance {
		// It is the better one: a peer's reading is late by the time that its message took.
		agreed, ahead = own, 0
	}
	c.agreed.Store(agreed)
	return ahead
}

// now returns the agreed Unix time in nanoseconds. Any goroutine may call it.
func (c *clocks) now() int64 { return int64(c.steady()) + c.agreed.Load() }

// compareClocks warns of a difference once it has lasted, since messages that were held up look like one too.
func (r *replica) compareClocks() {
	ahead := r.clocks.agree()
	if ahead == 0 {
		r.clockAgreedAt = r.ticks
	} else if r.ticks-r.clockAgreedAt == 2*r.electionTicks {
		r.logger.Warn("this node's clock or zone differs from its peers', and the market goes by theirs", "ahead", ahead.Round(time.Millisecond))
	}
}
