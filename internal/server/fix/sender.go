package fix

import (
	"strconv"
	"sync"
	"time"

	"github.com/lastcall/lastcall/internal/server/gateway"
)

// envelope is what every message to a client has in common.
type envelope struct {
	dialect
	ourCompID, theirCompID string // as the client spells them
}

// seal gives a message its header. firstSent is zero unless the message is being sent again.
func (e envelope) seal(m message, number int, firstSent time.Time) []byte {
	now := time.Now().UTC()
	out := append(make(message, 0, len(m)+8), message{
		m.echo(tagMsgType), {tagMsgSeqNum, strconv.Itoa(number)}, {tagSenderCompID, e.ourCompID},
		{tagSendingTime, now.Format(timestampLayout)}, {tagTargetCompID, e.theirCompID},
	}...)
	if !firstSent.IsZero() {
		if firstSent.After(now) { // Another node's clock may be ahead.
			firstSent = now
		}
		out = append(out, field{tagPossDupFlag, "Y"}, field{tagOrigSendingTime, firstSent.UTC().Format(timestampLayout)})
	}
	m = e.fit(m)
	for _, inHeader := range []bool{true, false} {
		for _, f := range m {
			if headerTags[f.tag] == inHeader && !(inHeader && out.has(f.tag)) {
				out = append(out, f)
			}
		}
	}
	return out.frame(e.version)
}

// playback turns records into the messages that they stand for, with their numbers. What is sent for the first time and
// what is sent again both come from one, so they cannot differ.
type playback struct {
	orders  *orders
	numbers *numbering
}

// daysFor returns the days to play for a logon's messages. The one before tells the status of yesterday's orders.
func (h history) daysFor(l logon) []gateway.Day { return h.since(l.sequence.unsent.day, 1) }

// next returns a record's message and number, or a number of zero.
func (p playback) next(day gateway.Day, r *record) (message, int) {
	m, number := p.orders.apply(day, r), p.numbers.take(r)
	switch {
	case number == 0:
		return nil, 0
	case !r.isReport():
		return r.entry.message, number
	case r.at.before(p.numbers.sequence.repeats):
		return m.with(field{tagPossResend, "Y"}), number
	}
	return m, number
}

// sender sends a connection's messages as their records come out of the journal.
type sender struct {
	envelope
	out *outbox

	advanced chan struct{} // signalled when landed has grown
	done     chan struct{} // closed after the connection's last message

	sending sync.Mutex // keeps new messages out of the middle of a resend
	last    int        // the MsgSeqNum that was last sent

	mu sync.Mutex
	playback
	progress
}

// progress is how far a sender has come.
type progress struct {
	landed     int      // how many of the session's entries have been played, from its logon on
	sent       position // all before this has been put in the outbox
	lastReport position // the same, up to the last report only
}

func newSender(e envelope, out *outbox, l logon, zone *time.Location) *sender {
	unsent := l.sequence.unsent
	return &sender{
		envelope: e, out: out, advanced: make(chan struct{}, 1), done: make(chan struct{}),
		playback: playback{newOrders(zone), numberFrom([]logon{l})}, progress: progress{sent: unsent, lastReport: unsent},
	}
}

// run sends all that follows the Logon, and returns nil after the connection's last entry.
func (s *sender) run(h history) error {
	defer close(s.done)
	logon := s.numbers.logon
	err := h.follow(h.daysFor(logon), func(day gateway.Day, r *record) error {
		m, number := s.play(day, r)
		if number != 0 {
			if err := s.send(m, number); err != nil {
				return err
			}
		}
		s.advance(r, logon.at)
		if s.numbers.closed {
			return errEnough
		}
		return nil
	})
	if err == errEnough {
		return nil
	}
	return err
}

func (s *sender) play(day gateway.Day, r *record) (message, int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.next(day, r)
}

func (s *sender) send(m message, number int) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	s.last = number
	return s.out.put(s.seal(m, number, time.Time{}))
}

func (s *sender) advance(r *record, logonAt position) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sent = s.numbers.unsent
	if r.isReport() {
		s.lastReport = s.sent
	}
	// A request has landed only with its answer.
	if !r.at.before(logonAt) && (r.isAnswer() || r.entry.kind != noEntry && r.entry.kind != requestEntry) {
		s.landed++
		select {
		case s.advanced <- struct{}{}:
		default:
		}
	}
}

func (s *sender) position() progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.progress
}
