package journal

import (
	"bytes"
	"fmt"
	"io"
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

func appendCompressed(dst, data []byte) []byte {
	e := encoders.Get().(*zstd.Encoder)
	defer encoders.Put(e)
	out := bytes.NewBuffer(dst)
	e.Reset(out)
	defer e.Reset(nil)
	// A buffer takes all that it is given.
	_, _ = e.Write(data)
	_ = e.Close()
	return out.Bytes()
}

// expand undoes appendCompressed. It takes memory only as data really comes, and gives up past limit.
func expand(compressed []byte, limit int64) ([]byte, error) {
	d, err := zstd.NewReader(bytes.NewReader(compressed), zstd.WithDecoderConcurrency(1),
		zstd.WithDecoderMaxWindow(8*compressionWindow))
	if err != nil {
		return nil, err
	}
	defer d.Close()
	data, err := io.ReadAll(io.LimitReader(d, limit+1))
	if err != nil {
		return nil, fmt.Errorf("it cannot be decompressed: %w", err)
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("it expands to more than %d bytes", limit)
	}
	return data, nil
}
