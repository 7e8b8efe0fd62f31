package gateway

import (
	"encoding/binary"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
)

func appendNumbers(dst []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
}

func appendText(dst []byte, text string) []byte {
	return append(appendNumbers(dst, uint64(len(text))), text...)
}

func appendBlock(dst, block []byte) []byte {
	return append(appendNumbers(dst, uint64(len(block))), block...)
}

// reader reads a snapshot or a record. Past the first damage it gives zeros.
type reader struct {
	rest    []byte
	damaged bool
}

func (r *reader) number(most uint64) uint64 {
	n, size := binary.Uvarint(r.rest)
	r.damaged = r.damaged || size <= 0 || n > most
	if r.damaged {
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

func (r *reader) bytes(n int) []byte {
	r.damaged = r.damaged || n > len(r.rest)
	if r.damaged {
		return make([]byte, n)
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) text() string    { return string(r.bytes(int(r.number(254)))) }
func (r *reader) flag() bool      { return r.number(1) == 1 }
func (r *reader) qty() book.Qty   { return book.Qty(r.number(1<<31 - 1)) }
func (r *reader) block() []byte   { return r.bytes(int(r.number(engine.MaxNote))) }
func (r *reader) date() book.Date { return book.Date(r.number(9999_12_31)) }
func (r *reader) time() book.Time { return book.Time(r.number(uint64(24 * book.Hour))) }
func (r *reader) value() int64    { return int64(r.number(1<<63 - 1)) }
