package client

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/market"
)

// Desk trades by the ids of a script. An id travels as its order's memo, so a desk that logs in later in the day
// learns the ids of an earlier one from the replay.
type Desk struct {
	session *Session
	report  func(Report)
	done    chan struct{}

	mu      sync.Mutex
	changed *sync.Cond
	err     error
	byRef   map[ouch.Ref]*order
	byID    map[string]*order // the live orders, and those that await their first answer
	fills   map[fillKey]fill  // of the day, in case one is broken
	asked   int64             // requests so far, which are their tags
	heard   int64             // the tag of the last answer
	now     book.Time         // the server's time in its last reply
}

type order struct {
	id      string
	ref     ouch.Ref
	symbol  string
	side    byte
	kind    book.OrderType
	open    book.Qty
	amended int64 // the tag of its last amend: until that is answered, its ref is in doubt
}

// fillKey names one side of a trade. The user may have had both, and with a cross even under one Ref.
type fillKey struct {
	match uint64
	ref   ouch.Ref
	side  byte
}

func keyOf(r *ouch.Reply) fillKey { return fillKey{r.Match, r.Ref, r.ExecutedSide()} }

type fill struct {
	order *order
	qty   book.Qty
	price book.Price
}

const (
	// IDMax is the length of the longest id.
	IDMax = ouch.MaxMemo
	// window bounds the requests that await an answer, so that a long file is streamed.
	window = 4096
)

// OpenDesk logs in. From then on report is called for each reply, one call at a time.
func OpenDesk(ctx context.Context, o Options, report func(Report)) (*Desk, error) {
	d := &Desk{report: func(Report) {}, done: make(chan struct{}), byRef: map[ouch.Ref]*order{}, byID: map[string]*order{}, fills: map[fillKey]fill{}}
	d.changed = sync.NewCond(&d.mu)
	o.Replay = d.apply
	var err error
	if d.session, err = Open(ctx, o); err != nil {
		return nil, err
	}
	d.report = report
	go d.receive()
	return d, nil
}

// Close logs out. No report follows it.
func (d *Desk) Close() {
	d.session.Close()
	<-d.done
}

// Done is closed when the session has ended; Settle then says why.
func (d *Desk) Done() <-chan struct{} { return d.done }

func (d *Desk) receive() {
	defer close(d.done)
	for r := new(Received); d.err == nil; {
		err := d.session.Receive(r)
		d.mu.Lock()
		d.err = err
		if err == nil {
			d.apply(&r.Reply)
			if r.Answer {
				d.heard = r.Tag
			}
		}
		d.mu.Unlock()
		d.changed.Broadcast()
	}
}

// Send sends an order, cross, amend or cancel under an id. It waits only if the command depends on an answer that is due.
func (d *Desk) Send(c *market.Command, id, symbol string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	enters, o := c.Kind == market.Enter || c.Kind == market.Cross, d.byID[id]
	if enters != (o == nil) || o != nil && o.amended > d.heard {
		d.settle()
		o = d.byID[id]
	}
	switch {
	case d.err != nil:
	case enters && o != nil:
		d.report(rejected(d.now, id, ouch.Reason(book.DuplicateID)))
	case enters:
		d.enter(c, id, symbol)
	case o == nil:
		d.report(rejected(d.now, id, ouch.Reason(book.UnknownOrder)))
	case c.Kind == market.Amend:
		o.amended = d.asked + 1
		r := ouch.NewAmend(o.ref, d.session.Ref(), c.Order.Price, c.Order.Qty)
		if c.Order.Stop != book.NoPrice {
			r.Options = r.Options.WithNumber(ouch.TagStopPrice, ouch.PriceField(c.Order.Stop))
		}
		d.ask(r.WithMemo(id))
	default:
		d.ask(ouch.NewCancel(o.ref).WithMemo(id))
	}
	d.await(d.asked - window)
	return d.err
}

func (d *Desk) enter(c *market.Command, id, symbol string) {
	build := ouch.NewOrder
	if c.Kind == market.Cross {
		build = ouch.NewCross
	}
	r := build(d.session.Ref(), market.NameOf(symbol), c.Order)
	r.ClOrdID = ouch.ClOrdIDOf(id)
	if broker := c.Order.Broker; broker != 0 { // The server refuses any broker but the user's own.
		firm := fmt.Appendf(nil, "%-4d", broker)
		if broker > book.MaxBroker {
			firm = []byte("????")
		}
		r.Options = slices.Clip(r.Options).With(ouch.TagFirm, firm)
	}
	d.byID[id] = &order{id: id, ref: r.Ref}
	d.ask(r.WithMemo(id))
}

