// Package text reads what people save and type, and shows it back to them safely.
package text

import (
	"bufio"
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// NewReader returns the text of r as UTF-8 with "\n" line ends and no byte-order mark.
// It reads UTF-8, UTF-16 and UTF-32, and takes any byte that is not UTF-8 as Windows-1252.
func NewReader(r io.Reader) io.Reader { return &reader{source: r} }

// reader puts off looking at the source until the first Read, because at a prompt that blocks.
type reader struct {
	source  io.Reader
	decoded io.Reader
}

func (r *reader) Read(p []byte) (int, error) {
	if r.decoded == nil {
		buffered := bufio.NewReaderSize(r.source, 64<<10)
		head, err := buffered.Peek(1)
		if err != nil {
			return 0, err
		}
		if head[0] != '\n' || buffered.Buffered() > 1 { // An empty line at a prompt has nothing behind it yet.
			if head, err = buffered.Peek(4); err != nil && err != io.EOF {
				return 0, err
			}
		}
		var source io.Reader = buffered
		if wide := wideDecoder(head); wide != nil {
			source = transform.NewReader(source, wide)
		}
		r.decoded = transform.NewReader(source, &normalizer{})
	}
	return r.decoded.Read(p)
}

// wideDecoder tells UTF-16 and UTF-32 by a byte-order mark, or by the zeros in a first character that is Latin.
func wideDecoder(head []byte) transform.Transformer {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case len(head) < 2:
		return nil
	case starts("\xff\xfe\x00\x00"), string(head[1:]) == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM).NewDecoder()
	case starts("\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM).NewDecoder()
	case starts("\xff\xfe"), head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case starts("\xfe\xff"), head[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return nil
}

const (
	byteOrderMark = '\ufeff' // also dropped further in, where files were joined
	endOfFileMark = 0x1a     // Ctrl-Z, which old Windows tools append
)

// normalizer gives every line the same end and every character the same encoding.
type normalizer struct {
	afterCR bool
}

func (n *normalizer) Reset() { n.afterCR = false }

func (n *normalizer) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		if !n.afterCR {
			if plain := plainPrefix(src[read:]); len(plain) > 0 {
				copied := copy(dst[written:], plain)
				written, read = written+copied, read+copied
				continue
			}
		}
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(src[read:])
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(src[read])
		}
		read += size
		switch {
		case r == byteOrderMark, r == endOfFileMark, n.afterCR && r == '\n':
		case r == '\r':
			written += utf8.EncodeRune(dst[written:], '\n')
		default:
			written += utf8.EncodeRune(dst[written:], r)
		}
		n.afterCR = r == '\r'
	}
	return written, read, nil
}

// plainPrefix returns the leading bytes that need no change.
func plainPrefix(src []byte) []byte {
	for i, b := range src {
		if b >= utf8.RuneSelf || b == '\r' || b == endOfFileMark {
			return src[:i]
		}
	}
	return src
}
