package mold

import (
	"bytes"
	"testing"
)

const header = "000010059B\x00\x00\x00\x00\x00\x00\x01\x02"

func TestParse(t *testing.T) {
	for name, c := range map[string]struct {
		datagram string
		end      uint64 // zero if it is malformed
	}{
		"two messages, one empty": {header + "\x00\x02" + "\x00\x02hi\x00\x00", 260},
		"a heartbeat":             {header + "\x00\x00", 258},
		"an end of session":       {header + "\xff\xff", 258},
		"a short header":          {header + "\x00", 0},
		"a message too few":       {header + "\x00\x02" + "\x00\x02hi", 0},
		"a message cut short":     {header + "\x00\x01" + "\x00\x03hi", 0},
		"bytes left over":         {header + "\x00\x01" + "\x00\x01hi", 0},
		"a number that wraps":     {"000010059B\xff\xff\xff\xff\xff\xff\xff\xff\x00\x01\x00\x00", 0},
	} {
		if h, _, err := Parse([]byte(c.datagram)); (err != nil) != (c.end == 0) || h.End() != c.end {
			t.Errorf("%s: it ends at %d, %v; want %d", name, h.End(), err, c.end)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(header + "\x00\x02" + "\x00\x02hi\x00\x00"))
	f.Add([]byte(header + "\xff\xff"))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		h, body, err := Parse(datagram)
		if err != nil {
			return
		}
		if again := append(h.Append(nil), body...); !bytes.Equal(again, datagram) || h.End() < h.Sequence {
			t.Fatalf("%+v came back as % x", h, again)
		}
	})
}
