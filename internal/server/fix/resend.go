package fix

import (
	"fmt"
	"strconv"
	"time"

	"github.com/lastcall/lastcall/internal/server/gateway"
)

// resend sends a range of messages again, and a gap fill for each run of those that are not worth repeating.
type resend struct {
	*sender
	next, end int // the first number that is still to be covered, and the last
}

// answerResendRequest plays the stream again for the numbers asked. No message is stored, so any node can do it.
func (s *session) answerResendRequest(m message) error {
	if err := s.settle(); err != nil {
		return err
	}
	s.sender.sending.Lock()
	last := s.sender.last
	s.sender.sending.Unlock()
	r := &resend{s.sender, max(m.number(tagBeginSeqNo), 1), m.number(tagEndSeqNo)}
	switch {
	case r.next > last:
		return s.reject(m, &flaw{wrongValue, tagBeginSeqNo})
	case r.end != 0 && r.end < r.next:
		return s.reject(m, &flaw{wrongValue, tagEndSeqNo})
	}
	s.log.Info("FIX resend", "from", r.next, "to", r.end)

	r.sending.Lock()
	defer r.sending.Unlock()
	if r.end == 0 || r.end > r.last {
		r.end = r.last
	}
	// A client that began the day at 1 and lost some Logons can look like one that carries on with a gap. It gives itself
	// away by asking for everything, and must not be handed the earlier days' reports that it has had.
	var skipBefore position
	if s.mayHaveRestarted && r.next == 1 {
		skipBefore = s.confirmed
		if today := (position{s.history.today().Date, 1}); today.before(skipBefore) {
			skipBefore = today
		}
	}
	s.mayHaveRestarted = false

	logons, err := s.history.logonsSince(r.next)
	if err != nil {
		return err
	}
	if inherited := logons[0].sequence.inherited; r.next <= inherited && skipBefore == (position{}) {
		if err := r.fromStore(storePath(s.gateway.Dir, s.user.Name), inherited); err != nil {
			return err
		}
	}
	if err := r.fromStream(s.history, logons, newOrders(s.gateway.Config.Clock.Zone), skipBefore); err != nil {
		return err
	}
	return r.fillGap(r.end + 1)
}

func (r *resend) fromStore(path string, inherited int) error {
	store, err := readStore(path)
	if err != nil {
		return err
	}
	if store == nil || len(store.messages) != inherited {
		return fmt.Errorf("messages up to %d are only in the first release's store, and %s is not that one; "+
			"log on with ResetSeqNumFlag to get the reports from the journal", inherited, path)
	}
	for number := r.next; number <= min(inherited, r.end); number++ {
		m := store.message(number)
		firstSent, _ := parseTimestamp(m.get(tagSendingTime))
		if err := r.repeat(m, number, firstSent); err != nil {
			return err
		}
	}
	return nil
}

func (r *resend) fromStream(h history, logons []logon, orders *orders, skipBefore position) error {
	p := playback{orders, numberFrom(logons)}
	// The journal does not say when a message left, but that was no earlier than the session's latest entry before it.
	var firstSent time.Time
	err := h.walk(h.daysFor(logons[0]), func(day gateway.Day, record *record) error {
		m, number := p.next(day, record)
		for _, wall := range []time.Time{record.entry.wall, p.numbers.wall} {
			if wall.After(firstSent) {
				firstSent = wall
			}
		}
		switch {
		case number > r.end:
			return errEnough
		case number < r.next, record.at.before(skipBefore):
			return nil
		}
		return r.repeat(m, number, firstSent)
	})
	if err == errEnough {
		return nil
	}
	return err
}

func (r *resend) repeat(m message, number int, firstSent time.Time) error {
	switch m.msgType() {
	case msgHeartbeat, msgTestRequest, msgResendRequest, msgSequenceReset, msgLogout, msgLogon:
		return nil
	}
	if err := r.fillGap(number); err != nil {
		return err
	}
	r.next = number + 1
	return r.out.put(r.seal(m, number, firstSent))
}

// fillGap covers the numbers up to the one before to.
func (r *resend) fillGap(to int) error {
	if r.next >= to {
		return nil
	}
	gapFill := message{{tagMsgType, msgSequenceReset}, {tagGapFillFlag, "Y"}, {tagNewSeqNo, strconv.Itoa(to)}}
	return r.out.put(r.seal(gapFill, r.next, time.Now()))
}
