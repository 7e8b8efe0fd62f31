// Package compressed reads gzip and zstd files, which it tells by their first bytes.
package compressed

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	gzipMagic = "\x1f\x8b"
	zstdMagic = 0xfd2fb528
	// A skippable frame of zstd, which parallel compressors start with, begins with any of sixteen numbers.
	firstSkippable, lastSkippable = 0x184d2a50, 0x184d2a5f
	// maxWindow bounds the memory that a zstd file can demand. It is what zstd's own strongest level uses.
	maxWindow = 128 << 20
)

// Is reports whether a file that starts with head is compressed. Four bytes are enough.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte(gzipMagic)) || isZstd(head) }

func isZstd(head []byte) bool {
	if len(head) < 4 {
		return false
	}
	number := binary.LittleEndian.Uint32(head)
	return number == zstdMagic || number >= firstSkippable && number <= lastSkippable
}

// NewReader decompresses a file that Is compressed. Closing the result does not close the file.
func NewReader(file *bufio.Reader) (io.ReadCloser, error) {
	if head, _ := file.Peek(4); !isZstd(head) {
		plain, err := gzip.NewReader(file)
		if err != nil {
			return nil, Explain(err)
		}
		return plain, nil
	}
	decoder, err := zstd.NewReader(file, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return nil, Explain(err)
	}
	return decoder.IOReadCloser(), nil
}

// Explain puts a decompressor's error in a user's words, and returns any other as it is.
func Explain(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the compressed file is truncated: %w", err)
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("the file needs more than %d MiB to decompress: %w", maxWindow>>20, err)
	}
	return err
}
