package gateway

import (
	"github.com/lastcall/lastcall/internal/sys/latency"
	"github.com/lastcall/lastcall/timer"
)

// stopwatch times a connection's requests from wire to wire, one read at a time.
//
// It starts at the gateway's previous look at its sockets, which is the earliest that the requests can have arrived.
// Starting at the read would leave out a pause of the thread, during which they waited in the kernel.
type stopwatch struct {
	startedAt  int64 // zero while it is not running
	unanswered int
}

func (s *stopwatch) start(at int64, inFlight int) {
	if s.startedAt == 0 {
		s.startedAt, s.unanswered = at, inFlight
	}
}

func (s *stopwatch) landed() { s.unanswered = max(s.unanswered-1, 0) }

// sent is called once the answers have been handed to the kernel, so the reading of the clock delays none of them.
func (s *stopwatch) sent(times *latency.Window) {
	if s.startedAt != 0 && s.unanswered == 0 {
		now := timer.Now()
		times.Record(now, now-s.startedAt)
		s.startedAt = 0
	}
}

// WireToWire returns the times from the arrival of requests to the sending of their answers. Any goroutine may call it.
func (g *Gateway) WireToWire() latency.Reading { return g.wireToWire.Read(timer.Now()) }
