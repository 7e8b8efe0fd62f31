package ring

import (
	"sync/atomic"

	"github.com/lastcall/lastcall/internal/sys/cpu"
)

// prefetchLines is how much of a message is asked for at once. Further on, the processor sees the pattern.
const prefetchLines = 8

// Reader is one goroutine's place in a ring. The writer never gets more than a ring ahead of the slowest.
type Reader struct {
	_ [cpu.Pad]byte
	memory
	position uint64 // the header of the next message
	given    uint64 // a private copy of released
	_        [cpu.Pad]byte
	released atomic.Uint64
	_        [cpu.Pad]byte
}

// Peek returns the next message, or nil if there is none yet. An empty message is not nil. The bytes belong to the ring
// and must not be changed. They stay valid until Advance has passed them and Release has been called.
func (r *Reader) Peek() []byte {
	for {
		header := r.header(r.position).Load()
		if header == 0 {
			return nil
		}
		if length := lengthOf(header); length != filler {
			// Asking for all the lines of a long message, and the next header, at once lets their misses overlap.
			if lines := int(spanOf(header) / cpu.Line); lines > 1 {
				cpu.Prefetch(&r.buf[r.offset(r.position+cpu.Line)], min(lines, prefetchLines))
			}
			at := r.offset(r.position) + headerSize
			return r.buf[at : at+uint64(length) : at+uint64(length)]
		}
		r.position += spanOf(header)
	}
}

// Advance moves past the message that Peek returned.
func (r *Reader) Advance() { r.position += spanOf(r.header(r.position).Load()) }

// Release gives the writer back the room of all the messages that Advance has passed. Call it once a batch.
func (r *Reader) Release() {
	if r.given != r.position {
		r.given = r.position
		cpu.StoreRelease(&r.released, r.position)
	}
}
