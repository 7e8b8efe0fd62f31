package fix

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/quickfixgo/quickfix"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/config"
	"github.com/lastcall/lastcall/internal/ouch"
	"github.com/lastcall/lastcall/internal/soup"
	"github.com/lastcall/lastcall/market"
)

const pendingMax = 4096 // requests that await an answer; reached: read no more of the client's

// translator joins one FIX connection to the user's OUCH port. It reads the port's whole day, which rebuilds its
// orders, and reports each reply that the store does not yet cover.
//
// take and finish run on quickfix's goroutine, and run on its own.
type translator struct {
	session    *session
	link       *soup.Client
	day        [10]byte
	replicated bool
	started    bool // only quickfix's goroutine uses it
	hungUp     atomic.Bool

	mu      sync.Mutex
	changed *sync.Cond
	ended   bool
	orders  *orders
	nextRef ouch.Ref     // zero until the day so far has been read
	pending []requestKey // in the order in which they will be answered
	query   string       // the memo of the account query that is awaited
	stale   bool         // a request has gone out since the last query
	seen    map[requestKey]bool
	seenIDs map[string]bool
}

func newTranslator(g *Gateway, s *session) (*translator, error) {
	conn, err := g.Dial()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(g.closing, logonTimeout)
	defer cancel()
	link, err := soup.Open(ctx, conn, soup.Login{User: s.user.Name, Password: s.user.Password.Reveal(), Next: 1})
	if err != nil {
		return nil, err
	}
	t := &translator{
		session: s, link: link, replicated: g.Config.Cluster != nil, orders: newOrders(link.Session(), g.Config.Clock.Zone),
		stale: true, seen: map[requestKey]bool{}, seenIDs: map[string]bool{},
	}
	t.changed = sync.NewCond(&t.mu)
	copy(t.day[:], link.Session())
	t.mu.Lock()
	defer t.mu.Unlock()
	t.ask()
	return t, nil
}

// startDay lets a client start a new trading day from MsgSeqNum 1, as is the custom, or carry its numbers on.
func (t *translator) startDay(msgSeqNum int) error {
	isNew := false
	t.session.update(func(p *progress) {
		if isNew = p.reported.session != t.day; isNew {
			p.reported = cursor{session: t.day}
		}
	})
	if isNew && msgSeqNum == 1 && t.session.NextSenderMsgSeqNum() > 1 {
		return t.session.Reset()
	}
	return nil
}

func (t *translator) hangUp() {
	t.hungUp.Store(true)
	t.link.Close()
}

// run reports replies until the link ends, and says why unless hangUp ended it.
func (t *translator) run(awaitRoom func()) error {
	var reported uint64
	t.session.update(func(p *progress) { reported = p.reported.reply })
	var err error
	for reply := new(ouch.Reply); err == nil && !t.hungUp.Load(); awaitRoom() {
		number := t.link.Next()
		var message []byte
		// What the hang-up itself causes, such as cancels on disconnect, is left for the next connection to report.
		if message, err = t.link.Receive(); err == nil && !t.hungUp.Load() {
			if err = reply.Decode(message); err == nil {
				err = t.pass(reply, number, number > reported)
			}
		}
	}
	t.mu.Lock()
	t.ended = true
	t.mu.Unlock()
	t.changed.Broadcast()
	switch {
	case t.hungUp.Load():
		return nil
	case errors.Is(err, soup.ErrEnded):
		return errors.New("the trading day is over")
	}
	return fmt.Errorf("this server has stopped taking orders: %w", err)
}

// pass applies one reply, and reports it if it is new to the client.
func (t *translator) pass(r *ouch.Reply, number uint64, isNew bool) error {
	t.mu.Lock()
	defer t.changed.Broadcast()
	defer t.mu.Unlock()
	if query, _ := r.Memo(); r.Type == ouch.NextRef && query == t.query {
		t.query, t.nextRef = "", max(t.nextRef, r.Ref, 1)
	}
	m, isAnswer := memoOf(r)
	if isAnswer && !r.Carried() {
		t.seen[m.key()], t.seenIDs[m.clOrdID] = true, true
		if len(t.pending) > 0 && t.pending[0] == m.key() {
			t.pending = t.pending[1:]
		}
	}
	report := t.orders.apply(r, m, number)
	if report == nil || !isNew {
		return nil
	}
	if t.replicated && t.nextRef == 0 { // Another node may have sent it.
		report.Header.SetBool(tagPossResend, true)
	}
	return t.session.send(report, func(p *progress) {
		p.reported.reply = number
		t.note(p)
	})
}

