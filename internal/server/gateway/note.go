package gateway

import (
	"encoding/binary"
	"fmt"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

var le = binary.LittleEndian

// A note is what the gateway journals beside a command, or alone: whatever the ledger needs to know that the
// market does not. Its first byte is its kind. A stored layout never changes; a new one takes a new kind.
const (
	requestNote = 'R' // port u16, refusal u8, partition name (length u8), the OUCH message
	sweepNote   = 'S' // port u16: a cancel that the gateway made up
	userNote    = 'U' // the name of a new user, who takes the next two ports
	enableNote  = 'E' // enabled u8, the user's name
	dayNote     = 'D' // partition number u8, strict feed u8
	breakNote   = 'B' // OUCH's reason u8, the previous close, and for each side and its drop copies: a RecordKind, ports, OrderFacts and the fill

	// Each of these also upgrades the ledger.
	upgradeNote      = 'L' // nothing more
	remarkNote       = 'F' // port u16, the remark
	interruptionNote = 'I' // port u16: a crash or a failover has ended its FIX session
	copyNote         = 'C' // port u16, the broker (varint) whose drop copy it is from now on
)

const portNoteSize = 3 // of the start of a note that names a port

// portNumber names a port: a user's OUCH port is even, and its FIX port the next.
type portNumber uint16

// request is a client's message, with what the gateway decided about it. The decision is journaled because it
// rests on the configuration and the wall clock.
type request struct {
	ouch.Request
	port      portNumber
	refusal   ouch.Reason // zero if the market was asked, or nothing needed asking
	partition []byte      // with ouch.WrongPartition
}

func appendRequestNote(dst []byte, port portNumber, refusal ouch.Reason, partition string, msg []byte) []byte {
	dst = appendPortNote(dst, requestNote, port)
	return append(append(append(dst, byte(refusal), byte(len(partition))), partition...), msg...)
}

func (r *request) decode(note []byte) bool {
	const header = 5
	if len(note) < header || len(note) < header+int(note[4]) {
		return false
	}
	msg := note[header+int(note[4]):]
	r.port, r.refusal, r.partition = portOfNote(note), ouch.Reason(note[3]), note[header:len(note)-len(msg)]
	return r.Decode(msg) == nil
}

func appendPortNote(dst []byte, kind byte, port portNumber) []byte {
	return le.AppendUint16(append(dst, kind), uint16(port))
}

func portOfNote(note []byte) portNumber { return portNumber(le.Uint16(note[1:])) }

// UserNote returns the note that gives a user its ports.
func UserNote(name string) []byte { return append([]byte{userNote}, name...) }

// UpgradeNote returns the note from which on the ledger keeps the streams of earlier days.
func UpgradeNote() []byte { return []byte{upgradeNote} }

// EnableNote returns the note by which the operator enables or disables a user.
func EnableNote(name string, enabled bool) []byte {
	return append([]byte{enableNote, bit(enabled)}, name...)
}

// DaySettings are the settings, outside the market's own, on which the bytes of a day's sessions depend.
type DaySettings struct {
	Partition  uint8
	StrictFeed bool
}

// Note returns the note that goes with the command that starts the day.
func (s DaySettings) Note() []byte { return []byte{dayNote, s.Partition, bit(s.StrictFeed)} }

// DaySettingsOf reads what DaySettings.Note wrote. Any other note gives the zero value.
func DaySettingsOf(note []byte) DaySettings {
	if len(note) != 3 || note[0] != dayNote {
		return DaySettings{}
	}
	return DaySettings{note[1], note[2] != 0}
}

func bit(on bool) byte {
	if on {
		return 1
	}
	return 0
}

// NotePrinter spells the records that are only a note, as comments for a script. The zero value is ready.
type NotePrinter struct{ users []string }

// Append appends the line of a record.
func (p *NotePrinter) Append(dst []byte, r *engine.Record) []byte {
	dst = fmt.Appendf(dst, "# %s ", r.Command.Time)
	var asked request
	switch note := r.Note; {
	case len(note) > 0 && note[0] == userNote:
		first := portNumber(2 * len(p.users))
		p.users = append(p.users, text.Printable(string(note[1:])))
		return fmt.Appendf(dst, "user %s: an order's id is its UserRefNum plus %d over OUCH, or %d over FIX\n",
			p.users[first/2], orderID(first, 0, 0), orderID(first+1, 0, 0))
	case len(note) > 2 && note[0] == enableNote:
		return fmt.Appendf(dst, "user %s: enabled=%t\n", text.Printable(string(note[2:])), note[1] != 0)
	case len(note) == 1 && note[0] == upgradeNote:
		return append(dst, "earlier days' replies are kept from here on\n"...)
	case len(note) > portNoteSize && note[0] == remarkNote && int(portOfNote(note)/2) < len(p.users):
		return fmt.Appendf(dst, "user %s: a step of its FIX session\n", p.users[portOfNote(note)/2])
	case len(note) == portNoteSize && note[0] == interruptionNote && int(portOfNote(note)/2) < len(p.users):
		return fmt.Appendf(dst, "user %s: its FIX session was interrupted\n", p.users[portOfNote(note)/2])
	case len(note) > portNoteSize && note[0] == copyNote && int(portOfNote(note)/2) < len(p.users):
		broker, _ := binary.Uvarint(note[portNoteSize:])
		return fmt.Appendf(dst, "user %s: drop copy of broker %d\n", p.users[portOfNote(note)/2], broker)
	case len(note) == 0 || note[0] != requestNote || !asked.decode(note) || int(asked.port/2) >= len(p.users):
		return fmt.Appendf(dst, "note %x\n", note)
	}
	dst = fmt.Appendf(dst, "user %s: message %c, UserRefNum %d", p.users[asked.port/2], asked.Type, asked.Ref)
	if asked.refusal != 0 {
		dst = fmt.Appendf(dst, ", refused: %s", asked.refusal)
	}
	return append(dst, '\n')
}
