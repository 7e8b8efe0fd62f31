package fix

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/market"
)

// inFlightMax bounds the ClOrdIDs of requests that await their answers. Reached: read no more until they have them.
const inFlightMax = 4096

var duplicateID = &denial{ouch.Reason(book.DuplicateID), "duplicate_id: this ClOrdID has been used today; choose another"}

// decision is what becomes of a request: an entry, and with a request entry what the market is asked.
type decision struct {
	entry
	ouch     ouch.Request
	expireAt book.Time
}

// takeRequest carries out an application message. Each is answered through exactly one entry, so answers come in order.
func (s *session) takeRequest(m message) error {
	if _, known := requiredTags[m.msgType()]; !known {
		return s.rejectBusiness(m, "this market takes only messages of types D, F, G and H")
	}
	if s.user.DropCopy {
		return s.rejectBusiness(m, "a drop copy session takes no requests")
	}
	r := s.venue.read(m)
	if r.flaw != nil {
		return s.reject(m, r.flaw)
	}
	// What becomes of a request depends on the orders that it names, so it waits for the answers to earlier ones about them.
	ids := s.idsOf(r)
	for s.inDoubt(ids) {
		if err := s.settle(); err != nil {
			return err
		}
		ids = s.idsOf(r)
	}
	for _, id := range ids {
		s.inFlight[id] = s.issued + 1
	}
	d := s.decide(r, m)
	if d.kind != requestEntry {
		return s.journal(d.entry, gateway.Remark{Role: gateway.Response}, nil)
	}
	s.nextRef++
	asked := d.ouch.WithMemo(answerMemo)
	return s.journal(d.entry, gateway.Remark{Role: gateway.Preface, ExpireAt: d.expireAt}, &asked)
}

func (s *session) idsOf(r *request) []string {
	ids := []string{r.get(tagClOrdID)}
	if !changesOrder(r.message) {
		return ids
	}
	ids = append(ids, r.get(tagOrigClOrdID))
	s.sender.mu.Lock()
	defer s.sender.mu.Unlock()
	if named := s.sender.orders.byID[r.get(tagOrigClOrdID)]; named != nil {
		ids = append(ids, named.terms.get(tagClOrdID))
	}
	return ids
}

func (s *session) inDoubt(ids []string) bool {
	landed := s.sender.position().landed
	for _, id := range ids {
		if s.inFlight[id] > landed {
			return true
		}
	}
	// Until the logon has landed, the sender has not caught up with the user's orders.
	return landed == 0 || len(s.inFlight) >= inFlightMax
}

// decide follows the order state matrices of FIX. whole is the message with its header.
func (s *session) decide(r *request, whole message) decision {
	s.sender.mu.Lock()
	defer s.sender.mu.Unlock()
	orders, clOrdID := s.sender.orders, r.get(tagClOrdID)
	holder, named := orders.byID[clOrdID], orders.byID[r.get(tagOrigClOrdID)]
	// A change may go by its order's own id. That id then cannot show whether the change was seen before, and to
	// repeat one does no harm.
	ownID := changesOrder(r.message) && named != nil && holder == named &&
		(r.msgType() == msgCancel || clOrdID == r.get(tagOrigClOrdID))
	switch {
	case ownID && named.live():
	case r.msgType() == msgStatusRequest,
		whole.flag(tagPossResend) && (holder != nil || orders.refused[clOrdID] != nil || s.enteredEarlier(r)),
		whole.flag(tagPossDupFlag) && holder != nil:
		return decision{entry: entry{kind: statusEntry, message: r.message}}
	case holder != nil && !ownID:
		return refused(r, duplicateID)
	}
	switch {
	case r.refusal != nil:
		return refused(r, r.refusal)
	case r.msgType() == msgNewOrder:
		return s.decideOrder(r)
	case named == nil || !named.live():
		return refused(r, denialOf(book.UnknownOrder))
	case !r.names(named):
		return refused(r, wrongOrder)
	case r.msgType() == msgCancel:
		return decision{entry: entry{kind: requestEntry, message: r.message}, ouch: ouch.NewCancel(named.ref)}
	}
	after := r.replacing(named)
	if after.refusal != nil {
		return refused(r, after.refusal)
	}
	return decision{entry{kind: requestEntry, message: after.message}, r.amend(after, named.ref, s.nextRef), after.expireAt}
}

// enteredEarlier reports whether a new order is one of an earlier day whose answer the client may have missed. Many
// clients use the same ids every day, so the id alone does not tell. The sender's lock must be held.
func (s *session) enteredEarlier(r *request) bool {
	o := s.sender.orders.earlier[r.get(tagClOrdID)]
	if r.msgType() != msgNewOrder || o == nil || o.acceptedAt.before(s.confirmedAtLogon) {
		return false
	}
	return o.terms.get(tagSymbol) == r.get(tagSymbol) && s.venue.readTerms(o.terms).order == r.order
}

func (s *session) decideOrder(r *request) decision {
	switch {
	case !market.NameOf(r.get(tagSymbol)).Valid():
		return refused(r, denialOf(book.UnknownSymbol))
	case r.expireAt != 0 && r.order.Expire == s.venue.today && r.expireAt <= s.gateway.Now():
		return refused(r, &denial{ouch.Reason(book.BadExpiry), "bad_expiry: the ExpireTime has passed"})
	}
	return decision{entry{kind: requestEntry, message: r.message}, r.enter(s.nextRef), r.expireAt}
}

func refused(r *request, why *denial) decision {
	return decision{entry: entry{kind: refusalEntry, reason: why.reason, message: r.with(field{tagText, why.text})}}
}

func (s *session) rejectBusiness(m message, why string) error {
	const unsupportedMessageType = "3"
	return s.respond(m, message{
		{tagMsgType, msgBusinessReject}, {tagRefSeqNum, m.get(tagMsgSeqNum)}, {tagRefMsgType, m.msgType()},
		{tagBusinessRejectReason, unsupportedMessageType}, {tagText, why},
	})
}
