package market

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/lastcall/lastcall/book"
)

// Where today's venue or the next has a Model of its own, a snapshot has one more part before the store: a
// storedModels, the two venues as appendages, and for each symbol a storedCalls and the sales that it counts.
type storedModels struct {
	Seed             uint64
	Venue, NextVenue uint16 // their lengths
}

type storedCalls struct {
	Calls callState
	Sales uint32
}

func (m *Market) hasOwnModel() bool { return m.venue.hasOwnModel() || m.nextVenue.hasOwnModel() }

func (m *Market) appendModels(dst []byte) []byte {
	// Neither fails: a venue is far shorter than the longest appendage, and all else is of a fixed size.
	venue, _ := (&Appendage{Venue: m.venue}).AppendBinary(nil)
	next, _ := (&Appendage{Venue: m.nextVenue}).AppendBinary(nil)
	dst, _ = binary.Append(dst, binary.LittleEndian, storedModels{m.day.Seed, uint16(len(venue)), uint16(len(next))})
	dst = append(append(dst, venue...), next...)
	for _, s := range m.symbols {
		dst, _ = binary.Append(dst, binary.LittleEndian, storedCalls{s.calls, uint32(len(s.lastSales()))})
		dst, _ = binary.Append(dst, binary.LittleEndian, s.lastSales())
	}
	return dst
}

var errModelsCutShort = errors.New("the market's snapshot ends in its venue's model")

// restoreModels reads what appendModels wrote into the market and its symbols, and returns the rest of the data.
func (m *Market) restoreModels(data []byte, symbols []*symbol) ([]byte, error) {
	var header storedModels
	n, err := binary.Decode(data, binary.LittleEndian, &header)
	if err != nil || len(data) < n+int(header.Venue)+int(header.NextVenue) {
		return nil, errModelsCutShort
	}
	var today, next Appendage
	todayEnds := n + int(header.Venue)
	nextEnds := todayEnds + int(header.NextVenue)
	if err := errors.Join(today.UnmarshalBinary(data[n:todayEnds]), next.UnmarshalBinary(data[todayEnds:nextEnds])); err != nil {
		return nil, fmt.Errorf("the market's snapshot: %w", err)
	}
	m.venue, m.nextVenue, m.day.Seed, data = today.Venue, next.Venue, header.Seed, data[nextEnds:]

	for _, s := range symbols {
		var stored storedCalls
		n, err := binary.Decode(data, binary.LittleEndian, &stored)
		if err != nil || int64(stored.Sales)*int64(binary.Size(sale{})) > int64(len(data)-n) {
			return nil, errModelsCutShort
		}
		s.calls, s.sales = stored.Calls, make([]sale, stored.Sales)
		size, _ := binary.Decode(data[n:], binary.LittleEndian, s.sales)
		data = data[n+size:]
		if !s.callsArePossible() {
			return nil, fmt.Errorf("the market's snapshot holds an impossible call or sale for symbol %q", s.Name)
		}
		if s.calls.OwnCallEnds != 0 {
			m.awaitOwnCall(s)
		}
	}
	return data, nil
}

func (s *symbol) callsArePossible() bool {
	for _, each := range s.sales {
		if !each.Price.Valid() || !each.Qty.Valid() {
			return false
		}
	}
	return s.calls.OwnCallEnds >= 0 && s.calls.OwnCallEnds < midnight && (s.calls.LastPrice == book.NoPrice || s.calls.LastPrice.Valid())
}
