// Package ouch is the codec of Nasdaq's OUCH 5.0, and the mapping between its fields and the market's orders.
// Encoding and decoding allocate nothing. The private tags and codes are listed in docs/reference/ouch.md.
package ouch

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"github.com/lastcall/lastcall/book"
)

var be = binary.BigEndian

// Ref is a UserRefNum: the number that a client gives to a request, and by which it names an order.
type Ref uint32

// ClOrdID is the client's own name for an order. It is only echoed.
type ClOrdID [14]byte

// ClOrdIDOf pads a name, or cuts it to fit.
func ClOrdIDOf(s string) ClOrdID {
	id := ClOrdID([]byte("              "))
	copy(id[:], s)
	return id
}

// String returns the name without its padding.
func (id ClOrdID) String() string { return string(bytes.TrimRight(id[:], " \x00")) }

// Firm is a broker number as text.
type Firm [4]byte

// Is reports whether the field is blank, which stands for the user's own broker, or names that broker.
func (f Firm) Is(broker book.Broker) bool {
	digits, number := bytes.Trim(f[:], " \x00"), book.Broker(0)
	for _, digit := range digits {
		if digit < '0' || digit > '9' {
			return false
		}
		number = number*10 + book.Broker(digit-'0')
	}
	return len(digits) == 0 || number == broker
}

// MarketPrice is the price field of an order that has no limit.
const MarketPrice uint64 = math.MaxInt32

// MaxRequest is the size of the longest inbound message that is read.
const MaxRequest = 300

// The ways in which a message can be malformed.
var (
	ErrType      = errors.New("unknown OUCH message type")
	ErrLength    = errors.New("the OUCH message's length does not fit its type")
	ErrAppendage = errors.New("the OUCH appendage is malformed")
)

// PriceOf reads a price field. One that is out of range becomes negative, which the market rejects.
func PriceOf(field uint64) book.Price {
	switch {
	case field <= uint64(book.MaxPrice):
		return book.Price(field)
	case field == MarketPrice, field == 200_000*uint64(book.Dollar),
		field == math.MaxUint32, field == math.MaxInt64, field == math.MaxUint64:
		return book.Market
	}
	return -1
}

// PriceField is the inverse of PriceOf: a price that is not valid stays so.
func PriceField(p book.Price) uint64 {
	if p.Valid() || p == book.NoPrice || p == book.Market {
		return uint64(p)
	}
	return uint64(book.MaxPrice) + 1
}

// layout gives the size of a message type's fixed part, and whether an appendage follows.
type layout struct {
	fixed     int
	appendage presence
}

type presence uint8

const (
	required presence = iota
	optional
	absent
)

// split checks a message against its layout and returns its appendage.
func (l layout) split(msg []byte) (Options, error) {
	switch {
	case l.fixed == 0:
		return nil, ErrType
	case len(msg) == l.fixed && l.appendage != required:
		return nil, nil
	case l.appendage == absent, len(msg) < l.fixed+2, int(be.Uint16(msg[l.fixed:])) != len(msg)-l.fixed-2:
		return nil, ErrLength
	case len(msg) == l.fixed+2:
		return nil, nil
	}
	options := Options(msg[l.fixed+2:])
	if !options.wellFormed() {
		return nil, ErrAppendage
	}
	return options, nil
}

func appendOptions(dst []byte, o Options) []byte {
	return append(be.AppendUint16(dst, uint16(len(o))), o...)
}
