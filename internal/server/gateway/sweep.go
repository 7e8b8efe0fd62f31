package gateway

import (
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/market"
)

// sweep cancels many of a port's orders, each by a command of its own, so that the market can refuse those
// that rule C2 holds. The port takes no request meanwhile.
type sweep struct {
	reason book.Reason
	covers func(*order) bool // nil for all
	// request is the note of the mass cancel that asked for it. It is journaled last: should the server
	// die midway, its Ref is still free and the client's resend finishes the work.
	request []byte
	result  *Swept // nil if nobody waits for it
	started bool
}

func (g *Gateway) startSweep(ln *line, s sweep) {
	if len(ln.sweeps) == 0 {
		g.sweeping = append(g.sweeping, ln)
	}
	ln.sweeps = append(ln.sweeps, s)
}

// sweepIfOrphaned cancels the orders of a port that has no connection, if its user asks for that.
func (g *Gateway) sweepIfOrphaned(ln *line) {
	switch {
	case ln.account == nil || !ln.account.CancelOnDisconnect:
	case ln.conn != nil && ln.conn.leaving == nil, ln.orders.count == 0 && ln.inFlight == 0:
	case !slices.ContainsFunc(ln.sweeps, func(s sweep) bool { return s.reason == book.Disconnected && !s.started }):
		g.startSweep(ln, sweep{reason: book.Disconnected})
	}
}

func (g *Gateway) sweepAsAsked(ln *line, r *ouch.Request, note []byte) {
	channel, symbol := r.Channel(), g.numbers[r.Symbol]
	_, oneChannel := r.Options.Find(ouch.TagChannel)
	group, side := uint16(r.Options.Number(ouch.TagGroup)), byte(r.Options.Number(ouch.TagSide))
	g.startSweep(ln, sweep{reason: book.Requested, request: slices.Clone(note), covers: func(o *order) bool {
		return (symbol == 0 || o.symbol == symbol) && (group == 0 || o.group == group) &&
			(side == 0 || o.mayBecome(side)) && (!oneChannel || o.channel() == channel)
	}})
}

// Swept is the progress of CancelOrders.
type Swept struct {
	Cancelled int
	pending   int
}

// Done reports whether every cancel has been answered.
func (s *Swept) Done() bool { return s.pending == 0 }

// CancelOrders starts to cancel a user's orders for the operator.
func (g *Gateway) CancelOrders(user string) *Swept {
	result := new(Swept)
	for _, ln := range g.linesOf(user) {
		result.pending++
		g.startSweep(ln, sweep{reason: book.ByOperator, result: result})
	}
	return result
}

func (g *Gateway) advanceSweeps() (work int) {
	g.sweeping = slices.DeleteFunc(g.sweeping, func(ln *line) bool {
		s := &ln.sweeps[0]
		n, done := g.advance(ln, s)
		work += n
		if done {
			if s.result != nil {
				s.result.pending--
			}
			ln.sweeps = slices.Delete(ln.sweeps, 0, 1)
			work++
			if ln.conn != nil {
				g.closeIfDone(ln.conn)
			}
		}
		return len(ln.sweeps) == 0
	})
	return work
}

// advance offers one turn's worth of a sweep's cancels, and reports whether all of them have landed.
func (g *Gateway) advance(ln *line, s *sweep) (work int, done bool) {
	list := &ln.orders
	if !s.started {
		if ln.inFlight > 0 { // Orders that are still on their way must not escape.
			return 0, false
		}
		s.started, list.cursor = true, list.oldest
	}
	g.note = appendPortNote(g.note[:0], sweepNote, ln.number)
	for ; list.cursor != 0 && work < messagesAtOnce; work++ {
		o := g.orders.at(list.cursor)
		g.command = market.Command{Kind: market.Cancel, ID: o.id, Reason: s.reason}
		if (s.covers == nil || s.covers(o)) && !g.offer(ln, &g.command, g.note) {
			break
		}
		list.cursor = o.newer
	}
	if list.cursor == 0 && s.request != nil && g.offer(ln, nil, s.request) {
		s.request, work = nil, work+1
	}
	return work, list.cursor == 0 && s.request == nil && ln.inFlight == 0
}
