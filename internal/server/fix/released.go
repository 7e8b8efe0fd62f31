package fix

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

// This file reads what the first release left: its message stores, and the memos of its requests. Neither is written
// any more.

// releasedStore is a session's file of sent messages. The file is storeMagic and then records, little-endian:
//
//	u32 CRC32C of the rest · u32 length of the message · u32 its MsgSeqNum, or the last if there is no message
//	u32 MsgSeqNum to expect · u64 number of the last OUCH reply reported · 10 bytes: its session
//	the message
type releasedStore struct {
	messages [][]byte // by MsgSeqNum from 1
	expected int
	reported position // of the last reply that has its report here
	torn     int      // bytes at the end that a crash left unfinished
}

const (
	storeMagic       = "lastcall FIX store 1\n"
	storeHeaderSize  = 34
	storedRecordMax  = storeHeaderSize + 4*bodyMax
	storeUnsyncedMax = 256 << 10 // no more than this was ever written and not yet flushed
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func storePath(dir, user string) string { return filepath.Join(dir, url.QueryEscape(user)+".store") }

// readStore returns nil if there is no such file.
func readStore(path string) (*releasedStore, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	s := &releasedStore{expected: 1}
	rest, err := s.load(data)
	if err != nil {
		return nil, fmt.Errorf("%s, at byte %d: %w; move the file away, and have its user log on with ResetSeqNumFlag "+
			"to get the reports again from the journal", path, len(data)-len(rest), err)
	}
	return s, nil
}

func (s *releasedStore) load(data []byte) (rest []byte, err error) {
	rest, ok := bytes.CutPrefix(data, []byte(storeMagic))
	if !ok {
		return rest, errors.New("this is not a FIX store of a known version")
	}
	for len(rest) > 0 {
		record := wholeRecord(rest)
		if record == nil && isTorn(rest) {
			s.torn = len(rest)
			return nil, nil
		} else if record == nil {
			return rest, errors.New("the FIX store is damaged")
		}
		if len(record) > storeHeaderSize {
			s.messages = append(s.messages, record[storeHeaderSize:])
		}
		if int(le.Uint32(record[8:])) != len(s.messages) {
			return rest, errors.New("a message of the FIX store is out of sequence")
		}
		day, _ := strconv.Atoi(string(record[24:][:len("YYYYMMDD")])) // It is blank before the first logon.
		s.expected, s.reported = int(le.Uint32(record[12:])), position{book.Date(day), int(le.Uint64(record[16:]))}
		rest = rest[len(record):]
	}
	return nil, nil
}

// recordSize returns the size that the record at the start of data claims.
func recordSize(data []byte) int {
	if len(data) < storeHeaderSize {
		return storeHeaderSize
	}
	return storeHeaderSize + int(le.Uint32(data[4:]))
}

// wholeRecord returns the record at the start of data, or nil if it is cut short or damaged.
func wholeRecord(data []byte) []byte {
	size := recordSize(data)
	if size > min(len(data), storedRecordMax) || crc32.Checksum(data[4:size], castagnoli) != le.Uint32(data) {
		return nil
	}
	return data[:size]
}

// isTorn tells the end of a file that a crash left unfinished from damage. A crash leaves the last record short, or
// blocks of zeros among the last ones.
func isTorn(rest []byte) bool {
	size := recordSize(rest)
	if len(rest) > storeUnsyncedMax+storedRecordMax || size > storedRecordMax {
		return false
	}
	const hole = storeHeaderSize // No record holds so many zeros in a row.
	if bytes.Contains(rest[:min(len(rest), size+hole)], make([]byte, hole)) {
		return true
	}
	for at := 1; at < len(rest); at++ {
		if wholeRecord(rest[at:]) != nil {
			return false
		}
	}
	return size > len(rest)
}

// message returns a stored message.
func (s *releasedStore) message(number int) message {
	stored := parseFields(string(s.messages[number-1]))
	return stored.with(field{tagBeginString, ""}, field{tagBodyLength, ""}, field{tagCheckSum, ""})
}

// standing returns the session's standing as the store has it. upgradedAt is where the first release's part of the
// stream ends.
func (s *releasedStore) standing(start, upgradedAt position) standing {
	sent := len(s.messages)
	out := standing{expected: s.expected, lastLogon: s.reported.day}
	out.sequence = sequence{next: sent + 1, unsent: later(start, s.reported.next()), began: s.reported.day, inherited: sent, version: versionNumbers[fix42]}
	// The release took a report for delivered once it was stored. Only a Logout makes that likely.
	out.confirmed = later(start, position{s.reported.day, 1})
	if sent > 0 && s.message(sent).msgType() == msgLogout && !s.message(sent).has(tagText) {
		out.confirmed = out.unsent
	}
	if !s.reported.before(upgradedAt) { // The store is ahead of the journal, so it cannot say what was reported.
		out.unsent, out.confirmed, out.repeats = start, start, upgradedAt
	}
	out.keepFrom = out.confirmed.day
	return out
}

// releasedMemo returns the fields of the request that a reply answers, if the first release took that request.
func releasedMemo(r *ouch.Reply) (message, bool) {
	tags := []tag{tagMsgType, tagClOrdID, tagOrigClOrdID, tagAccount, tagSide, tagOrdType, tagTimeInForce, tagSymbol, tagOrderQty, tagPrice}
	memo, _ := r.Memo()
	values := strings.Split(memo, soh) // The first is the version, 1, and the request's MsgSeqNum.
	if !strings.HasPrefix(memo, "1") || len(values) != 1+len(tags) {
		return nil, false
	}
	var m message
	for i, t := range tags {
		m = m.with(field{t, values[1+i]})
	}
	return m, true
}

// releasedTerms completes the fields of an order that the first release accepted. They hold the OrderID that it gave,
// which no later order's do.
func releasedTerms(memo message, accepted *ouch.Reply) message {
	terms := memo.with(field{tagOrderID, strconv.FormatUint(accepted.OrderRef, 10)}, field{tagSymbol, accepted.Symbol.String()})
	if stop := accepted.Options.Number(ouch.TagStopPrice); stop != 0 {
		terms = terms.with(field{tagStopPx, priceText(ouch.PriceOf(stop))})
	}
	return terms.with(field{tagPrice, priceText(ouch.PriceOf(accepted.Price))})
}

func (o *order) released() bool { return o.terms.has(tagOrderID) }
