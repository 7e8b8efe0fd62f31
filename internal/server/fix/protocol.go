package fix

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"time"
)

// This file is the FIX session protocol, from the Logon on.

const (
	tick         = 100 * time.Millisecond // the grain of heartbeats and time limits
	earlyMax     = 16 << 20               // bytes that may arrive beyond a gap; above: end the session
	testReqIDMax = 3200                   // Its echo must fit in a remark.
)

func errTooLow(expected, number int) error {
	return fmt.Errorf("MsgSeqNum too low, expecting %d but received %d", expected, number)
}

func logoutOf(text string) message {
	return message{{tagMsgType, msgLogout}}.with(field{tagText, clip(text, 400)})
}

// take acts on a message. An error ends the session, with a Logout that gives it.
func (s *session) take(m received) error {
	number := m.number(tagMsgSeqNum)
	switch {
	case m.version != s.version:
		return fmt.Errorf("BeginString is not %s", s.version)
	case number < 0:
		return errors.New("MsgSeqNum is missing, or is not a number")
	}
	if bad := s.checkCompIDs(m.message); bad != nil {
		if number == s.expected {
			s.expected++
		}
		return errors.Join(s.reject(m.message, bad), bad)
	}
	var err error
	switch {
	case m.msgType() == msgLogon && m.flag(tagResetSeqNumFlag):
		return s.logOnAgain(m)
	case m.msgType() == msgSequenceReset && !m.flag(tagGapFillFlag): // Its own number does not count.
		err = s.act(m.message)
	case number < s.expected && m.flag(tagPossDupFlag):
		if bad := checkResent(m.message); bad != nil {
			return s.reject(m.message, bad)
		}
	case number < s.expected:
		return errTooLow(s.expected, number)
	case number > s.expected:
		return s.takeEarly(m, number)
	default:
		s.expected++
		err = s.act(m.message)
	}
	if err != nil {
		return err
	}
	return s.catchUp()
}

func (s *session) checkCompIDs(m message) *flaw {
	for _, own := range (message{{tagSenderCompID, s.theirCompID}, {tagTargetCompID, s.ourCompID}}) {
		if m.has(own.tag) && m.get(own.tag) != own.value {
			return &flaw{wrongCompID, own.tag}
		}
	}
	return nil
}

// checkResent checks the header of a message that may have been sent before.
func checkResent(m message) *flaw {
	if !m.flag(tagPossDupFlag) || m.msgType() == msgSequenceReset {
		return nil
	}
	first, ok := parseTimestamp(m.get(tagOrigSendingTime))
	now, stamped := parseTimestamp(m.get(tagSendingTime))
	switch {
	case !m.has(tagOrigSendingTime):
		return &flaw{missingTag, tagOrigSendingTime}
	case !ok:
		return &flaw{wrongFormat, tagOrigSendingTime}
	case stamped && first.After(now):
		return &flaw{wrongTime, tagOrigSendingTime}
	}
	return nil
}

func (s *session) flawOf(m message) *flaw {
	if bad := m.check(); bad != nil {
		return bad
	}
	if bad := m.checkType(); bad != nil || !s.strict {
		return bad
	}
	return m.checkStrictly()
}

// act carries out a message whose turn has come.
func (s *session) act(m message) error {
	if bad := s.flawOf(m); bad != nil {
		return s.reject(m, bad)
	}
	switch m.msgType() {
	case msgHeartbeat:
		return s.takeReceipt(m.get(tagTestReqID))
	case msgTestRequest:
		if len(m.get(tagTestReqID)) > testReqIDMax {
			return s.reject(m, &flaw{wrongValue, tagTestReqID})
		}
		return s.respond(m, message{{tagMsgType, msgHeartbeat}, m.echo(tagTestReqID)})
	case msgResendRequest:
		return s.answerResendRequest(m)
	case msgSequenceReset:
		if m.number(tagNewSeqNo) < s.expected {
			return s.reject(m, &flaw{wrongValue, tagNewSeqNo})
		}
		s.skipTo(m.number(tagNewSeqNo))
		return nil
	case msgReject, msgBusinessReject:
		s.log.Warn("the FIX client rejected a message", "number", m.number(tagRefSeqNum), "tag", m.number(tagRefTagID), "text", clip(m.get(tagText), 200))
		return nil
	case msgLogout:
		return s.answerLogout(m)
	case msgLogon:
		return errors.New("a second Logon must have ResetSeqNumFlag")
	}
	return s.takeRequest(m)
}

// reject answers a message that breaks the session's rules. One from the future also ends the session.
func (s *session) reject(m message, bad *flaw) error {
	reject := message{
		{tagMsgType, msgReject}, {tagRefSeqNum, strconv.Itoa(m.number(tagMsgSeqNum))}, {tagRefMsgType, clip(m.msgType(), valueMax)},
		{tagSessionRejectReason, strconv.Itoa(int(bad.reason))}, {tagText, bad.Error()},
	}
	if bad.tag != 0 {
		reject = append(reject, field{tagRefTagID, strconv.Itoa(int(bad.tag))})
	}
	if err := s.respond(m, reject); err != nil || bad.reason != wrongTime {
		return err
	}
	return bad
}

// gap holds what has arrived ahead of its turn.
type gap struct {
	early   map[int]received // by MsgSeqNum; empty for one that has been acted on already
	size    int
	askedAt time.Time
}

