package text

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryEncodingAndLineEndReadsTheSame(t *testing.T) {
	want := strings.Repeat("Montréal – 10,02 €\n\nclôture\n", 500)
	encodings := map[string]encoding.Encoding{
		"UTF-8":           unicode.UTF8,
		"UTF-8, marked":   unicode.UTF8BOM,
		"UTF-16LE":        unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":        unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE marked": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE marked": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		"Windows-1252":    charmap.Windows1252,
	}
	for name, enc := range encodings {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			saved, err := enc.NewEncoder().String(strings.ReplaceAll(want, "\n", end))
			if err != nil {
				t.Fatal(err)
			}
			for _, source := range []io.Reader{strings.NewReader(saved), iotest.OneByteReader(strings.NewReader(saved))} {
				if got, err := io.ReadAll(NewReader(source)); err != nil || string(got) != want {
					t.Errorf("%s with %q: got %.40q, %v", name, end, got, err)
				}
			}
		}
	}
}

func TestATypedLineIsReadWithoutWaitingForTheNext(t *testing.T) {
	for _, line := range []string{"\n", "book\n"} {
		keyboard, typist := io.Pipe()
		go io.WriteString(typist, line)
		got := make([]byte, 64)
		if n, err := NewReader(keyboard).Read(got); err != nil || string(got[:n]) != line {
			t.Errorf("got %q, %v, want %q", got[:n], err, line)
		}
	}
}

func TestSuggest(t *testing.T) {
	choices := []string{"id", "qty", "price", "prev_close"}
	for word, want := range map[string]string{
		"qyt": "qty", "prise": "price", "PRCE": "price", "prevclose": "prev_close", "x": "", "colour": "",
		strings.Repeat("q", 1<<20): "",
	} {
		if want != "" {
			want = `; did you mean "` + want + `"?`
		}
		if got := Suggest(word, choices); got != want {
			t.Errorf("Suggest(%.20q) = %q, want %q", word, got, want)
		}
	}
}

func TestUsersTextCannotDriveATerminal(t *testing.T) {
	for s, want := range map[string]string{"Montréal 1": "Montréal 1", "a\x1b[2J": `"a\x1b[2J"`, "a\u202eb": `"a\u202eb"`, "\x9b": `"\x9b"`} {
		if got := Printable(s); got != want {
			t.Errorf("Printable(%q) = %s, want %s", s, got, want)
		}
	}
	if got, want := Quote(strings.Repeat("é", 41)), `"`+strings.Repeat("é", 40)+`"...`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
