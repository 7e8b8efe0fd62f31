package fix

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

const heartbeatMax = 3600 // seconds; above: refuse the logon

// checkLogon checks what a Logon asks for, once it is known to be a user's.
func checkLogon(m message) error {
	heartbeat := m.number(tagHeartBtInt)
	switch {
	case m.number(tagMsgSeqNum) < 1:
		return fmt.Errorf("MsgSeqNum must be from 1 to %d", math.MaxInt32)
	case heartbeat < 1 || heartbeat > heartbeatMax:
		return fmt.Errorf("HeartBtInt must be from 1 to %d", heartbeatMax)
	case m.has(tagEncryptMethod) && m.number(tagEncryptMethod) != 0:
		return errors.New("EncryptMethod must be 0")
	case m.has(tagReportsFrom) && (!book.Date(m.number(tagReportsFrom)).Valid() || !m.flag(tagResetSeqNumFlag)):
		return fmt.Errorf("tag %d must be a date as YYYYMMDD, and needs ResetSeqNumFlag", tagReportsFrom)
	}
	return nil
}

// standing finds where the session stands.
func (s *session) standing() (standing, error) {
	h := s.history
	logons, err := h.logonsSince(math.MaxInt)
	if err != nil {
		return standing{}, err
	}
	if len(logons) > 0 {
		return h.standingAfter(logons[0])
	}

	// The journal has no logon yet, but the first release may have had some.
	upgradedAt, _, err := h.find(h.port.Days, func(r *record) bool { return r.Kind == gateway.StartRecord })
	if err != nil {
		return standing{}, err
	}
	store, err := readStore(storePath(s.gateway.Dir, s.user.Name))
	if err != nil {
		return standing{}, err
	}
	if store == nil {
		fresh := standing{sequence: sequence{repeats: upgradedAt}, confirmed: h.start()}
		return fresh.restarted(h.today().Date), nil
	}
	inherited := store.standing(h.start(), upgradedAt)
	if s.gateway.Config.Cluster != nil { // Another node may have sent more.
		inherited.repeats = upgradedAt
	}
	return inherited, nil
}

// startsAnew reports whether a Logon starts both sequences again. A client may do that without saying so when it
// changes its version, which to FIX is another session. It may also on a new trading day, as is the custom, until it has
// sent a request. Its first Logons may have gone astray, so any number that is too low counts.
func (s *session) startsAnew(m message, st standing) (bool, error) {
	today := s.history.today()
	switch {
	case m.flag(tagResetSeqNumFlag):
		return true, nil
	case m.number(tagMsgSeqNum) >= st.expected:
		return false, nil
	case st.version != versionNumbers[s.version]:
		return true, nil
	case st.began == today.Date:
		return false, nil
	}
	_, asked, err := s.history.find([]gateway.Day{today}, func(r *record) bool { return r.entry.kind == requestEntry })
	return !asked, err
}

// logOn answers a Logon that has passed checkLogon, and starts to send what the client is owed.
func (s *session) logOn(m received) error {
	st, err := s.standing()
	if err != nil {
		return err
	}
	st.confirmed = later(st.confirmed, s.confirmed)
	anew, err := s.startsAnew(m.message, st)
	if err != nil {
		return err
	}
	today, number := s.history.today().Date, m.number(tagMsgSeqNum)
	if m.has(tagReportsFrom) {
		from := later(s.history.start(), position{book.Date(m.number(tagReportsFrom)), 1})
		if from.before(st.confirmed) {
			st.confirmed = from
		}
	}
	if anew {
		st = st.restarted(today)
	}
	st.version = versionNumbers[s.version]
	s.expected, s.confirmed, s.confirmedAtLogon = st.expected, st.confirmed, st.confirmed
	s.heartbeat = time.Duration(m.number(tagHeartBtInt)) * time.Second
	s.mayHaveRestarted = !anew && st.lastLogon < today && number > st.expected

	answer := message{{tagMsgType, msgLogon}, {tagEncryptMethod, "0"}, {tagHeartBtInt, strconv.Itoa(m.number(tagHeartBtInt))}}
	var refusal error
	switch {
	case number < s.expected:
		refusal = errTooLow(s.expected, number)
		answer = logoutOf(refusal.Error())
	case number == s.expected:
		s.expected++
	}
	if m.flag(tagResetSeqNumFlag) {
		answer = append(answer, field{tagResetSeqNumFlag, "Y"})
	}
	if err := s.open(entry{kind: logonEntry, sequence: st.sequence, message: append(answer, m.returnRoute()...)}); err != nil {
		return err
	}
	if number > s.expected {
		return s.keepForLater(received{}, number)
	}
	return refusal
}

// open journals the answer to a Logon, and sends it once it is in the stream.
func (s *session) open(e entry) error {
	today := s.history.today()
	end := position{today.Date, s.port.NextRecord()}
	s.sender, s.issued, s.closed, s.receipt, s.gap = nil, 0, false, receipt{}, gap{}
	s.inFlight = map[string]int{}
	if err := s.journal(e, gateway.Remark{Role: gateway.Opening, KeepFrom: e.sequence.keepFrom}, nil); err != nil {
		return err
	}
	var landed logon
	err := s.history.follow([]gateway.Day{today}, func(_ gateway.Day, r *record) error {
		if r.entry.kind != logonEntry || r.at.before(end) {
			return nil
		}
		landed = logon{r.entry, r.at}
		return errEnough
	})
	if err != errEnough {
		return err
	}
	sender := newSender(s.envelope, s.out, landed, s.gateway.Config.Clock.Zone)
	if err := sender.send(e.message, e.sequence.next); err != nil {
		return err
	}
	s.sender = sender
	s.spawn(func() error { return sender.run(s.history) })
	return nil
}

// logOnAgain takes a Logon in the middle of a connection, which must be a reset.
func (s *session) logOnAgain(m received) error {
	if bad := m.check(); bad != nil {
		return s.reject(m.message, bad)
	}
	if err := checkLogon(m.message); err != nil {
		return err
	}
	if err := s.closeWith(nil); err != nil {
		return err
	}
	if err := s.awaitLastMessage(); err != nil {
		return err
	}
	s.confirmed = s.sender.position().sent // The client reads all that before it comes to our Logon.
	return s.logOn(m)
}