// ask sends a request. The lock is let go meanwhile, since the write may have to wait for replies to be read.
func (d *Desk) ask(r ouch.Request) {
	d.asked++
	d.session.Queue(&r, d.asked)
	d.mu.Unlock()
	defer d.mu.Lock()
	d.session.Flush()
}

func (d *Desk) await(tag int64) {
	for d.heard < tag && d.err == nil {
		d.changed.Wait()
	}
}

func (d *Desk) settle() {
	d.ask(ouch.Request{Type: ouch.AccountQuery})
	d.await(d.asked)
}

// Settle waits until all that was sent has been answered and its trades reported, and returns the server's time.
func (d *Desk) Settle() (book.Time, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.settle()
	return d.now, d.err
}

// WaitUntil returns once the server's clock, which may run at any speed, has reached a time of day.
func (d *Desk) WaitUntil(t book.Time) error {
	d.mu.Lock()
	before := d.now
	d.mu.Unlock()
	for pause, asked := time.Duration(0), time.Now(); before < t; {
		select {
		case <-time.After(pause):
		case <-d.done:
		}
		now, err := d.Settle()
		if err != nil {
			return err
		}
		next := time.Millisecond
		if pause > 0 && now > before { // Sleep through most of what is left, at the speed just seen.
			next = time.Duration(min(0.8*float64(t-now)*float64(time.Since(asked))/float64(now-before), float64(10*time.Second)))
		}
		pause, before, asked = max(next, time.Microsecond), now, time.Now()
	}
	return nil
}

// apply follows a reply in the desk's orders, and reports it.
func (d *Desk) apply(r *ouch.Reply) {
	d.now = r.Time
	id, hasMemo := r.Memo()
	if !hasMemo { // Another client entered it.
		id = "#" + strconv.Itoa(int(r.Ref))
	}
	switch r.Type {
	case ouch.Rejected, ouch.CancelRejected:
		if o := d.byID[id]; o != nil && o.ref == r.Ref && d.byRef[r.Ref] == nil {
			delete(d.byID, id)
		}
		report := rejected(r.Time, id, r.Reason())
		if partition := r.Partition(); partition != "" {
			report.Message += ": " + partition
		}
		d.report(report)
		return
	case ouch.Broken:
		report := Report{Time: r.Time.String(), Event: "broken", ID: id, Reason: ouch.BreakReasons[r.Code], Broke: r.Match}
		if f, known := d.fills[keyOf(r)]; known {
			report.ID, report.Symbol, report.Side = f.order.id, f.order.symbol, sideName(cmp.Or(r.ExecutedSide(), f.order.side))
			report.Qty, report.Price = f.qty, f.price.String()
		}
		d.report(report)
		return
	case ouch.Accepted:
		o := d.byID[id]
		if o == nil || o.ref != r.Ref {
			o = &order{id: id, ref: r.Ref}
		}
		o.symbol, o.side, o.open = r.Symbol.String(), r.Side, book.Qty(r.Qty)
		if o.side == ouch.CrossSide {
			o.open *= 2 // Each side is reported by itself.
		}
		d.byRef[r.Ref], d.byID[id] = o, o
	case ouch.Replaced:
		if o := d.byRef[r.OldRef]; o != nil {
			delete(d.byRef, r.OldRef)
			d.byRef[r.Ref], o.ref = o, r.Ref
		}
	}
	if o := d.byRef[r.Ref]; o != nil {
		d.follow(o, r)
	}
}

func (d *Desk) follow(o *order, r *ouch.Reply) {
	qty := book.Qty(r.Qty)
	report := Report{Time: r.Time.String(), ID: o.id, Symbol: o.symbol, Side: sideName(o.side), Qty: qty, Price: priceText(r.Price)}
	switch r.Type {
	case ouch.Accepted:
		report.Event, o.kind = "accepted", typeOf(r)
		report.nameType(o.kind)
	case ouch.Replaced, ouch.Modified:
		report.Event, o.open = "amended", qty
		report.nameType(o.kind)
	case ouch.Executed:
		report.Event, o.open = "trade", o.open-qty
		report.Side, report.Trade = o.trade(r)
		d.fills[keyOf(r)] = fill{o, qty, ouch.PriceOf(r.Price)}
	case ouch.Canceled:
		report.Event, report.Price, o.open = "cancelled", "", o.open-qty
		report.Reason, report.Message = r.Reason().String(), r.Reason().Message()
	default:
		return
	}
	open := o.open
	if o.side == ouch.CrossSide { // A cross is over with the command that entered it.
		open = 0
	}
	report.Open = &open
	d.report(report)
	if o.open <= 0 {
		delete(d.byRef, o.ref)
		if d.byID[o.id] == o {
			delete(d.byID, o.id)
		}
	}
}