// takeEarly takes a message that shows a gap before it.
func (s *session) takeEarly(m received, number int) error {
	// These two cannot wait: the client may fill our gap only once we have filled its own, or never.
	if m.msgType() != msgResendRequest && m.msgType() != msgLogout {
		return s.keepForLater(m, number)
	}
	if err := s.act(m.message); err != nil {
		return err
	}
	return s.keepForLater(received{size: m.size}, number)
}

func (s *session) keepForLater(m received, number int) error {
	isNew := len(s.gap.early) == 0
	if isNew {
		s.gap = gap{early: map[int]received{}}
	}
	s.gap.early[number] = m
	s.gap.size += m.size
	switch {
	case s.gap.size > earlyMax:
		return fmt.Errorf("it goes on sending without filling the gap at %d", s.expected)
	case isNew:
		return s.askForResend()
	}
	return nil
}

func (s *session) askForResend() error {
	s.gap.askedAt = time.Now()
	return s.say(message{{tagMsgType, msgResendRequest}, {tagBeginSeqNo, strconv.Itoa(s.expected)}, {tagEndSeqNo, "0"}})
}

// catchUp acts on the early messages whose turn has come.
func (s *session) catchUp() error {
	if len(s.gap.early) == 0 {
		return nil
	}
	for m, ok := s.gap.early[s.expected]; ok; m, ok = s.gap.early[s.expected] {
		delete(s.gap.early, s.expected)
		s.expected++
		if m.message == nil {
			continue
		}
		if err := s.act(m.message); err != nil {
			return err
		}
	}
	return nil
}

// skipTo moves the expected number on, and forgets the early messages that it passes over.
func (s *session) skipTo(number int) {
	s.expected = number
	maps.DeleteFunc(s.gap.early, func(early int, _ received) bool { return early < number })
}

// receipt is a TestRequest that awaits its Heartbeat. A client answers in sequence, so that proves that it has all that
// was sent before.
type receipt struct {
	id      string
	covers  position
	askedAt time.Time
	// owedSince is when the client was first seen to have reports that it has not confirmed.
	owedSince time.Time
}

func (s *session) askForReceipt(now time.Time) error {
	s.receipt = receipt{id: "T" + strconv.Itoa(s.issued), covers: s.sender.position().sent, askedAt: now}
	return s.say(message{{tagMsgType, msgTestRequest}, {tagTestReqID, s.receipt.id}})
}

func (s *session) takeReceipt(id string) error {
	if id == "" || id != s.receipt.id {
		return nil
	}
	s.confirmed, s.receipt = later(s.confirmed, s.receipt.covers), receipt{}
	return s.say(nil) // It says nothing to the client, but the journal has the news.
}

// keepAlive does what is due by the clock.
func (s *session) keepAlive(now time.Time) error {
	patience := s.heartbeat + s.heartbeat/5 // for the way here
	unconfirmed := s.receipt.id == "" && s.confirmed.before(s.sender.position().lastReport)
	if unconfirmed && s.receipt.owedSince.IsZero() {
		s.receipt.owedSince = now
	}
	switch silence := now.Sub(s.heardAt); {
	case silence > 2*patience:
		return errors.New("no answer to a TestRequest: the session has timed out")
	case silence > patience && s.receipt.askedAt.Before(s.heardAt), unconfirmed && now.Sub(s.receipt.owedSince) > s.heartbeat:
		return s.askForReceipt(now)
	case len(s.gap.early) > 0 && now.Sub(s.gap.askedAt) > patience: // The resend may have been garbled in its turn.
		return s.askForResend()
	case min(now.Sub(s.out.lastPut()), now.Sub(s.issuedAt)) > s.heartbeat-tick:
		return s.say(message{{tagMsgType, msgHeartbeat}})
	}
	return nil
}

// answerLogout answers the client's Logout, after all that its requests have caused.
func (s *session) answerLogout(m message) error {
	sent := s.sender.position().sent
	if err := s.closeWith(logoutOf("").with(m.returnRoute()...)); err != nil {
		return err
	}
	defer time.AfterFunc(writeTimeout, s.abandon).Stop()
	if err := s.awaitLastMessage(); err != nil {
		return err
	}
	return s.afterLogout(m, sent)
}

// afterLogout takes an exchange of Logouts for a receipt of what was sent before the client's. One with a Text
// may be a complaint, and confirms nothing.
func (s *session) afterLogout(m message, sent position) error {
	if !m.has(tagText) {
		s.confirmed = later(s.confirmed, sent)
	}
	if err := s.closeWith(nil); err != nil {
		return err
	}
	return errLoggedOut
}

// dismiss logs the client out, and gives it a moment to answer. Requests that cross the Logout are not taken, so the
// client is asked for them after its next Logon.
func (s *session) dismiss(why string, arrivals <-chan arrival) error {
	if err := s.closeWith(logoutOf(why)); err != nil {
		return err
	}
	if err := s.awaitLastMessage(); err != nil {
		return err
	}
	sent := s.sender.position().sent
	for grace := time.After(logoutGrace); ; {
		select {
		case a := <-arrivals:
			switch {
			case a.err != nil:
				return errLoggedOut
			case a.msgType() == msgResendRequest: // It lacks something, and will answer the Logout all the same.
				sent = position{}
			case a.msgType() == msgLogout:
				if a.number(tagMsgSeqNum) == s.expected {
					s.expected++
				}
				return s.afterLogout(a.message, sent)
			}
		case <-grace:
			return errLoggedOut
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		}
	}
}
