package journal

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/lastcall/lastcall/internal/sys/background"
)

const (
	compressionWindow = 1 << 20
	// slicedBlock is the size of a block that can be compressed within one slice of background work.
	slicedBlock = 8 << 10
)

var encoders = sync.Pool{New: func() any {
	e, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithWindowSize(compressionWindow), zstd.WithZeroFrames(true))
	if err != nil {
		panic(err) // The options are constants.
	}
	return e
}}

// compress copies size bytes from r to w, in zstd.
func compress(w io.Writer, r io.Reader, size int64, pacer *background.Pacer) error {
	e := encoders.Get().(*zstd.Encoder)
	defer encoders.Put(e)
	e.Reset(w)
	defer e.Reset(nil)
	block := make([]byte, slicedBlock)
	for ; size > 0; size -= slicedBlock {
		block = block[:min(size, slicedBlock)]
		if _, err := io.ReadFull(r, block); err != nil {
			return err
		}
		_, err := e.Write(block)
		if err == nil && background.Sliced() {
			err = e.Flush()
		}
		if err != nil {
			return err
		}
		pacer.Breathe()
	}
	return e.Close()
}

// workspace is the memory of a reader. A journal keeps it from one Read to the next, since whole segments of garbage
// would set off the collector in a server that otherwise makes none.
type workspace struct {
	segment, compressed []byte
	decoder             *zstd.Decoder
	pacer               *background.Pacer // nil unless the reader is in the background
}

// expand undoes compress, into the memory of buffer. It takes more only as data really comes, and gives up past limit.
func (w *workspace) expand(buffer, compressed []byte, limit int64) (_ []byte, err error) {
	if w.decoder == nil {
		w.decoder, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(8*compressionWindow))
		if err != nil {
			return nil, err
		}
	}
	err = w.decoder.Reset(bytes.NewReader(compressed))
	for buffer = buffer[:0]; err == nil && int64(len(buffer)) <= limit; {
		if len(buffer) == cap(buffer) {
			buffer = slices.Grow(buffer, max(len(buffer), 2*len(compressed), 1))
		}
		var n int
		n, err = w.decoder.Read(buffer[len(buffer):min(cap(buffer), len(buffer)+readSlice)])
		w.pacer.Breathe()
		buffer = buffer[:len(buffer)+n]
	}
	switch {
	case int64(len(buffer)) > limit:
		return nil, fmt.Errorf("it expands to more than %d bytes", limit)
	case err != io.EOF:
		return nil, fmt.Errorf("it cannot be decompressed: %w", err)
	}
	return buffer, nil
}
