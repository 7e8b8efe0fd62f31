package gateway

import "github.com/lastcall/lastcall/engine"

// wakeOnPackets sees to it that a packet ends a sleep of the engine's thread. A pinned thread watches the poller
// itself. For any other, a goroutine does.
func (g *Gateway) wakeOnPackets(e *engine.Engine) {
	// The socket of a connection that waits may stay ready, and would wake the thread without end.
	mayWake := func() bool { return len(g.waiting) == 0 }
	var watchesItself bool
	e.WakeOn(engine.Release, func() int {
		watchesItself = true
		if !mayWake() {
			return -1
		}
		return g.poller.descriptor()
	})
	e.OnPark(engine.Release, func() {
		g.parked = true
		g.endStreak()
		if mayWake() && !watchesItself {
			g.poller.arm()
		}
	})
	go g.poller.onAlarm(e.Wake)
}
