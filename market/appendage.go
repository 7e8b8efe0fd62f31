package market

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"reflect"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// Appendage holds what a Command has no room for, so that an ordinary order stays one cache line. A command that needs
// one goes through ApplyWith. Each kind of command reads only its own fields, and a field that has its zero value is
// left out.
type Appendage struct {
	// Listing is the reference data of a List command. It takes the place of what ListSymbol puts in the command.
	Listing Listing
	// Venue is the new venue of a ChangeVenue command. It takes the place of what SetVenue puts in the command.
	Venue Venue
	// Instructions are the further terms of an order that is entered.
	Instructions book.Instructions
	// Change is what a Relist command changes, and Break is the trade that a BreakTrade command breaks.
	Change ListingChange
	Break  Break
	// Why is the operator's explanation of a Relist, Delist, CancelErroneous or BreakTrade command, of at most MaxWhy
	// bytes. It is kept for the record, and the market does not read it.
	Why string
}

// MaxWhy is the length of the longest Appendage.Why.
const MaxWhy = 1000

// fields lists the appendage's fields by their stored numbers, from 1. A new field goes at the end, and that is all that
// the journal needs to know of it. It must be a string, or of a fixed size; a struct may later grow at its own end.
func (a *Appendage) fields() []any {
	return []any{&a.Listing, &a.Venue, &a.Instructions, &a.Change, &a.Break, &a.Why}
}

// A stored field is its number, the length of its value in two bytes, and the value without its trailing zeros.
const fieldHeaderSize = 1 + 2

// AppendBinary appends the appendage's stored form, which is empty if all its fields are left out.
func (a *Appendage) AppendBinary(dst []byte) ([]byte, error) {
	start := len(dst)
	for k, field := range a.fields() {
		if reflect.ValueOf(field).Elem().IsZero() {
			continue
		}
		header := len(dst)
		dst = append(dst, byte(k+1), 0, 0)
		if text, ok := field.(*string); ok {
			dst = append(dst, *text...)
		} else {
			dst, _ = binary.Append(dst, binary.LittleEndian, field) // It fails only on a type of no fixed size.
		}
		size := len(bytes.TrimRight(dst[header+fieldHeaderSize:], "\x00"))
		binary.LittleEndian.PutUint16(dst[header+1:], uint16(size))
		dst = dst[:header+fieldHeaderSize+size]
	}
	if size := len(dst) - start; size > MaxAppendage {
		return nil, fmt.Errorf("an appendage of %d bytes, where %d is the most", size, MaxAppendage)
	}
	return dst, nil
}

// MaxAppendage is the length of the longest stored form of an Appendage.
const MaxAppendage = 8 << 10

// UnmarshalBinary reads what AppendBinary wrote. It refuses a field that only a later program knows.
func (a *Appendage) UnmarshalBinary(data []byte) error {
	*a = Appendage{}
	fields := a.fields()
	for len(data) > 0 {
		if len(data) < fieldHeaderSize || len(data) < fieldHeaderSize+int(binary.LittleEndian.Uint16(data[1:])) {
			return fmt.Errorf("the appendage is cut short in its field %d", data[0])
		}
		number, end := int(data[0]), fieldHeaderSize+int(binary.LittleEndian.Uint16(data[1:]))
		if number < 1 || number > len(fields) || !readField(fields[number-1], data[fieldHeaderSize:end]) {
			return fmt.Errorf("the appendage has a field %d of %d bytes, which this program does not know", number, end-fieldHeaderSize)
		}
		data = data[end:]
	}
	return nil
}

func readField(field any, value []byte) bool {
	if text, ok := field.(*string); ok {
		*text = string(value)
		return true
	}
	missingZeros := binary.Size(field) - len(value)
	if missingZeros < 0 {
		return false
	}
	_, err := binary.Decode(slices.Concat(value, make([]byte, missingZeros)), binary.LittleEndian, field)
	return err == nil
}

// VenueWith returns the venue of a ChangeVenue command that has an appendage, which may be nil.
func (c *Command) VenueWith(a *Appendage) Venue {
	if a == nil || a.Venue == (Venue{}) {
		return c.Venue()
	}
	return a.Venue
}

// Repeats reports whether a command means the same without the appendage. That is true of a venue or a listing that
// SetVenue or ListSymbol can fit in the command itself. This is how venues and listings reach a log that is still under
// Rules1, which cannot store an appendage.
func (a *Appendage) Repeats(c *Command) bool {
	switch c.Kind {
	case ChangeVenue:
		return *a == Appendage{Venue: c.Venue()}
	case List:
		return *a == Appendage{Listing: c.Listing()}
	}
	return false
}

// ApplyWith is Apply for a command that has an appendage. With a nil appendage it is Apply.
func (m *Market) ApplyWith(c *Command, a *Appendage, out []Event) []Event {
	if a == nil {
		return m.Apply(c, out)
	}
	m.appendage = *a
	out = m.apply(c, out)
	m.appendage = Appendage{}
	return out
}
