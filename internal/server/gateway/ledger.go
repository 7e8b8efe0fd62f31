package gateway

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/market"
)

// MaxUsers is how many users a journal can know: each takes two of the port numbers.
const MaxUsers = 1 << 15

// Ledger is the deterministic half of the gateway: an engine.Sink that turns the journal's records into each
// port's sequenced stream. It reads no clock and no configuration, so a recovery or a follower writes the same bytes.
type Ledger struct {
	rules market.RulesVersion // of the latest record

	store     *retransmit.Store
	day       book.Date
	partition uint8
	upgraded  bool

	Alarm Alarm

	users    []*user
	userName map[string]*user
	ports    []*port
	symbols  []symbol // by number
	numbers  map[market.Name]book.Symbol
	orders   orderTable
	memos    map[book.OrderID]string // of orders that may carry over to another day
	annexes  map[book.OrderID]*annex
	expiring map[book.OrderID]book.Time // the orders that expire at a time of today
	copies   [][]*port                  // by broker, its drop copies; nil if the market has none
	cross    crossTally

	written []*port // those whose streams grew in this batch
	request request
	packet  []byte
	options ouch.Options
	err     error
}

type user struct {
	name     string
	disabled bool
	ports    [2]*port
}

func (u *user) openOrders() int { return u.ports[0].orders.count + u.ports[1].orders.count }

// port is one space of Refs with its stream of replies.
type port struct {
	number   portNumber
	user     *user
	disabled bool        // by its own Disable message
	nextRef  [256]uint64 // by channel: one more than the last Ref taken
	orders   orderList
	stream   *retransmit.Log // nil before the first day
	written  bool

	asked    bool      // it has taken a Ref today
	routine  int       // how many of today's messages only mark the day
	past     []Day     // oldest first
	keepFrom book.Date // the first day that its client may still ask for

	// Of a FIX port.
	attended bool        // its last session has not been closed
	copyOf   book.Broker // whose drop copy it is, or zero
	preface  []byte      // the latest, with its expireAt
	expireAt book.Time
}

type symbol struct {
	name market.Name
	last book.Price // the last trade or else the previous close, at which an order without a limit is valued
}

// NewLedger returns the ledger of an empty journal.
func NewLedger(store *retransmit.Store) *Ledger {
	return &Ledger{
		store: store, userName: map[string]*user{}, numbers: map[market.Name]book.Symbol{},
		orders: orderTable{slots: map[book.OrderID]slot{}}, memos: map[book.OrderID]string{},
		annexes: map[book.OrderID]*annex{}, expiring: map[book.OrderID]book.Time{}, Alarm: Alarm{changed: make(chan struct{}, 1)},
		packet: make([]byte, 0, 2*ouch.MaxRequest), options: make(ouch.Options, 0, 2*ouch.MaxRequest),
	}
}

// Release implements engine.Sink.
func (l *Ledger) Release(r *engine.Record, events []market.Event) {
	l.rules = r.Rules
	asked := l.readNote(r)
	if r.NoteOnly && asked != nil {
		l.answerAlone(asked, r.Command.Time)
	}
	for i, answer := 0, answerIndex(events); i < len(events); i++ {
		switch e := &events[i]; {
		case i == answer && e.Kind == market.Done:
			l.done(r, e.Time)
		case i == answer && asked != nil:
			i += l.answer(asked, &r.Command, e, events[i+1:])
		default:
			l.report(e)
		}
	}
}

// Flush implements engine.Sink.
func (l *Ledger) Flush() error {
	for _, p := range l.written {
		p.written = false
	}
	l.written = l.written[:0]
	return l.err
}

// Close closes the streams.
func (l *Ledger) Close() error {
	var errs []error
	for _, p := range l.ports {
		if p.stream != nil {
			errs = append(errs, p.stream.Close())
			p.stream = nil
		}
	}
	return errors.Join(errs...)
}

// Session returns the name of the day's SoupBinTCP session.
func (l *Ledger) Session() string { return l.today().Session() }

func (l *Ledger) today() Day { return Day{Date: l.day, Partition: l.partition} }

// Symbol returns the number of a listed symbol.
func (l *Ledger) Symbol(name market.Name) (book.Symbol, bool) {
	number, ok := l.numbers[name]
	return number, ok
}

// Knows reports whether a user has its ports.
func (l *Ledger) Knows(name string) bool { return l.userName[name] != nil }

// answerIndex finds a command's answer behind the events of the schedule, or returns -1.
func answerIndex(events []market.Event) int {
	for i := range events {
		switch e := &events[i]; e.Kind {
		case book.Accepted, book.Rejected, book.Amended, market.Done:
			return i
		case book.Cancelled:
			if e.Reason == book.Requested || e.Reason == book.Disconnected || e.Reason == book.ByOperator {
				return i
			}
		}
	}
	return -1
}