func (t *translator) note(p *progress) {
	if p.unanswered = 0; len(t.pending) > 0 {
		p.unanswered = t.pending[0].msgSeqNum
	}
}

// take carries out an application message.
func (t *translator) take(m *quickfix.Message) quickfix.MessageRejectError {
	r, invalid := readRequest(m)
	if invalid != nil {
		return invalid
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.await(func() bool { return t.nextRef != 0 && len(t.pending) < pendingMax })
	possDup, _ := m.Header.GetBool(tagPossDupFlag)
	possResend, _ := m.Header.GetBool(tagPossResend)
	if possResend || t.plan(r) != nil || t.inDoubt(r) {
		t.settle()
	}
	switch refusal := t.plan(r); {
	case t.ended:
		t.hold(r)
	case possDup && t.seen[r.key()], possResend && t.seenIDs[r.clOrdID] && r.msgType != msgStatusRequest:
		// It was carried out before, and its reports are in the stream.
	case refusal != nil || r.msgType == msgStatusRequest:
		// If the store fails, so does the next flush, which cuts the client off.
		t.session.send(t.orders.answer(r, refusal), func(p *progress) { p.taken = r.msgSeqNum })
	default:
		out := t.orders.translate(r, t.nextRef)
		t.nextRef++
		t.hold(r)
		t.write(out)
	}
	return nil
}

// plan returns why a request cannot go to the market, as things stand.
func (t *translator) plan(r *request) *denial {
	named, holder := t.orders.named(r), t.orders.byID[r.clOrdID]
	switch {
	case r.refusal != nil:
		return r.refusal
	case r.msgType == msgNewOrder && !market.NameOf(r.symbol).Valid():
		return denialOf(book.UnknownSymbol)
	case r.msgType != msgNewOrder && (named == nil || r.msgType != msgStatusRequest && !named.live()):
		return denialOf(book.UnknownOrder)
	case holder != nil && holder != named && holder.live() && holder.clOrdID == r.clOrdID:
		return denialOf(book.DuplicateID)
	case named != nil && !r.fits(named):
		return &denial{ouch.TermsChanged, "wrong_order: the Symbol, Side or OrdType is not that of the order; only its price and quantity can change"}
	}
	return nil
}

// inDoubt reports whether a request depends on the answer to one that is under way.
func (t *translator) inDoubt(r *request) bool {
	named := t.orders.named(r)
	return r.msgType == msgStatusRequest || named != nil && named.changing ||
		slices.ContainsFunc(t.pending, func(k requestKey) bool { return k.clOrdID == r.clOrdID || k.clOrdID == r.origClOrdID })
}

// hold keeps the stored MsgSeqNum from passing a request until it is answered.
func (t *translator) hold(r *request) {
	t.pending, t.stale = append(t.pending, r.key()), true
	t.session.update(func(p *progress) {
		p.taken = r.msgSeqNum
		t.note(p)
	})
}

// write lets go of the lock meanwhile, so that replies go on being read.
func (t *translator) write(r ouch.Request) {
	t.mu.Unlock()
	defer t.mu.Lock()
	if t.link.Send(r.Append(nil)) != nil {
		t.link.Close() // run then ends, and the request stays unanswered.
	}
}

// ask sends an account query, whose answer follows all that earlier requests caused.
func (t *translator) ask() {
	t.query, t.stale = "fix "+config.RandomSecret(16).Reveal(), false
	t.write(ouch.Request{Type: ouch.AccountQuery}.WithMemo(t.query))
}

func (t *translator) await(done func() bool) {
	for !done() && !t.ended {
		t.changed.Wait()
	}
}

func (t *translator) settle() {
	if t.stale {
		t.ask()
	}
	t.await(func() bool { return t.query == "" })
}

// finish waits a while for the reports of all requests so far.
func (t *translator) finish() {
	if !t.started {
		return
	}
	defer time.AfterFunc(writeTimeout, t.hangUp).Stop()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.await(func() bool { return t.nextRef != 0 })
	t.settle()
}
