// Package soup is SoupBinTCP 3.00 to 4.10: framing that allocates nothing, for a polled server, and a blocking client.
package soup

import (
	"encoding/binary"
	"errors"
	"time"
)

// The kinds of packet that either side sends, that a client sends, and that a server sends.
const (
	Debug       = '+'
	Unsequenced = 'U'

	LoginRequest    = 'L'
	ClientHeartbeat = 'R'
	Logout          = 'O'

	LoginAccepted   = 'A'
	LoginRejected   = 'J'
	Sequenced       = 'S'
	ServerHeartbeat = 'H'
	EndOfSession    = 'Z'
)

// A packet is its length in two bytes, its kind, and a payload. The length counts the kind and the payload.
const (
	HeaderSize = 3
	MaxPayload = 1<<16 - 2
)

// The protocol's customary times.
const (
	HeartbeatEvery = time.Second
	SilenceLimit   = 15 * time.Second
	LoginLimit     = 30 * time.Second
)

var errEmptyPacket = errors.New("a SoupBinTCP packet has length 0")

// Cut returns the first packet of a stream and its size n, which is zero while the packet is not yet whole.
func Cut(stream []byte) (kind byte, payload []byte, n int, err error) {
	if len(stream) < 2 {
		return 0, nil, 0, nil
	}
	n = 2 + int(binary.BigEndian.Uint16(stream))
	switch {
	case n < HeaderSize:
		return 0, nil, 0, errEmptyPacket
	case n > len(stream):
		return 0, nil, 0, nil
	}
	return stream[2], stream[HeaderSize:n], n, nil
}

// Append appends a packet, whose payload must not exceed MaxPayload.
func Append(dst []byte, kind byte, payload []byte) []byte {
	at := len(dst)
	dst = append(Begin(dst, kind), payload...)
	Finish(dst[at:])
	return dst
}

// Begin appends the header of a packet, so that its payload can be encoded in place.
func Begin(dst []byte, kind byte) []byte { return append(dst, 0, 0, kind) }

// Finish sets the length of a packet that Begin began.
func Finish(packet []byte) { binary.BigEndian.PutUint16(packet, uint16(len(packet)-2)) }
