package market

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc64"

	"github.com/lastcall/lastcall/book"
)

// A snapshot is this header, a symbolState for each symbol, and then the snapshot of the store, all little-endian.
type storedMarket struct {
	Version          uint32
	Now              Time
	Period           period
	Touched          bool
	Passed           uint32
	Day              Day
	Venue, NextVenue [CommandSize]byte // as commands, whose form is fixed
	Symbols          uint32
}

const snapshotVersion = 1

// AppendSnapshot appends the market's whole state. It holds the instant of the freeze, so keep it private.
func (m *Market) AppendSnapshot(dst []byte) []byte { return m.store.AppendSnapshot(m.appendState(dst)) }

// Digest returns a checksum of the market's whole state. It is the same for all markets that were given the same
// commands, restored along the way or not.
func (m *Market) Digest() uint64 {
	return crc64.Update(m.store.Digest(), crc64.MakeTable(crc64.ECMA), m.appendState(nil))
}

func (m *Market) appendState(dst []byte) []byte {
	header := storedMarket{
		snapshotVersion, m.Now(), m.period, m.touched, uint32(m.passed), m.day,
		storeVenue(m.venue), storeVenue(m.nextVenue), uint32(len(m.symbols)),
	}
	// Append fails only on a type of no fixed size.
	dst, _ = binary.Append(dst, binary.LittleEndian, &header)
	for _, s := range m.symbols {
		dst, _ = binary.Append(dst, binary.LittleEndian, &s.symbolState)
	}
	return dst
}

func storeVenue(v Venue) (stored [CommandSize]byte) {
	c := SetVenue(0, v)
	_, _ = c.AppendBinary(stored[:0])
	return stored
}

func restoreVenue(stored [CommandSize]byte) Venue {
	var c Command
	_ = c.UnmarshalBinary(stored[:])
	return c.Venue()
}

// Restore makes a market from a snapshot. It carries on exactly as the one that wrote it would have.
// The venue is the snapshot's, whatever the configuration says.
func Restore(c Config, snapshot []byte) (*Market, error) {
	var header storedMarket
	n, err := binary.Decode(snapshot, binary.LittleEndian, &header)
	switch {
	case err != nil:
		return nil, errors.New("the market's snapshot ends in its header")
	case header.Version != snapshotVersion:
		return nil, fmt.Errorf("the market's snapshot has version %d; this program reads version %d", header.Version, snapshotVersion)
	case int64(header.Symbols)*int64(binary.Size(symbolState{})) > int64(len(snapshot)-n):
		return nil, errors.New("the market's snapshot ends in its symbols")
	}
	m := &Market{
		period: header.Period, touched: header.Touched, names: map[Name]book.Symbol{}, observe: c.Observe,
		venue: restoreVenue(header.Venue), nextVenue: restoreVenue(header.NextVenue),
	}
	if err := errors.Join(m.venue.Validate(), m.nextVenue.Validate(), m.venue.ValidateDay(header.Day)); err != nil {
		return nil, fmt.Errorf("the market's snapshot: %w", err)
	}
	states := make([]symbolState, header.Symbols)
	size, _ := binary.Decode(snapshot[n:], binary.LittleEndian, states)
	if m.store, err = book.RestoreStore(c.memory(), snapshot[n+size:]); err != nil {
		return nil, err
	}
	for _, state := range states {
		b := m.store.Book(state.Number)
		if b == nil || m.symbol(state.Number) != nil || state.Close.Pinned.OffsetSide > book.NoSide {
			return nil, fmt.Errorf("the market's snapshot holds an impossible value for symbol %q", state.Name)
		}
		m.add(&symbol{b, state})
	}
	m.plan(header.Day)
	if int(header.Passed) > len(m.schedule) || m.period > dayOver || len(m.symbols) != m.store.Books() {
		return nil, errors.New("the market's snapshot does not fit its own schedule and books")
	}
	m.pass(int(header.Passed))
	return m, nil
}
