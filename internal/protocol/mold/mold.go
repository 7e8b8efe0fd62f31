// Package mold is the packet format of MoldUDP64.
package mold

import (
	"encoding/binary"
	"fmt"
	"math"
)

const (
	// HeaderSize is the size of a header, and so of a heartbeat, an end of session and a re-request.
	HeaderSize = 20
	// MaxBody is the most that we put after a header, which keeps a datagram within an Ethernet frame.
	MaxBody = 1400
	// MaxDatagram is the most that another sender could.
	MaxDatagram = 1 << 16

	// EndOfSession is the Count that says that no message will follow.
	EndOfSession = 0xFFFF
	// MaxCount is the highest real Count.
	MaxCount = EndOfSession - 1
)

// Session names a stream of messages. Its bytes are opaque.
type Session [10]byte

// Header starts every packet. With a Count of zero it is a heartbeat.
type Header struct {
	Session  Session
	Sequence uint64 // of the first message, or of the next to be sent if there is none
	Count    uint16
}

// Append appends the header.
func (h Header) Append(dst []byte) []byte {
	dst = binary.BigEndian.AppendUint64(append(dst, h.Session[:]...), h.Sequence)
	return binary.BigEndian.AppendUint16(dst, h.Count)
}

// End returns the number after that of the packet's last message.
func (h Header) End() uint64 {
	if h.Count == EndOfSession {
		return h.Sequence
	}
	return h.Sequence + uint64(h.Count)
}

// ParseHeader reads the start of a datagram, which is all there is to a re-request.
func ParseHeader(datagram []byte) (Header, error) {
	if len(datagram) < HeaderSize {
		return Header{}, fmt.Errorf("a MoldUDP64 packet has %d bytes, too few for its header", len(datagram))
	}
	return Header{Session(datagram), binary.BigEndian.Uint64(datagram[10:]), binary.BigEndian.Uint16(datagram[18:])}, nil
}

// Parse reads a packet from a publisher. The body is exactly the messages that the header counts, each after its length.
func Parse(datagram []byte) (h Header, body []byte, err error) {
	if h, err = ParseHeader(datagram); err != nil {
		return Header{}, nil, err
	}
	if h.Sequence > math.MaxUint64-EndOfSession {
		return Header{}, nil, fmt.Errorf("a MoldUDP64 packet has the number %d, which would overflow", h.Sequence)
	}
	body, want := datagram[HeaderSize:], int(h.End()-h.Sequence)
	if size, count := Fit(body, want); count != want || size != len(body) {
		return Header{}, nil, fmt.Errorf("a MoldUDP64 packet counts %d messages, which its %d bytes do not match", want, len(body))
	}
	return h, body, nil
}

// Fit returns the size and the number of the whole messages that frames starts with, up to a number.
func Fit(frames []byte, most int) (size, count int) {
	for ; count < most && size+2 <= len(frames); count++ {
		end := size + 2 + int(binary.BigEndian.Uint16(frames[size:]))
		if end > len(frames) {
			break
		}
		size = end
	}
	return size, count
}
