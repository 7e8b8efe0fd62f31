package itch_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"io"
	"maps"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type sample struct {
	raw  []byte
	text string
}

func samples() (all []sample) {
	for _, m := range regexp.MustCompile(`(?m)^([0-9a-f ]+)\n\t(.*)$`).FindAllStringSubmatch(string(must(os.ReadFile("testdata/messages.txt"))), -1) {
		all = append(all, sample{must(hex.DecodeString(strings.ReplaceAll(m[1], " ", ""))), m[2]})
	}
	return all
}

// words returns a message as text, without its time and letter.
func words(m itch.Message) string {
	return strings.Join(strings.Fields(string(itch.AppendText(nil, m)))[2:], " ")
}

func TestEveryTypeHasItsLayout(t *testing.T) {
	var d itch.Decoder
	var seen []byte
	for _, s := range samples() {
		m, err := d.Decode(s.raw)
		if err != nil {
			t.Fatalf("%s: %v", s.text, err)
		}
		if h := m.Head(); words(m) != s.text || h.Tracking != 7 || h.Time.String() != "04:00:00.667465235" {
			t.Errorf("got %s with %+v\nwant %s", words(m), h, s.text)
		}
		if again := itch.Append(nil, m); !bytes.Equal(again, s.raw) {
			t.Errorf("%s came back as % x", s.text, again)
		}
		if n := testing.AllocsPerRun(10, func() { d.Decode(s.raw) }); n != 0 {
			t.Errorf("%s: %v allocations", s.text, n)
		}
		seen = append(seen, m.Type())
	}
	for _, letter := range []byte("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz") {
		// No type that is known has a message of just a header, so only one that is not can decode.
		if _, err := d.Decode(append([]byte{letter}, make([]byte, 10)...)); err != nil && !bytes.Contains(seen, []byte{letter}) {
			t.Errorf("type %c has no sample", letter)
		}
	}
}

func TestMalformedMessagesAreRefused(t *testing.T) {
	add := itch.Append(nil, &itch.AddOrder{Ref: 1})
	sideless := bytes.Clone(add)
	sideless[19] = 'Q'
	for want, raw := range map[string][]byte{
		"the message is empty":                   nil,
		"type A (add) has 35 bytes, not 36":      add[:35],
		"type A (add) has 37 bytes, not 36":      append(add, 0),
		`its side is "Q", not one of BS`:         sideless,
		`3 bytes that start with "z" are not`:    []byte("zzz"),
		`12 bytes that start with "\x00" are no`: make([]byte, 12),
	} {
		if _, err := new(itch.Decoder).Decode(raw); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestTextFromTheWireStaysText(t *testing.T) {
	m := &itch.Eligibility{Header: itch.Header{Locate: 1, Time: book.Hour}, Symbol: market.Name([]byte("\x1b[2J\"\n\xff ")), Eligible: true}
	if got, want := string(itch.AppendText(nil, m)), `01:00:00.000000000 e eligibility locate=1 sym="\u001b[2J\u0022\u000a\u00ff" moc=yes`; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	want := `{"time":"00:00:00.000000000","type":"p","message":"close","locate":0,"tracking":0,"sym":"A B","price":null,"volume":5}`
	if got := string(itch.AppendJSON(nil, &itch.ClosingPrice{Symbol: market.Name([]byte("A B     ")), Volume: 5})); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestNasdaqsFilesComeBackByteForByte(t *testing.T) {
	for name, want := range map[string]map[byte]int{
		"aapl-2020-01-30.itch": {'A': 4758, 'D': 4083, 'E': 849, 'P': 240, 'L': 52, 'U': 7, 'X': 6, 'F': 2, 'R': 1, 'H': 1, 'Y': 1},
		"open-2019-12-30.itch": {'A': 367, 'U': 225, 'F': 193, 'D': 167, 'E': 28, 'X': 6, 'I': 4, 'P': 4, 'Q': 4, 'C': 1, 'S': 1},
		"start-of-day.itch":    {'R': 993, 'H': 3, 'Y': 3, 'S': 1},
	} {
		data := must(os.ReadFile(testenv.MarketData(t, name)))
		again, counts, err := readAll(bytes.NewReader(data))
		if err != nil || !maps.Equal(counts, want) || !bytes.Equal(again, data) {
			t.Errorf("%s: %v, with %d of %d bytes and the types %v", name, err, len(again), len(data), counts)
		}
	}
}

// readAll returns a file's messages encoded anew, and how many there are of each type.
func readAll(file io.Reader) (frames []byte, counts map[byte]int, err error) {
	r, err := itch.NewReader(file)
	if err != nil {
		return nil, nil, err
	}
	defer r.Close()
	for counts = map[byte]int{}; ; {
		m, err := r.Next()
		if err == io.EOF {
			return frames, counts, nil
		} else if err != nil {
			return frames, counts, err
		}
		frames = appendFrame(frames, m)
		counts[m.Type()]++
	}
}

func appendFrame(dst []byte, m itch.Message) []byte {
	raw := itch.Append(nil, m)
	return append(append(dst, byte(len(raw)>>8), byte(len(raw))), raw...)
}

func TestNasdaqsPackets(t *testing.T) {
	for name, want := range map[string]struct {
		last  uint64 // the number of the last packet
		types string
	}{
		"E": {14757745, "E"}, "U": {14757701, "U"}, "H": {34147961, "H"}, "I": {14757919, "I"}, "J": {0, "JJJJJ"},
		"multi": {19009117, "D" + strings.Repeat("A", 38)},
	} {
		var header mold.Header
		var types []byte
		for _, datagram := range testenv.Capture(t, "mold-itch-"+name) {
			var body, again []byte
			var err error
			if header, body, err = mold.Parse(datagram); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			for m, err := range itch.Messages(body) {
				types, again = append(types, must(m, err).Type()), appendFrame(again, m)
			}
			if !bytes.Equal(again, body) {
				t.Errorf("%s: a packet came back as % x", name, again)
			}
		}
		if header.Sequence != want.last || strings.ReplaceAll(string(types), "F", "A") != want.types {
			t.Errorf("%s: number %d, types %s", name, header.Sequence, types)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples() {
		f.Add(s.raw)
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		m, err := new(itch.Decoder).Decode(raw)
		if err != nil {
			return
		}
		again := itch.Append(nil, m)
		if _, derived := m.(*itch.Imbalance); derived {
			copy(again[58:62], raw[58:]) // The variation is worked out anew.
		}
		if !bytes.Equal(again, raw) {
			t.Errorf("it came back as % x", again)
		}
		if object := itch.AppendJSON(nil, m); !json.Valid(object) {
			t.Errorf("%s is not JSON", object)
		}
		if line := itch.AppendText(nil, m); bytes.ContainsFunc(line, func(r rune) bool { return r < ' ' || r > '~' }) {
			t.Errorf("%q is not printable", line)
		}
	})
}
