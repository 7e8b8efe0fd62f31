package marketdata

import (
	"bytes"
	"encoding/binary"
	"errors"
	"regexp"
	"strings"
)

// This file names the formats that are known and not read, and says what to do about each.

const (
	dbnAdvice     = `this is Databento's binary DBN: convert the mbo schema to CSV, with "dbn FILE --csv --map-symbols"`
	captureAdvice = `this is a capture in another format than pcap or pcapng: convert it with "editcap FILE OUT.pcapng"`
)

var errOldITCH = errors.New("this is ITCH 4.1 or older, and only ITCH 5.0 is read: get the data in version 5.0")

var signatures = []struct {
	offset       int
	mark, advice string
}{
	{0, "DBN\x01", dbnAdvice},
	{0, "DBN\x02", dbnAdvice},
	{0, "DBN\x03", dbnAdvice},
	{0, "DBN\x04", dbnAdvice},
	{0, "PAR1\x15", "this is a Parquet file: export it as CSV"},
	{0, "ARROW1\x00", "this is an Arrow or Feather file: export it as CSV"},
	{0, "\x89HDF", "this is an HDF5 file: export it as CSV"},
	{0, "\xfd7zXZ", `this is compressed with xz, which is not read: decompress it, or pipe it through "xz -dc"`},
	{0, "\x04\x22\x4d\x18", `this is compressed with LZ4, which is not read: decompress it, or pipe it through "lz4 -dc"`},
	{0, "7z\xbc\xaf", "this is a 7-Zip archive: unpack it, and name one of its files"},
	{0, "PK\x03\x04", "this is a zip archive or a workbook: save a workbook as CSV, or unpack an archive and name one of its files"},
	{257, "ustar\x00", "this is a tar archive: unpack it, and name one of its files"},
	{257, "ustar  \x00", "this is a tar archive: unpack it, and name one of its files"},
	{0, "snoop\x00", captureAdvice},
	{0, "GMBU\x00", captureAdvice},
	{0, "\x34\xcd\xb2\xa1", captureAdvice},
	{0, "\xa1\xb2\xcd\x34", captureAdvice},
}

// refuseBinary returns an error if head starts a binary file of a format that is not read.
func refuseBinary(head []byte) error {
	for _, s := range signatures {
		if len(head) > s.offset && bytes.HasPrefix(head[s.offset:], []byte(s.mark)) {
			return errors.New(s.advice)
		}
	}
	if len(head) >= 3 && isOldMessage(head[2], int(binary.BigEndian.Uint16(head))) {
		return errOldITCH
	}
	// Without lengths, a day of ITCH 4 is known by its first two messages: the second of the day, and a system event.
	for _, prefix := range []string{"", "\x00\x00"} {
		rest, isSecond := bytes.CutPrefix(head, []byte(prefix+"T\x00"))
		if isSecond && len(rest) > 3 && rest[0] <= 1 && bytes.HasPrefix(rest[3:], []byte(prefix+"S")) {
			return errOldITCH
		}
	}
	return nil
}

// oldSizes are those of the messages of ITCH 4.1. None is the size that its type has in ITCH 5.0.
var oldSizes = map[byte]int{
	'T': 5, 'S': 6, 'R': 20, 'H': 19, 'Y': 14, 'L': 20, 'A': 30, 'F': 34, 'E': 25,
	'C': 30, 'X': 17, 'D': 13, 'U': 29, 'P': 38, 'Q': 34, 'B': 13, 'I': 44, 'N': 14,
}

func isOldMessage(letter byte, size int) bool { return size != 0 && oldSizes[letter] == size }

var (
	// ITCH 3 starts with the second of the day, and ITCH 2 with the millisecond and the system event.
	textITCH = regexp.MustCompile(`^(T[ \d]\d{4}|[ \d]\d{7}S[SO])$`)
	// Logs put a time or a direction before each message, and may show the separator as | or ^A.
	fixMessage = regexp.MustCompile(`8=FIXT?\.\d\.\d.{1,3}(9|35)=`)
)

// refuseText returns an error if a line shows that its file is of a format that is not read.
func refuseText(line string) error {
	line, _, _ = strings.Cut(line, "#") // A script's comment may quote anything.
	switch {
	case textITCH.MatchString(line):
		return errOldITCH
	case fixMessage.MatchString(line):
		return errors.New("this is a FIX log, which is not read: write its orders as a CSV file with the columns " +
			`time, action, id, sym, qty and price, and give that to "lastcall run"`)
	case strings.HasPrefix(line, "{") && strings.Contains(line, `"ts_event"`):
		return errors.New("this is Databento's JSON, which is not read: ask Databento for the mbo schema with the encoding csv")
	}
	return nil
}
