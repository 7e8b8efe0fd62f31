// Package compressed reads gzip, zstd and bzip2 files, which it tells by their first bytes.
package compressed

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	gzipMagic  = "\x1f\x8b"
	bzip2Magic = "BZh" // and then a digit, the size of its blocks
	zstdMagic  = 0xfd2fb528
	// A skippable frame of zstd, which parallel compressors start with, begins with any of sixteen numbers.
	firstSkippable, lastSkippable = 0x184d2a50, 0x184d2a5f
	// maxWindow bounds the memory that a zstd file can demand. It is what zstd's own strongest level uses.
	maxWindow = 128 << 20
)

// Is reports whether a file that starts with head is compressed. Four bytes are enough.
func Is(head []byte) bool {
	return bytes.HasPrefix(head, []byte(gzipMagic)) || isZstd(head) || isBzip2(head)
}

func isZstd(head []byte) bool {
	if len(head) < 4 {
		return false
	}
	number := binary.LittleEndian.Uint32(head)
	return number == zstdMagic || number >= firstSkippable && number <= lastSkippable
}

func isBzip2(head []byte) bool {
	return len(head) >= 4 && bytes.HasPrefix(head, []byte(bzip2Magic)) && '1' <= head[3] && head[3] <= '9'
}

// NewReader decompresses a file that Is compressed. Its errors are in a user's words.
// Closing the result does not close the file.
func NewReader(file *bufio.Reader) (io.ReadCloser, error) {
	head, _ := file.Peek(4)
	switch {
	case isBzip2(head):
		return &reader{ReadCloser: io.NopCloser(bzip2.NewReader(file))}, nil
	case isZstd(head):
		decoder, err := zstd.NewReader(file, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		if err != nil {
			return nil, explain(err)
		}
		return &reader{ReadCloser: decoder.IOReadCloser()}, nil
	}
	plain, err := gzip.NewReader(file)
	if err != nil {
		return nil, explain(err)
	}
	return &reader{ReadCloser: plain}, nil
}

// reader repeats its first error, so that a look ahead at the file cannot use the error up.
type reader struct {
	io.ReadCloser
	err error
}

func (r *reader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.ReadCloser.Read(p)
	if err != nil {
		r.err = explain(err)
	}
	return n, r.err
}

func explain(err error) error {
	switch {
	case err == io.EOF, errors.As(err, new(*fs.PathError)):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the compressed file is truncated: %w", err)
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf(`the file needs more than %d MiB to decompress, so pipe it through "zstd -dc --long=31": %w`, maxWindow>>20, err)
	}
	return fmt.Errorf("%w: the compressed file is damaged", err)
}
