package marketdata

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/itch"
)

// reorderWindow is how many packets may wait for one that is missing, before that one counts as lost.
const reorderWindow = 4096

// capture gives the messages of one feed's captured MoldUDP64 packets in order, each once.
type capture struct {
	frames    *frames
	unwrapper *unwrapper
	decoder   itch.Decoder
	count     int // of the frames read
	end       error

	sessions map[mold.Session]*session
	latest   *session
	lines    map[netip.AddrPort]bool // where the feed is sent, such as its A and B lines
	waiting  []datagram              // of one session, by sequence number
	arrived  datagram                // read, and not yet among those waiting
	current  datagram                // its body is what is left to decode
	sequence uint64                  // of the last message returned

	// recent tells a true repeat from another feed's packet of the same number. The index is the number's remainder.
	recent [reorderWindow]fingerprint
	seed   maphash.Seed

	passedOver          []tally
	errOtherFeed        error
	start               uint64 // the number of the first message
	repeats, lost, gaps uint64
	firstGap            string
}

// session holds sequence numbers, which are zero until they are known.
type session struct {
	next  uint64 // the first that has not been returned
	sent  uint64 // the first that no packet or heartbeat has told of
	ended bool
}

type datagram struct {
	mold.Header
	body  []byte
	frame int
}

type fingerprint struct {
	mold.Header
	hash uint64
}

// tally counts the packets that were passed over for one reason.
type tally struct {
	reason  error
	packets int
}

// More reasons for passing over a packet.
var (
	errNotITCH    = errors.New("of MoldUDP64 with other messages than those of ITCH 5.0")
	errOldPackets = errors.New("of ITCH 4.1, where only ITCH 5.0 is read")
	errSameNumber = errors.New("with the session and number of an earlier one but other messages, so the book may be wrong; " +
		"split the capture by port, or where the sender restarted")
)

func newCapture(in *bufio.Reader) (Source, error) {
	frames, err := openFrames(in)
	if err != nil {
		return nil, err
	}
	return &capture{
		frames: frames, unwrapper: newUnwrapper(), seed: maphash.MakeSeed(),
		sessions: map[mold.Session]*session{}, lines: map[netip.AddrPort]bool{},
	}, nil
}

func (c *capture) Next() (itch.Message, error) {
	var message []byte
	for len(message) == 0 { // MoldUDP64 allows an empty message.
		for len(c.current.body) == 0 {
			if err := c.advance(); err != nil {
				return nil, err
			}
		}
		c.sequence = c.current.Sequence
		message = c.current.cut()
	}
	m, err := c.decoder.Decode(message)
	if err != nil {
		return nil, errorAt("packet", c.current.frame, err)
	}
	return m, nil
}

func (c *capture) detail() Detail { return Detail{Sequence: c.sequence} }

// cut takes the first message off a packet.
func (d *datagram) cut() []byte {
	end := 2 + int(binary.BigEndian.Uint16(d.body))
	message := d.body[2:end]
	d.body = d.body[end:]
	if d.Sequence != 0 {
		d.Sequence++
	}
	return message
}

// advance makes a packet current, or does one thing toward that.
func (c *capture) advance() error {
	switch {
	case c.firstIsDue():
		c.release(c.waiting[0])
		c.waiting[0], c.waiting = datagram{}, c.waiting[1:]
	case c.arrived.body != nil:
		c.admit(c.arrived)
		c.arrived.body = nil
	case c.end != nil:
		return c.end
	default:
		c.read()
	}
	return nil
}

// admit releases a packet that has just been read, or has it wait for those before it.
func (c *capture) admit(d datagram) {
	if c.isInTurn(&d) {
		c.release(d)
		return
	}
	d.body = slices.Clone(d.body) // The next frame overwrites it.
	at, _ := slices.BinarySearchFunc(c.waiting, d.Sequence+1, func(w datagram, n uint64) int { return cmp.Compare(w.Sequence, n) })
	c.waiting = slices.Insert(c.waiting, at, d)
}

func (c *capture) isInTurn(d *datagram) bool { return d.Sequence <= max(c.sessions[d.Session].next, 1) }

func (c *capture) firstIsDue() bool {
	if len(c.waiting) == 0 {
		return false
	}
	first := &c.waiting[0]
	sessionChanges := c.arrived.body != nil && c.arrived.Session != first.Session
	return c.isInTurn(first) || len(c.waiting) > reorderWindow || sessionChanges || c.end != nil
}

