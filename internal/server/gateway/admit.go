package gateway

import (
	"cmp"
	"strings"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

// account is a configured user, with what counts against its limits on both of its ports.
type account struct {
	config.User
	entering int   // new orders in flight
	paidUpTo int64 // each message moves this on by its share of a second
}

func (a *account) overRate(now int64) bool {
	return a.paidUpTo+a.messageCost() > now+int64(time.Second)
}

func (a *account) pay(now int64) { a.paidUpTo = max(a.paidUpTo, now) + a.messageCost() }

func (a *account) messageCost() int64 { return int64(time.Second) / int64(a.Limits.MessageRate) }

// verdict is what becomes of a request. Its zero value is a record with a note alone, which the ledger answers.
type verdict struct {
	ask       bool // the market is asked, with Gateway.command
	wait      bool // it depends on something in flight, and must be judged again later
	refusal   ouch.Reason
	partition string
	changes   *order
}

func refuse[R ouch.Reason | book.Reason](reason R) verdict {
	return verdict{refusal: ouch.Reason(reason)}
}

// admit passes a request on to the engine. It returns false if the request has to wait, and those behind it too.
func (g *Gateway) admit(ln *line, r *ouch.Request, msg []byte) bool {
	if ln.fenced || len(ln.sweeps) > 0 {
		return false
	}
	channel := r.Channel()
	if r.Type.TakesRef() && uint64(r.Ref) < ln.offeredRef[channel] {
		g.Counters.Resends.Add(1)
		return true
	}
	overRate := ln.account.overRate(g.now)
	var v verdict
	switch {
	case overRate && (r.Type == ouch.Enter || r.Type == ouch.Replace):
		v = refuse(ouch.OverMessageRate)
	case overRate: // What takes risk off is slowed down, and never refused.
		v.wait = true
	case r.Type == ouch.Enter:
		v = g.judgeEnter(ln, r, channel)
	case r.Type == ouch.Replace:
		v = g.judgeReplace(ln, r, channel)
	case r.Type == ouch.Cancel, r.Type == ouch.Modify:
		v = g.judgeReduce(ln, r, channel)
	case !r.Firm.Is(ln.account.Broker):
		v = refuse(ouch.WrongFirm)
	case r.Type == ouch.MassCancel:
		v = g.judgeMassCancel(r)
	}
	if v.wait {
		return false
	}
	g.note = appendRequestNote(g.note[:0], ln.number, v.refusal, v.partition, msg)
	command := &g.command
	if !v.ask {
		command = nil
	}
	if r.Type == ouch.MassCancel && v.refusal == 0 {
		g.sweepAsAsked(ln, r, g.note)
	} else if !g.offer(ln, command, g.note) {
		return false
	}
	g.took(ln, r, channel, &v)
	if !overRate {
		ln.account.pay(g.now)
	}
	return true
}

func (g *Gateway) offer(ln *line, c *market.Command, note []byte) bool {
	if !g.input.Offer(c, note) {
		return false
	}
	ln.inFlight++
	g.offered = true
	return true
}

// took notes a request that is now in flight; landed undoes it once the ledger has the outcome.
func (g *Gateway) took(ln *line, r *ouch.Request, channel uint8, v *verdict) {
	g.Counters.Requests.Add(1)
	if r.Type.TakesRef() {
		ln.offeredRef[channel] = uint64(r.Ref) + 1
	}
	if v.changes != nil {
		v.changes.changing = true
	}
	if r.Type == ouch.Replace {
		ln.replacing++
	}
	switch {
	case v.refusal != 0:
		g.Counters.Blocked.Add(1)
	case r.Type == ouch.Enter:
		ln.account.entering++
	case r.Type == ouch.Disable, r.Type == ouch.Enable:
		ln.fenced = true
	}
}

func (g *Gateway) landed(ln *line, r *engine.Record, events []market.Event) {
	ln.inFlight--
	if ln.inFlight == 0 {
		ln.fenced = false
	}
	if r.Note[0] == requestNote && g.request.Type == ouch.Replace {
		ln.replacing--
	}
	switch c := &r.Command; {
	case r.NoteOnly:
	case r.Note[0] == sweepNote:
		if result := ln.sweeps[0].result; result != nil && events[answerIndex(events)].Kind == book.Cancelled {
			result.Cancelled++
		}
	case c.Kind == market.Enter, c.Kind == market.Cross:
		ln.account.entering--
	case c.Kind == market.Amend:
		if o := g.orders.find(c.ID); o != nil {
			o.changing = false
		}
	}
}

func (g *Gateway) judgeEnter(ln *line, r *ouch.Request, channel uint8) verdict {
	a := ln.account
	terms, refusal := r.Order(a.Broker)
	if refusal != 0 {
		return refuse(refusal)
	}
	symbol, v := g.judgeSymbol(r.Symbol)
	if v.refusal == 0 {
		v.refusal = g.checkRisk(ln, symbol, terms.Price, terms.Qty)
	}
	switch {
	case v.refusal != 0:
		return v
	case ln.user.openOrders()+a.entering >= a.Limits.OpenOrders:
		// Those in flight may yet fill or be cancelled, and the limit must not depend on how requests were batched.
		return verdict{refusal: ouch.OverOpenOrders, wait: a.entering > 0 || ln.inFlight > 0}
	}
	g.command = market.Command{Kind: market.Enter, ID: orderID(ln.number, channel, r.Ref), Symbol: symbol, Order: terms}
	if r.Side == ouch.CrossSide {
		g.command.Kind = market.Cross
	}
	return verdict{ask: true}
}

func (g *Gateway) judgeSymbol(name market.Name) (book.Symbol, verdict) {
	if symbol, ok := g.numbers[name]; ok {
		return symbol, verdict{}
	}
	if partition, ok := g.config.Elsewhere[name]; ok {
		return 0, verdict{refusal: ouch.WrongPartition, partition: partition}
	}
	return 0, refuse(book.UnknownSymbol)
}

// checkRisk holds a new or replaced order against its user's limits. A number out of range is the market's to reject.
func (g *Gateway) checkRisk(ln *line, symbol book.Symbol, price book.Price, qty book.Qty) ouch.Reason {
	if !price.Valid() {
		price = g.symbols[symbol].last
	}
	switch limits := &ln.account.Limits; {
	case ln.user.disabled:
		return ouch.UserDisabled
	case ln.disabled:
		return ouch.EntryDisabled
	case !qty.Valid():
		return 0
	case qty > limits.OrderQty:
		return ouch.OverOrderQty
	case int64(price)*int64(qty) > limits.OrderValue:
		return ouch.OverOrderValue
	}
	return 0
}

// target finds the order that a request changes. What a change means depends on the order as it stands,
// so it waits for the order's entry and for any earlier change.
func (g *Gateway) target(ln *line, channel uint8, ref ouch.Ref) (*order, verdict) {
	o := g.orders.named(ln.number, channel, ref)
	switch {
	case ln.refInFlight(channel, ref), o != nil && o.changing:
		return nil, verdict{wait: true}
	case o == nil:
		return nil, refuse(book.UnknownOrder)
	}
	return o, verdict{}
}

func (ln *line) refInFlight(channel uint8, ref ouch.Ref) bool {
	return ln.nextRef[channel] <= uint64(ref) && uint64(ref) < ln.offeredRef[channel]
}

func (g *Gateway) judgeReplace(ln *line, r *ouch.Request, channel uint8) verdict {
	o, v := g.target(ln, channel, r.Existing)
	if o == nil {
		return v
	}
	change, refusal := r.Amend(&o.terms)
	if change.Stop != book.NoPrice && g.rules == market.Rules1 { // The market would not read the new stop price.
		refusal = ouch.TermsChanged
	}
	if refusal != 0 {
		return refuse(refusal)
	}
	if side, ok := r.Options.Find(ouch.TagSide); ok && !o.mayBecome(side[0]) {
		return refuse(ouch.BadSide)
	}
	// OUCH's quantity counts self-trade decrements, and rule L6's does not.
	if _, literal := r.Options.Find(ouch.TagKeep); !literal && change.Qty.Valid() {
		change.Qty = max(change.Qty-o.decremented, min(o.filled, 1))
		if change.Qty == 0 {
			return refuse(book.BadQty)
		}
	}
	if refusal := g.checkRisk(ln, o.symbol, cmp.Or(change.Price, o.terms.Price), cmp.Or(change.Qty, o.filled+o.open)); refusal != 0 {
		return refuse(refusal)
	}
	g.command = market.Command{Kind: market.Amend, ID: o.id, Order: change}
	return verdict{ask: true, changes: o}
}

// judgeReduce judges a Cancel or a Modify. The size in either is the most that the order may trade in all.
func (g *Gateway) judgeReduce(ln *line, r *ouch.Request, channel uint8) verdict {
	if r.Type == ouch.Cancel && r.Qty == 0 && ln.replacing == 0 && ln.refInFlight(channel, r.Ref) {
		// The Ref can only be an order's first, so a cancel right behind its order need not wait for it.
		g.command = market.Command{Kind: market.Cancel, ID: orderID(ln.number, channel, r.Ref)}
		return verdict{ask: true}
	}
	o, v := g.target(ln, channel, r.Ref)
	if o == nil {
		return v
	}
	switch total := int64(r.Qty) - int64(o.decremented); {
	case r.Type == ouch.Modify && !o.mayBecome(r.Side):
		return refuse(ouch.BadSide)
	case total <= 0:
		g.command = market.Command{Kind: market.Cancel, ID: o.id}
		return verdict{ask: true}
	case total < int64(o.filled+o.open):
		g.command = market.Command{Kind: market.Amend, ID: o.id, Order: book.Order{Qty: book.Qty(total)}}
		return verdict{ask: true, changes: o}
	case r.Type == ouch.Cancel:
		return refuse(ouch.NoChange)
	}
	return verdict{}
}

func (o *order) mayBecome(side byte) bool {
	return side == o.side || o.terms.Side == book.Sell && (side == 'S' || side == 'T' || side == 'E')
}

func (g *Gateway) judgeMassCancel(r *ouch.Request) verdict {
	switch side, ok := r.Options.Find(ouch.TagSide); {
	case ok && !strings.Contains("BSTE", string(side)):
		return refuse(ouch.BadSide)
	case r.Symbol.String() == "":
		return verdict{}
	}
	_, v := g.judgeSymbol(r.Symbol)
	return v
}
