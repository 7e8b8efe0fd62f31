package fix

import (
	"cmp"
	"encoding/binary"
	"errors"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

// position is a place in the streams of a FIX port: a record's number within its day, from 1.
type position struct {
	day    book.Date
	record int
}

func (p position) before(other position) bool {
	return cmp.Or(cmp.Compare(p.day, other.day), cmp.Compare(p.record, other.record)) < 0
}

func (p position) next() position { return position{p.day, p.record + 1} }

func later(a, b position) position {
	if a.before(b) {
		return b
	}
	return a
}

// entry is one step of a session, as it is journaled. Nothing is sent to a client unless it is an entry or a reply in
// the port's stream, so the stream alone says which message has which MsgSeqNum.
type entry struct {
	kind entryKind
	wall time.Time // when it was made
	// expected is the client's next MsgSeqNum. In a request it is the request's own, which counts as taken only once
	// the answer is in the stream.
	expected  int
	confirmed position    // the client is known to have all reports before this
	reason    ouch.Reason // of a refusal
	sequence  sequence    // of a logon
	message   message
}

// entryKind says what an entry's message is. The numbers are stored.
type entryKind uint8

const (
	noEntry      entryKind = iota // the record is not a remark
	logonEntry                    // the answer to a Logon: ours, or a Logout
	sessionEntry                  // a message that means something only under its MsgSeqNum, such as a Heartbeat or a Reject
	requestEntry                  // a request's followed fields; the next answer in the stream is its own
	refusalEntry                  // a request that was refused here, with the Text that says why
	statusEntry                   // a request that is answered with its order's status
	endEntry                      // the connection's last; it has a Logout, or no message
)

// sequence is where a Logon found the numbering of our messages. It needs nothing earlier to be understood.
type sequence struct {
	next      int       // the MsgSeqNum of the answer to the Logon
	unsent    position  // reports from here on take the numbers after it
	repeats   position  // reports before this may have been sent under other numbers
	began     book.Date // the day on which the numbers last started from 1
	keepFrom  book.Date // the first day that has a report with a number of this sequence
	inherited int       // so many of its first messages are in the first release's store
	version   int       // of the latest Logon's BeginString: 42 or 44
}

const entryVersion = 1

var errEntry = errors.New("a FIX session's entry in the journal is damaged, or of a later version")

// encode gives the version and the numbers as varints, and then the message's fields.
func (e *entry) encode() []byte {
	numbers := []int{entryVersion, int(e.kind), int(e.wall.UnixMilli()), e.expected, int(e.confirmed.day), e.confirmed.record, int(e.reason)}
	if s := &e.sequence; e.kind == logonEntry {
		numbers = append(numbers, s.next, int(s.unsent.day), s.unsent.record, int(s.repeats.day), s.repeats.record,
			int(s.began), int(s.keepFrom), s.inherited, s.version)
	}
	text := make([]byte, 0, 256)
	for _, n := range numbers {
		text = binary.AppendUvarint(text, uint64(n))
	}
	return e.message.appendFields(text)
}

// entryOf returns the entry that a record holds, if it is a remark.
func entryOf(r *gateway.Record) (entry, error) {
	if r.Kind != gateway.RemarkRecord {
		return entry{}, nil
	}
	text := r.Remark.Text
	if len(text) == 0 { // an interruption
		return entry{kind: endEntry}, nil
	}
	damaged := false
	number := func() int {
		n, size := binary.Uvarint(text)
		text, damaged = text[max(size, 0):], damaged || size <= 0
		return int(n)
	}
	date := func() book.Date { return book.Date(number()) }
	version := number()
	e := entry{
		kind: entryKind(number()), wall: time.UnixMilli(int64(number())), expected: number(),
		confirmed: position{date(), number()}, reason: ouch.Reason(number()),
	}
	if e.kind == logonEntry {
		e.sequence = sequence{
			next: number(), unsent: position{date(), number()}, repeats: position{date(), number()},
			began: date(), keepFrom: date(), inherited: number(), version: number(),
		}
	}
	if damaged || version != entryVersion || e.kind == noEntry || e.kind > endEntry {
		return entry{}, errEntry
	}
	e.message = parseFields(string(text))
	return e, nil
}

// closes reports whether no more numbers are given out after this entry, until the next logon.
func (e *entry) closes() bool { return e.kind == endEntry || e.message.msgType() == msgLogout }

// answerMemo is the memo of every request, by which its answer is told from the order's other replies.
const answerMemo = "2"

// record is a record of the stream with its place and its entry.
type record struct {
	*gateway.Record
	at    position
	entry entry
}

// isAnswer reports whether the record answers the request entry before it.
func (r *record) isAnswer() bool {
	if r.Kind != gateway.ReplyRecord {
		return false
	}
	memo, _ := r.Reply.Options.Find(ouch.TagMemo)
	return string(memo) == answerMemo && !r.Reply.Carried()
}

// isReport reports whether the record gives an application message, which is owed to the client under whatever
// MsgSeqNum. Numbers follow from this, so the answer for a stored record must never change.
func (r *record) isReport() bool {
	switch r.Kind {
	case gateway.CopyRecord, gateway.BrokenRecord, gateway.BrokenCopyRecord:
		return true
	case gateway.RemarkRecord:
		return r.entry.kind == refusalEntry || r.entry.kind == statusEntry
	case gateway.ReplyRecord:
		switch r.Reply.Type {
		case ouch.Accepted, ouch.Replaced, ouch.Canceled, ouch.Executed, ouch.Rejected, ouch.CancelRejected:
			return true
		}
	}
	return false
}
