package itch

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// fields is a pass over the fields of a message. Each message states its layout once,
// and the mode decides whether that reads it, writes it or prints it.
type fields struct {
	mode mode
	buf  []byte // when decoding, what is left to read; otherwise what has been written
	err  error
}

type mode uint8

const (
	decoding mode = iota
	encoding
	printingText
	printingJSON
)

// wire moves an unsigned big-endian number of size bytes from or to the wire.
// If the pass is one that prints, it prints the field's name and reports false.
func wire[T ~uint8 | ~uint16 | ~uint32 | ~int32 | ~uint64 | ~int64](f *fields, name string, v *T, size int) bool {
	switch f.mode {
	case decoding:
		switch size {
		case 1:
			*v = T(f.buf[0])
		case 2:
			*v = T(binary.BigEndian.Uint16(f.buf))
		case 4:
			*v = T(binary.BigEndian.Uint32(f.buf))
		default:
			*v = T(binary.BigEndian.Uint64(f.buf))
		}
		f.buf = f.buf[size:]
	case encoding:
		var b [8]byte
		binary.BigEndian.PutUint64(b[:], uint64(*v))
		f.buf = append(f.buf, b[8-size:]...)
	default:
		f.label(name)
		return false
	}
	return true
}

func (f *fields) u64(name string, v *uint64) {
	if !wire(f, name, v, 8) {
		f.number(*v)
	}
}

func (f *fields) u32(name string, v *uint32) {
	if !wire(f, name, v, 4) {
		f.number(uint64(*v))
	}
}

func (f *fields) shares(name string, v *book.Qty) {
	if !wire(f, name, v, 4) {
		f.number(uint64(uint32(*v)))
	}
}

func (f *fields) volume(name string, v *book.Volume) {
	if !wire(f, name, v, 8) {
		f.number(uint64(*v))
	}
}

func (f *fields) broker(name string, v *book.Broker) {
	if !wire(f, name, v, 2) && f.present(*v != 0) {
		f.number(uint64(*v))
	}
}

func (f *fields) price(name string, v *book.Price) {
	if !wire(f, name, v, 4) && f.present(*v != book.NoPrice) {
		f.quote()
		f.buf = value.FeedPrice(*v).Append(f.buf)
		f.quote()
	}
}

func (f *fields) date(name string, v *book.Date) {
	if !wire(f, name, v, 4) && f.present(*v != 0) {
		f.word(v.String())
	}
}

// char is a one-letter code that is kept as it comes.
func (f *fields) char(name string, v *byte) {
	if !wire(f, name, v, 1) {
		f.word(string(bytes.TrimRight([]byte{*v}, " ")))
	}
}

// text is padded with spaces on the right.
func (f *fields) text(name string, v []byte) {
	switch f.mode {
	case decoding:
		f.buf = f.buf[copy(v, f.buf):]
	case encoding:
		f.buf = append(f.buf, v...)
	default:
		f.label(name)
		f.word(string(bytes.TrimRight(v, " ")))
	}
}

func (f *fields) symbol(v *market.Name) { f.text("sym", v[:]) }

func (f *fields) rest(name string, v *[]byte) {
	switch f.mode {
	case decoding:
		*v, f.buf = f.buf, nil
	case encoding:
		f.buf = append(f.buf, *v...)
	default:
		f.label(name)
		f.word(hex.EncodeToString(*v))
	}
}

// choice is a letter that stands for its position in letters, and prints as the word in that position.
func choice[T ~uint8](f *fields, name string, v *T, letters string, words []string) {
	known := int(*v) < len(letters)
	letter := byte('?')
	if known {
		letter = letters[*v]
	}
	if !wire(f, name, &letter, 1) {
		if f.present(known) {
			f.word(words[*v])
		}
		return
	}
	if f.mode == encoding {
		return
	}
	for i := range len(letters) {
		if letters[i] == letter {
			*v = T(i)
			return
		}
	}
	f.err = fmt.Errorf("its %s is %q, not one of %s", name, []byte{letter}, letters)
}

var sideWords = []string{book.Buy: "buy", book.Sell: "sell", book.NoSide: "none"}

func (f *fields) side(v *book.Side)                    { choice(f, "side", v, "BS", sideWords) }
func (f *fields) sideOrNone(name string, v *book.Side) { choice(f, name, v, "BSN", sideWords) }

func (f *fields) flag(name string, v *bool) {
	if f.mode == printingJSON {
		f.label(name)
		f.buf = strconv.AppendBool(f.buf, *v)
		return
	}
	var set uint8
	if *v {
		set = 1
	}
	choice(f, name, &set, "NY", []string{"no", "yes"})
	if f.mode == decoding {
		*v = set == 1
	}
}
