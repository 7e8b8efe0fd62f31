package marketdata

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/itch"
)

// reorderWindow is how many packets may wait for one that is missing, before that one counts as lost.
const reorderWindow = 4096

// capture gives the messages of captured MoldUDP64 packets in order, each once.
type capture struct {
	packets *packets
	decoder itch.Decoder
	count   int // of the frames read
	end     error

	sessions map[mold.Session]*session
	waiting  []datagram // of one session, by sequence number
	arrived  *datagram  // read, and not yet among those waiting
	current  datagram   // its body is what is left to decode

	others, repeats, lost, gaps uint64
	firstGap                    string
}

// session holds sequence numbers, which are zero until they are known.
type session struct {
	next uint64 // the first that has not been returned
	sent uint64 // the first that no packet or heartbeat has told of
}

type datagram struct {
	mold.Header
	body  []byte
	frame int
}

func newCapture(p *packets) *capture {
	return &capture{packets: p, sessions: map[mold.Session]*session{}}
}

func (c *capture) Next() (itch.Message, error) {
	var message []byte
	for len(message) == 0 { // MoldUDP64 allows an empty message.
		for len(c.current.body) == 0 {
			if err := c.advance(); err != nil {
				return nil, err
			}
		}
		message = c.current.cut()
	}
	m, err := c.decoder.Decode(message)
	if err != nil {
		return nil, errorAt("packet", c.current.frame, err)
	}
	return m, nil
}

// cut takes the first message off a packet.
func (d *datagram) cut() []byte {
	end := 2 + int(binary.BigEndian.Uint16(d.body))
	message := d.body[2:end]
	d.body = d.body[end:]
	return message
}

// advance makes a packet current, or does one thing toward that.
func (c *capture) advance() error {
	switch {
	case c.firstIsDue():
		c.release()
	case c.arrived != nil:
		at, _ := slices.BinarySearchFunc(c.waiting, c.arrived.Sequence, func(d datagram, n uint64) int { return cmp.Compare(d.Sequence, n) })
		c.waiting, c.arrived = slices.Insert(c.waiting, at, *c.arrived), nil
	case c.end != nil:
		return c.end
	default:
		c.read()
	}
	return nil
}

func (c *capture) firstIsDue() bool {
	if len(c.waiting) == 0 {
		return false
	}
	first := &c.waiting[0]
	sessionChanges := c.arrived != nil && c.arrived.Session != first.Session
	return first.Sequence <= max(c.sessions[first.Session].next, 1) || len(c.waiting) > reorderWindow || sessionChanges || c.end != nil
}

// release makes the first waiting packet current, less the messages that have been returned already.
func (c *capture) release() {
	c.current, c.waiting = c.waiting[0], c.waiting[1:]
	d, s := &c.current, c.sessions[c.current.Session]
	if d.Sequence == 0 { // Whoever published the capture has blanked its numbers.
		return
	}
	if s.next != 0 && d.Sequence > s.next {
		c.gap(s.next, d.Sequence)
	}
	for number := d.Sequence; number < min(s.next, d.End()); number++ {
		d.cut()
		c.repeats++
	}
	s.next = max(s.next, d.End())
}

func (c *capture) gap(first, end uint64) {
	if c.gaps == 0 {
		c.firstGap = fmt.Sprintf("%d to %d", first, end-1)
	}
	c.gaps++
	c.lost += end - first
}

func (c *capture) read() {
	frame, link, err := c.packets.next()
	if err == nil {
		frame, err = ipPacket(frame, link)
	}
	switch {
	case err == io.EOF && len(c.sessions) == 0:
		c.end = &Error{Err: errors.New("the capture holds no whole MoldUDP64 packet with a message: TCP, as of OUCH or FIX, is not read")}
		return
	case err == io.EOF:
		c.end = err
		return
	case err != nil:
		c.end = errorAt("packet", c.count+1, err)
		return
	}
	c.count++
	header, body, err := mold.Parse(udpPayload(frame))
	if err != nil {
		c.others++
		return
	}
	if len(body) > 0 {
		c.arrived = &datagram{header, slices.Clone(body), c.count}
		if c.sessions[header.Session] == nil {
			c.sessions[header.Session] = &session{}
		}
	}
	if s := c.sessions[header.Session]; s != nil && header.Sequence != 0 {
		s.sent = max(s.sent, header.End())
	}
}

func (c *capture) notes() (notes []string) {
	if c.gaps > 0 {
		notes = append(notes, fmt.Sprintf("the capture lacks %s in %s, so the book may be wrong; the first gap is %s",
			value.Counted(int64(c.lost), "message"), value.Counted(int64(c.gaps), "gap"), c.firstGap))
	}
	var tail uint64
	for _, s := range c.sessions {
		tail += s.sent - min(s.next, s.sent)
	}
	if tail > 0 && c.end == io.EOF && len(c.waiting) == 0 {
		notes = append(notes, fmt.Sprintf("a heartbeat shows that the capture lacks the last %s", value.Counted(int64(tail), "message")))
	}
	if c.repeats > 0 {
		notes = append(notes, fmt.Sprintf("left out %s that came twice or too late", value.Counted(int64(c.repeats), "message")))
	}
	if c.others > 0 {
		notes = append(notes, fmt.Sprintf("passed over %s of other traffic, fragmented or cut short", value.Counted(int64(c.others), "packet")))
	}
	if len(c.sessions) > 1 {
		notes = append(notes, fmt.Sprintf("the capture holds %d sessions, which were read as one feed", len(c.sessions)))
	}
	return notes
}
