// Package ring passes messages from one goroutine to a fixed set of others, with no lock and no allocation.
//
// Every reader sees every message, in order and in place. When the ring is full, the writer is told so, and no message
// is dropped.
//
// There is no write cursor. A reader polls the header of the message that it expects next, which shares a cache line
// with that message's first bytes. With a separate cursor, one more cache line would have to cross between the cores
// before the reader could even ask for the data. Only the readers have cursors, and the writer reads those only when
// its cached copy shows no room.
//
//	line            line            line            line
//	|hdr message|hdr message   pad  |hdr message pad|0
//	 `- one batch -----------------' `- the next --' `- readers wait here
//
// A batch of messages starts on a cache line of its own. Its first header is stored last, and that store publishes the
// whole batch.
package ring

import (
	"fmt"
	"math"
	"math/bits"
	"sync/atomic"
	"unsafe"

	"github.com/lastcall/lastcall/internal/sys/cpu"
)

// The limits of a ring's size in bytes. New rounds a smaller size up, and panics at a larger one.
const (
	MinSize = 256
	MaxSize = 1 << 30
)

// A header has the message's length in its low half, and the distance to the next header in its high half.
// Zero is no message yet.
const (
	headerSize = 8
	spanShift  = 32
	filler     = math.MaxUint32 // the length of the unused end of the buffer, where a message did not fit
)

func makeHeader(length, span uint64) uint64 { return span<<spanShift | length }
func lengthOf(header uint64) uint32         { return uint32(header) }
func spanOf(header uint64) uint64           { return header >> spanShift }

// clearAhead is how far past its last batch the writer keeps the headers zero.
const clearAhead = 32 * cpu.Line

// Ring is the queue, and its methods are the writer's: one goroutine at a time may call them.
type Ring struct {
	_ [cpu.Pad]byte
	memory
	readers []Reader

	// Positions count bytes from the start and never wrap.
	first   uint64 // the start of the unpublished batch
	last    uint64 // its last message
	head    uint64 // its end
	limit   uint64 // the end of the room, when the readers' cursors were last read
	cleared uint64 // each line from head up to here starts with zero
	held    uint64 // the header that belongs at first
	_       [cpu.Pad]byte
}

// memory is the buffer. Each side has its own copy of this, so that they share no line that one of them writes.
type memory struct {
	buf  []byte
	mask uint64
}

func (m *memory) word(position uint64) *uint64 {
	return (*uint64)(unsafe.Pointer(&m.buf[m.offset(position)]))
}

func (m *memory) header(position uint64) *atomic.Uint64 {
	return (*atomic.Uint64)(unsafe.Pointer(&m.buf[m.offset(position)]))
}

// offset returns where in the buffer a position lies.
func (m *memory) offset(position uint64) uint64 { return position & m.mask }

// roundDown and roundUp take a unit that is a power of two.
func roundDown(n, unit uint64) uint64 { return n &^ (unit - 1) }
func roundUp(n, unit uint64) uint64   { return roundDown(n+unit-1, unit) }

// New returns a ring of size bytes, rounded up to a power of two, with its memory already touched.
// It needs at least one reader.
func New(size, readers int) *Ring {
	if size > MaxSize || readers < 1 {
		panic(fmt.Sprintf("ring: cannot make %d bytes for %d readers", size, readers))
	}
	size = 1 << bits.Len(uint(max(size, MinSize)-1))
	buf := make([]byte, size+cpu.Pad)
	address := uint64(uintptr(unsafe.Pointer(&buf[0])))
	buf = buf[roundUp(address, cpu.Pad)-address:][:size:size]
	clear(buf)
	r := &Ring{memory: memory{buf, uint64(size - 1)}, readers: make([]Reader, readers), limit: uint64(size)}
	for i := range r.readers {
		r.readers[i].memory = r.memory
	}
	return r
}

// Reader returns reader i, from 0.
func (r *Ring) Reader(i int) *Reader { return &r.readers[i] }

// MaxMessage returns the length of the longest message: a little under half the ring.
func (r *Ring) MaxMessage() int { return len(r.buf)/2 - cpu.Line - headerSize }

// Room returns the length of the longest message that is sure to fit now, which may be negative. It reads the readers'
// cursors only if its cached copy of them shows less room than want.
func (r *Ring) Room(want int) int {
	if room := r.room(); room >= want {
		return room
	}
	r.readCursors()
	return r.room()
}

func (r *Ring) room() int {
	free, left := int(r.limit-r.head)-cpu.Line, len(r.buf)-int(r.offset(r.head))
	// A message is never split, so it goes either before the end of the buffer or after the wrap.
	beforeEnd, afterWrap := min(free, left), free-left
	return min(max(beforeEnd, afterWrap)-headerSize, r.MaxMessage())
}

// Claim adds a message of n bytes to the batch and returns it, aligned to 8, for the caller to fill before Publish.
// It returns nil if the ring is full: publish what is claimed, and try again. It panics if n is over MaxMessage.
func (r *Ring) Claim(n int) []byte {
	if uint(n) > uint(r.MaxMessage()) {
		panic(fmt.Sprintf("ring: a message of %d bytes, where %d is the most", n, r.MaxMessage()))
	}
	span, skip := roundUp(headerSize+uint64(n), headerSize), uint64(0)
	if left := uint64(len(r.buf)) - r.offset(r.head); left < span {
		skip = left
	}
	// The line after the message is needed too, for the zero that stops the readers.
	if end := roundUp(r.head+skip+span, cpu.Line) + cpu.Line; end > r.limit && end > r.readCursors() {
		return nil
	}
	if skip > 0 {
		r.add(filler, skip)
	}
	at := int(r.offset(r.head)) + headerSize
	r.add(uint64(n), span)
	return r.buf[at : at+n : at+n]
}

func (r *Ring) add(length, span uint64) {
	if r.head == r.first {
		r.held = makeHeader(length, span)
	} else {
		*r.word(r.head) = makeHeader(length, span)
	}
	r.last = r.head
	r.head += span
}

func (r *Ring) readCursors() uint64 {
	slowest := uint64(math.MaxUint64)
	for i := range r.readers {
		slowest = min(slowest, r.readers[i].released.Load())
	}
	r.limit = roundDown(slowest, cpu.Line) + uint64(len(r.buf))
	return r.limit
}

// Publish shows the readers all the messages claimed since the last call, at once.
func (r *Ring) Publish() {
	if r.head == r.first {
		return
	}
	// The next batch starts on a new line, so the span of the last message grows by the padding.
	pad := roundUp(r.head, cpu.Line) - r.head
	r.head += pad
	if r.last == r.first {
		r.held += makeHeader(0, pad)
	} else {
		*r.word(r.last) += makeHeader(0, pad)
	}
	if r.cleared <= r.head {
		*r.word(r.head) = 0
		r.cleared = r.head + cpu.Line
	}
	// The readers may run through the whole batch the moment this store lands, so it has to follow every write
	// above: past the batch they must find a zero, not the bytes of an earlier lap.
	cpu.StoreRelease(r.header(r.first), r.held)
	r.first = r.head

	// The next batches need zeros after them too. Writing those now takes the cache misses while no message waits.
	for end := min(r.head+clearAhead, r.limit); r.cleared+cpu.Line <= end; r.cleared += cpu.Line {
		*r.word(r.cleared) = 0
	}
}