// release makes a packet current, less the messages that have been returned already.
func (c *capture) release(d datagram) {
	c.current = d
	if d.Sequence == 0 { // Whoever published the capture has blanked its numbers.
		return
	}
	s := c.sessions[d.Session]
	if c.start == 0 {
		c.start = d.Sequence
	} else if !c.isInTurn(&d) {
		c.gap(max(s.next, 1), d.Sequence)
	}
	for c.current.Sequence < min(s.next, d.End()) {
		c.current.cut()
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
	frame, link, err := c.frames.next()
	switch {
	case err == io.EOF && len(c.sessions) == 0:
		// The reasons belong in the error, and are not told again as notes.
		why := append([]string{"the capture holds no MoldUDP64 packet with a message of ITCH 5.0"}, c.notes()...)
		c.end, c.passedOver = &Error{Err: errors.New(strings.Join(why, "; "))}, nil
		return
	case err == io.EOF:
		c.end = err
		return
	case err != nil:
		c.end = errorAt("packet", c.count+1, err)
		return
	}
	c.count++
	data, to, reason := c.unwrapper.unwrap(frame, link)
	if reason == nil {
		reason = c.take(data, to)
	}
	if reason == nil {
		return
	}
	at := slices.IndexFunc(c.passedOver, func(t tally) bool { return t.reason == reason })
	if at < 0 {
		at, c.passedOver = len(c.passedOver), append(c.passedOver, tally{reason: reason})
	}
	c.passedOver[at].packets++
}

// take makes a datagram the one that has arrived, or returns why it is passed over.
func (c *capture) take(data []byte, to netip.AddrPort) (reason error) {
	header, body, err := mold.Parse(data)
	if err != nil {
		return errNotUDP
	}
	s := c.sessions[header.Session]
	if s == nil && len(body) == 0 {
		return nil
	}
	if s == nil {
		if reason := c.refuseSession(body, to); reason != nil {
			return reason
		}
		s = &session{}
		c.sessions[header.Session], c.latest = s, s
	}
	if header.Sequence != 0 {
		if len(body) > 0 && c.clashes(header, body) {
			return errSameNumber
		}
		s.sent = max(s.sent, header.End())
	}
	s.ended = s.ended || header.Count == mold.EndOfSession
	if len(body) > 0 {
		c.lines[to] = true
		c.arrived = datagram{header, body, c.count}
	}
	return nil
}

// refuseSession returns why the first packet of a session is not read. Two feeds give the same numbers to different
// orders and symbols, so a later session must be the successor of the one before it.
func (c *capture) refuseSession(body []byte, to netip.AddrPort) (reason error) {
	first := (&datagram{body: body}).cut()
	if len(first) > 0 && isOldMessage(first[0], len(first)) {
		return errOldPackets
	}
	if !holdsITCH(body) {
		return errNotITCH
	}
	if c.latest == nil || c.latest.ended || c.lines[to] {
		return nil
	}
	if c.errOtherFeed == nil {
		ip := "ip"
		if to.Addr().Is6() {
			ip = "ipv6"
		}
		c.errOtherFeed = fmt.Errorf(`of other feeds; to read the one sent to %s, take it out with "tshark -r FILE -w OUT -Y '%s.dst==%s && udp.dstport==%d'"`,
			to, ip, to.Addr(), to.Port())
	}
	return c.errOtherFeed
}

// holdsITCH reports whether any message of a packet is one of ITCH 5.0.
func holdsITCH(body []byte) bool {
	var decoder itch.Decoder
	for d := (datagram{body: body}); len(d.body) > 0; {
		m, err := decoder.Decode(d.cut())
		if err == nil && isKnown(m) {
			return true
		}
	}
	return false
}

// clashes reports whether a recent packet had the same header and other messages.
func (c *capture) clashes(header mold.Header, body []byte) bool {
	earlier, hash := &c.recent[header.Sequence%reorderWindow], maphash.Bytes(c.seed, body)
	if earlier.Header == header {
		return earlier.hash != hash
	}
	*earlier = fingerprint{header, hash}
	return false
}

func (c *capture) notes() (notes []string) {
	if c.start > 1 {
		notes = append(notes, fmt.Sprintf("the capture starts at message %d of its session, so the book lacks any earlier orders", c.start))
	}
	if c.gaps > 0 {
		notes = append(notes, fmt.Sprintf("the capture lacks %s in %s, so the book may be wrong; the first gap is %s",
			value.Counted(c.lost, "message"), value.Counted(c.gaps, "gap"), c.firstGap))
	}
	var tail uint64
	for _, s := range c.sessions {
		tail += s.sent - min(s.next, s.sent)
	}
	if tail > 0 && c.end == io.EOF && len(c.waiting) == 0 {
		notes = append(notes, fmt.Sprintf("a heartbeat shows that the capture lacks the last %s", value.Counted(tail, "message")))
	}
	if c.repeats > 0 {
		notes = append(notes, fmt.Sprintf("left out %s that came twice or too late", value.Counted(c.repeats, "message")))
	}
	for _, t := range c.passedOver {
		notes = append(notes, fmt.Sprintf("passed over %s %v", value.Counted(t.packets, "packet"), t.reason))
	}
	if len(c.sessions) > 1 {
		notes = append(notes, fmt.Sprintf("the capture holds %d sessions, which were read as one feed", len(c.sessions)))
	}
	return notes
}