// readNote acts on a record's note, and returns the client's request if that is what it holds.
func (l *Ledger) readNote(r *engine.Record) *request {
	note := r.Note
	switch {
	case len(note) == 0, note[0] == dayNote, note[0] == sweepNote, note[0] == breakNote:
	case note[0] == requestNote && l.request.decode(note) && int(l.request.port) < len(l.ports):
		asked := &l.request
		if asked.Type.TakesRef() {
			p := l.ports[asked.port]
			p.nextRef[asked.Channel()], p.asked = uint64(asked.Ref)+1, true
		}
		return asked
	case note[0] == userNote && len(l.users) < MaxUsers:
		if name := string(note[1:]); !l.Knows(name) {
			for _, p := range l.addUser(name).ports {
				l.openStream(p, r.Command.Time)
			}
		}
	case note[0] == enableNote && len(note) > 2 && l.Knows(string(note[2:])):
		l.userName[string(note[2:])].disabled = note[1] == 0
	case note[0] == upgradeNote && len(note) == 1:
		l.upgrade()
	case (note[0] == remarkNote || note[0] == interruptionNote) && l.remark(note, r.Command.Time):
	case note[0] == copyNote && l.setCopy(note):
	default:
		l.fail(fmt.Errorf("record %d has a note that this version cannot read", r.Seq))
	}
	return nil
}

func (l *Ledger) addUser(name string) *user {
	u := &user{name: name}
	for i := range u.ports {
		u.ports[i] = &port{number: portNumber(len(l.ports)), user: u}
		l.ports = append(l.ports, u.ports[i])
	}
	l.users, l.userName[name] = append(l.users, u), u
	return u
}

func (l *Ledger) addSymbol(number book.Symbol, s symbol) {
	for int(number) >= len(l.symbols) {
		l.symbols = append(l.symbols, symbol{})
	}
	l.symbols[number], l.numbers[s.name] = s, number
}

// done acts on a command of the operator that the market has carried out.
func (l *Ledger) done(r *engine.Record, now book.Time) {
	switch c := &r.Command; c.Kind {
	case market.List:
		l.addSymbol(c.Symbol, symbol{c.Listing().Name, c.Listing().PrevClose})
	case market.BreakTrade:
		l.breakTrade(r, now)
	case market.NewDay:
		l.endDay()
		l.day, l.partition = c.Day().Date, DaySettingsOf(r.Note).Partition
		for _, p := range l.ports {
			l.openStream(p, 0)
		}
	}
}

func (l *Ledger) endDay() {
	if l.upgraded {
		for _, p := range l.ports {
			l.shelve(p)
			for o := range l.orders.all(&p.orders) {
				a := l.annexOf(o)
				a.entered = cmp.Or(a.entered, l.day)
			}
		}
	}
	l.cross = crossTally{}
	clear(l.expiring)
	l.ResetAlarm(0, 0)
	l.fail(l.Close())
}

// openStream starts a port's day. Its Refs start again, above those of the orders that carried over.
func (l *Ledger) openStream(p *port, now book.Time) {
	if l.day == 0 {
		return
	}
	stream, err := l.store.Create(l.day, p.streamName(), 0)
	if err != nil {
		l.fail(err)
		return
	}
	p.stream, p.nextRef, p.disabled = stream, [256]uint64{}, false
	p.asked, p.attended, p.routine = false, false, 0
	l.sendSystem(p, now, ouch.StartOfDay)
	l.sendStart(p)
	for o := range l.orders.all(&p.orders) {
		p.nextRef[o.channel()] = max(p.nextRef[o.channel()], uint64(o.ref)+1)
		l.restate(o, now)
	}
}

func (l *Ledger) sendSystem(p *port, now book.Time, code byte) {
	p.routine++
	l.send(p, &ouch.Reply{Type: ouch.System, Time: now, Code: code})
}

func (l *Ledger) send(p *port, r *ouch.Reply) {
	l.sendPacket(p, r.Append(soup.Begin(l.packet[:0], soup.Sequenced)))
}

// sendPacket finishes a packet that was begun in l.packet, and adds it to a port's stream.
func (l *Ledger) sendPacket(p *port, packet []byte) {
	if p.stream == nil {
		return
	}
	l.packet = packet
	soup.Finish(l.packet)
	l.fail(p.stream.Append(l.packet))
	if !p.written {
		p.written, l.written = true, append(l.written, p)
	}
}

func (l *Ledger) fail(err error) {
	if l.err == nil {
		l.err = err
	}
}

func (l *Ledger) forget(o *order) {
	if o.detailed {
		delete(l.memos, o.id)
	}
	if o.annexed {
		delete(l.annexes, o.id)
		delete(l.expiring, o.id)
	}
	l.orders.remove(&l.ports[o.port()].orders, o)
}
