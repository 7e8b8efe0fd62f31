package engine

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// A snapshot is one byte of version, the six numbers of its position, and then sections: each sink's, and last the
// market's. A section is its length and its bytes. All numbers are 8 bytes, little-endian. The log adds the checksum.
const (
	snapshotVersion    = 1
	snapshotHeaderSize = 1 + 6*8
)

type snapshot struct {
	position
	sinks  [][]byte
	market []byte
}

func (p position) appendHeader(dst []byte) []byte {
	dst = append(dst, snapshotVersion)
	for _, n := range [...]uint64{p.logRecord, p.seq, p.eventCount, p.digest, uint64(p.time), uint64(p.capacity)} {
		dst = binary.LittleEndian.AppendUint64(dst, n)
	}
	return dst
}

func appendSection(dst []byte, appendState func([]byte) []byte) []byte {
	at := len(dst)
	dst = appendState(binary.LittleEndian.AppendUint64(dst, 0))
	binary.LittleEndian.PutUint64(dst[at:], uint64(len(dst)-at-8))
	return dst
}

func decodeSnapshot(state []byte) (snapshot, error) {
	switch {
	case len(state) > 0 && state[0] != snapshotVersion:
		return snapshot{}, fmt.Errorf("it is of version %d, and this program reads version %d", state[0], snapshotVersion)
	case len(state) <= snapshotHeaderSize:
		return snapshot{}, errors.New("it is cut short before its first section")
	}
	number := func(at int) uint64 { return binary.LittleEndian.Uint64(state[at:]) }
	var sections [][]byte
	for at := snapshotHeaderSize; at < len(state); {
		if left := len(state) - at; left < 8 || number(at) > uint64(left-8) {
			return snapshot{}, fmt.Errorf("it is cut short in the section at byte %d", at)
		}
		end := at + 8 + int(number(at))
		sections, at = append(sections, state[at+8:end:end]), end
	}
	if capacity := number(41); capacity == 0 || capacity > book.HighestMaxOrders {
		return snapshot{}, fmt.Errorf("it is of a market with room for %d orders", capacity)
	}
	last := len(sections) - 1
	p := position{number(1), number(9), number(17), number(25), market.Time(number(33)), uint32(number(41))}
	return snapshot{p, sections[:last], sections[last]}, nil
}
