package market

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc64"

	"github.com/lastcall/lastcall/book"
)

// A snapshot is this header, a symbolState for each symbol, and then the snapshot of the store, all little-endian.
// Version 2 has a storedProgress and the symbols that it counts, and then what appendKept writes, before the store.
// A market under the first version of the rules writes version 1, which the programs of that time can read.
type storedMarket struct {
	Version          uint32
	Now              Time
	Period           period
	Touched          bool
	Passed           uint32
	Date             book.Date
	Close, Freeze    Time
	Venue, NextVenue [CommandSize]byte // as commands, whose form is fixed
	Symbols          uint32
}

// storedProgress is the version of the rules, and how far a round of imbalance messages has got.
type storedProgress struct {
	Rules     RulesVersion
	RoundOpen bool
	RoundAt   Time
	RoundNext uint32
	Ahead     uint32 // the number of symbols that have had their message out of turn
}

const latestSnapshot = 2

// AppendSnapshot appends the market's whole state. It holds the instant of the freeze, so keep it private.
func (m *Market) AppendSnapshot(dst []byte) []byte { return m.store.AppendSnapshot(m.appendState(dst)) }

// Digest returns a checksum of the market's whole state. It is the same for all markets that were given the same
// commands, whether or not they were restored from a snapshot along the way.
func (m *Market) Digest() uint64 {
	return crc64.Update(m.store.Digest(), crc64.MakeTable(crc64.ECMA), m.appendState(nil))
}

func (m *Market) appendState(dst []byte) []byte {
	version := uint32(latestSnapshot)
	if m.rules == Rules1 && !m.hasOwnModel() {
		version = 1
	}
	header := storedMarket{
		version, m.Now(), m.period, m.touched, uint32(m.passed), m.day.Date, m.day.Close, m.day.Freeze,
		storeVenue(m.venue), storeVenue(m.nextVenue), uint32(len(m.symbols)),
	}
	// Append fails only on a type of no fixed size.
	dst, _ = binary.Append(dst, binary.LittleEndian, &header)
	for _, s := range m.symbols {
		dst, _ = binary.Append(dst, binary.LittleEndian, &s.symbolState)
	}
	if version == 1 {
		return dst
	}
	dst = m.appendKept(m.appendProgress(dst))
	if m.hasOwnModel() {
		dst = m.appendModels(dst)
	}
	return dst
}

func (m *Market) appendProgress(dst []byte) []byte {
	var ahead []book.Symbol
	for _, s := range m.symbols {
		if s.ahead {
			ahead = append(ahead, s.Number)
		}
	}
	progress := storedProgress{m.rules, m.round.open, m.round.at, uint32(m.round.next), uint32(len(ahead))}
	dst, _ = binary.Append(dst, binary.LittleEndian, &progress)
	dst, _ = binary.Append(dst, binary.LittleEndian, ahead)
	return dst
}

// restoreProgress reads what appendProgress wrote. It returns the symbols that are ahead, and the rest of the data.
func (m *Market) restoreProgress(data []byte, symbols uint32) (ahead []book.Symbol, rest []byte, err error) {
	var p storedProgress
	n, err := binary.Decode(data, binary.LittleEndian, &p)
	switch {
	case err != nil:
		return nil, nil, errors.New("the market's snapshot ends after its symbols")
	case !p.Rules.Valid():
		return nil, nil, fmt.Errorf("the market's snapshot is under version %d of the rules; this program knows versions 1 to %d", p.Rules, LatestRules)
	case p.Ahead > symbols, p.RoundOpen && p.RoundNext >= symbols:
		return nil, nil, errors.New("the market's snapshot holds an impossible round of imbalance messages")
	}
	ahead = make([]book.Symbol, p.Ahead)
	size, err := binary.Decode(data[n:], binary.LittleEndian, ahead)
	if err != nil {
		return nil, nil, errors.New("the market's snapshot ends in its round of imbalance messages")
	}
	m.rules, m.round = p.Rules, round{p.RoundOpen, p.RoundAt, int(p.RoundNext)}
	return ahead, data[n+size:], nil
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
	case header.Version < 1 || header.Version > latestSnapshot:
		return nil, fmt.Errorf("the market's snapshot has version %d; this program reads versions 1 to %d", header.Version, latestSnapshot)
	case int64(header.Symbols)*int64(binary.Size(symbolState{})) > int64(len(snapshot)-n):
		return nil, errors.New("the market's snapshot ends in its symbols")
	}
	m := &Market{
		rules: Rules1, period: header.Period, touched: header.Touched, names: map[Name]book.Symbol{}, observe: c.Observe, observeCall: c.ObserveCall,
		venue: restoreVenue(header.Venue), nextVenue: restoreVenue(header.NextVenue),
		day: Day{Date: header.Date, Close: header.Close, Freeze: header.Freeze},
	}
	states := make([]symbolState, header.Symbols)
	size, _ := binary.Decode(snapshot[n:], binary.LittleEndian, states)
	symbols := make([]*symbol, len(states))
	for k := range states {
		symbols[k] = &symbol{symbolState: states[k]}
	}
	rest := snapshot[n+size:]
	var ahead []book.Symbol
	if header.Version > 1 {
		ahead, rest, err = m.restoreProgress(rest, header.Symbols)
		if err == nil {
			rest, err = m.restoreKept(rest, symbols)
		}
		if err != nil {
			return nil, err
		}
	}
	if header.Version > 1 && (m.venue == modelLeftOut || m.nextVenue == modelLeftOut) {
		rest, err = m.restoreModels(rest, symbols)
		if err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(m.venue.Validate(), m.nextVenue.Validate(), m.venue.ValidateDay(m.day)); err != nil {
		return nil, fmt.Errorf("the market's snapshot: %w", err)
	}
	books, err := book.RestoreStore(c.memory(), rest)
	if err != nil {
		return nil, err
	}
	m.hostStore(books)
	m.follow(m.rules)
	for _, s := range symbols {
		b := m.store.Book(s.Number)
		if b == nil || m.symbol(s.Number) != nil || s.Close.Pinned.OffsetSide > book.NoSide || s.kept.Waiting.over(b.Rules()).Fault() != 0 {
			return nil, fmt.Errorf("the market's snapshot holds an impossible value for symbol %q", s.Name)
		}
		s.symbolBook = hostBook(b)
		m.add(s)
	}
	for _, number := range ahead {
		if m.symbol(number) == nil {
			return nil, fmt.Errorf("the market's snapshot has an imbalance message for symbol %d, which is not listed", number)
		}
		m.symbol(number).ahead = true
	}
	m.plan(m.day)
	if int(header.Passed) > len(m.schedule) || m.period > dayOver || len(m.symbols) != m.store.Books() {
		return nil, errors.New("the market's snapshot does not fit its own schedule and books")
	}
	m.pass(int(header.Passed))
	return m, nil
}
