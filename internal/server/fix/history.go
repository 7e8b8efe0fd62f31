package fix

import (
	"context"
	"errors"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

// history reads a session's past from the streams of its port.
type history struct {
	ctx  context.Context
	port *gateway.FIXPort
}

func (h history) today() gateway.Day { return h.port.Days[len(h.port.Days)-1] }
func (h history) start() position    { return position{h.port.Days[0].Date, 1} }

// since returns the days from a date on, and so many before them.
func (h history) since(date book.Date, before int) []gateway.Day {
	days := h.port.Days
	first := slices.IndexFunc(days, func(d gateway.Day) bool { return d.Date >= date })
	return days[max(first-before, 0):]
}

// errEnough ends a walk early, and is no failure.
var errEnough = errors.New("enough")

// walk calls each for every record of some days.
func (h history) walk(days []gateway.Day, each func(gateway.Day, *record) error) error {
	for _, day := range days {
		if err := h.port.Read(day, h.visitor(day, each)); err != nil {
			return err
		}
	}
	return nil
}

// follow is walk for days that end with today, and waits for today's further records.
func (h history) follow(days []gateway.Day, each func(gateway.Day, *record) error) error {
	if err := h.walk(days[:len(days)-1], each); err != nil {
		return err
	}
	return h.port.Follow(h.ctx, h.visitor(h.today(), each))
}

func (h history) visitor(day gateway.Day, each func(gateway.Day, *record) error) func(*gateway.Record) error {
	r := &record{at: position{day: day.Date}}
	return func(stored *gateway.Record) (err error) {
		r.Record, r.at = stored, r.at.next()
		if r.entry, err = entryOf(stored); err != nil {
			return err
		}
		if h.ctx.Err() != nil {
			return context.Cause(h.ctx)
		}
		return each(day, r)
	}
}

// logon is a logon entry with its place.
type logon struct {
	entry
	at position
}

// logonsSince returns the logons from the last one that took a MsgSeqNum no higher than number, oldest first. If
// there is none such, it returns all.
func (h history) logonsSince(number int) (logons []logon, err error) {
	for _, day := range slices.Backward(h.port.Days) {
		var ofDay []logon
		err := h.walk([]gateway.Day{day}, func(_ gateway.Day, r *record) error {
			if r.entry.kind == logonEntry {
				ofDay = append(ofDay, logon{r.entry, r.at})
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		logons = append(ofDay, logons...)
		for i, l := range slices.Backward(ofDay) {
			if l.sequence.next <= number {
				return logons[i:], nil
			}
		}
	}
	return logons, nil
}

// numbering gives the records of a stream their MsgSeqNums.
//
// A Logon takes a number. The reports that were waiting for it take the next ones, although they stand before it in
// the stream. After them every report and session message takes one in its turn, until the connection or the day ends.
type numbering struct {
	logon          // the one that gives out numbers now
	later  []logon // those that will
	next   int
	unsent position // the first record that has had no chance of a number
	closed bool
}

func numberFrom(logons []logon) *numbering {
	first := logons[0]
	return &numbering{logon: first, later: logons[1:], next: first.sequence.next + 1, unsent: first.sequence.unsent, closed: first.closes()}
}

// take returns a record's number, or zero if it has none. It must be given every record in order.
func (n *numbering) take(r *record) (number int) {
	for len(n.later) > 0 && !r.at.before(n.later[0].sequence.unsent) {
		*n = *numberFrom(n.later)
	}
	if n.closed || r.at.before(n.unsent) || r.at.day > n.at.day {
		return 0
	}
	n.unsent = r.at.next()
	connected := n.at.before(r.at)
	n.closed = connected && r.entry.closes()
	ownMessage := connected && (r.entry.kind == sessionEntry || r.entry.kind == endEntry) && len(r.entry.message) > 0
	if !ownMessage && !r.isReport() {
		return 0
	}
	n.next++
	return n.next - 1
}

// standing is where a session stands between two connections.
type standing struct {
	sequence
	expected  int
	confirmed position
	lastLogon book.Date
}

// standingAfter returns where the last logon and all that followed have left the session.
func (h history) standingAfter(last logon) (standing, error) {
	s := standing{last.sequence, last.expected, last.confirmed, last.at.day}
	numbers := numberFrom([]logon{last})
	err := h.walk(h.since(last.sequence.unsent.day, 0), func(_ gateway.Day, r *record) error {
		numbers.take(r)
		switch {
		case r.at.before(last.at):
		case r.isAnswer():
			s.expected++
		case r.entry.expected != 0:
			s.expected, s.confirmed = r.entry.expected, r.entry.confirmed
		}
		return nil
	})
	s.next, s.unsent = numbers.next, numbers.unsent
	return s, err
}

// restarted returns the standing with both sides' numbers back at 1. Whatever the client is not known to have is
// sent again.
func (s standing) restarted(today book.Date) standing {
	s.sequence = sequence{next: 1, unsent: s.confirmed, repeats: later(s.repeats, s.unsent), began: today, keepFrom: s.confirmed.day}
	s.expected = 1
	return s
}

// find returns the place of the first record of some days that passes a test, or else that of the next record to come.
func (h history) find(days []gateway.Day, test func(*record) bool) (at position, found bool, err error) {
	err = h.walk(days, func(_ gateway.Day, r *record) error {
		if test(r) {
			at = r.at
			return errEnough
		}
		at = r.at.next()
		return nil
	})
	if err == errEnough {
		return at, true, nil
	}
	return at, false, err
}
