package journal

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
)

const compressionWindow = 1 << 20

var encoders = sync.Pool{New: func() any {
	e, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithWindowSize(compressionWindow), zstd.WithZeroFrames(true))
	if err != nil {
		panic(err) // The options are constants.
	}
	return e
}}

// compress copies size bytes from r to w, in zstd.
func compress(w io.Writer, r io.Reader, size int64) error {
	e := encoders.Get().(*zstd.Encoder)
	defer encoders.Put(e)
	e.Reset(w)
	defer e.Reset(nil)
	if _, err := io.CopyN(e, r, size); err != nil {
		return err
	}
	return e.Close()
}

// workspace is the memory of a reader. A journal keeps it from one Read to the next, since whole segments of garbage
// would set off the collector in a server that otherwise makes none.
type workspace struct {
	segment, compressed []byte
	decoder             *zstd.Decoder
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
		n, err = w.decoder.Read(buffer[len(buffer):cap(buffer)])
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
