package itch

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// FormatError says where a file stops being readable, and why.
type FormatError struct {
	Message uint64 // counted from 1
	Offset  int64  // of the message's length, in the file as it is once decompressed
	Err     error
}

// Error gives the place and the cause.
func (e *FormatError) Error() string {
	return fmt.Sprintf("message %d at byte %d: %v", e.Message, e.Offset, e.Err)
}

// Unwrap returns the cause.
func (e *FormatError) Unwrap() error { return e.Err }

const (
	bufferSize = 256 << 10
	// maxWindow bounds the memory that a zstd file can demand. It is what zstd's own strongest level uses.
	maxWindow = 128 << 20
)

// Reader streams the messages of a file in Nasdaq's BinaryFILE form, where each follows its length in two bytes.
type Reader struct {
	in      *bufio.Reader
	zstd    *zstd.Decoder
	decoder Decoder
	count   uint64
	offset  int64
	err     error
}

// NewReader returns a reader of a plain, gzip or zstd file, which it tells apart by their first bytes.
func NewReader(file io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReaderSize(file, bufferSize)}
	var plain io.Reader
	magic, err := r.in.Peek(4)
	switch {
	case bytes.HasPrefix(magic, []byte(gzipMagic)):
		plain, err = gzip.NewReader(r.in)
	case isZstd(magic):
		r.zstd, err = zstd.NewReader(r.in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		plain = r.zstd
	case err == nil || err == io.EOF:
		return r, nil
	}
	if err != nil {
		return nil, &FormatError{1, 0, explain(err)}
	}
	r.in = bufio.NewReaderSize(plain, bufferSize)
	return r, nil
}

const (
	gzipMagic = "\x1f\x8b"
	zstdMagic = 0xfd2fb528
	// A skippable frame of zstd starts with any of sixteen numbers.
	firstSkippable, lastSkippable = 0x184d2a50, 0x184d2a5f
)

// isZstd knows a frame of data, and the skippable frame that parallel compressors start with.
func isZstd(magic []byte) bool {
	if len(magic) < 4 {
		return false
	}
	number := binary.LittleEndian.Uint32(magic)
	return number == zstdMagic || number >= firstSkippable && number <= lastSkippable
}

// Next returns the next message, which is valid until the next call. The error is io.EOF at the end of the file,
// and otherwise a *FormatError.
func (r *Reader) Next() (Message, error) {
	if r.err != nil {
		return nil, r.err
	}
	m, err := r.read()
	if err != nil && err != io.EOF {
		err = &FormatError{r.count + 1, r.offset, explain(err)}
	}
	r.err = err
	return m, err
}

func (r *Reader) read() (Message, error) {
	frame, err := r.in.Peek(2)
	if err == io.EOF && len(frame) > 0 {
		return nil, errors.New("the file is truncated: it ends inside the message's length")
	} else if err != nil {
		return nil, err
	}
	size := int(binary.BigEndian.Uint16(frame))
	switch {
	case size == 0:
		// The format allows a length of zero as an end mark. Anything after it would be lost in silence.
		if _, err := r.in.Peek(3); err != nil {
			return nil, err
		}
		return nil, errors.New("a length of zero marks the end, but the file goes on")
	case size > maxSize:
		return nil, fmt.Errorf("no ITCH 5.0 message has a length of %d: the file is damaged, or of another kind", size)
	}
	if frame, err = r.in.Peek(2 + size); err == io.EOF {
		return nil, fmt.Errorf("the file is truncated: it holds %d of the message's %d bytes", len(frame)-2, size)
	} else if err != nil {
		return nil, err
	}
	m, err := r.decoder.Decode(frame[2:])
	if err != nil {
		return nil, err
	}
	r.count, r.offset = r.count+1, r.offset+int64(len(frame))
	_, err = r.in.Discard(len(frame))
	return m, err
}

func explain(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the compressed file is truncated: %w", err)
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("the file needs more than %d MiB to decompress: %w", maxWindow>>20, err)
	}
	return err
}

// Close frees the decompressor. It does not close the file.
func (r *Reader) Close() error {
	if r.zstd != nil {
		r.zstd.Close()
	}
	return nil
}

// Create creates a file for what an Encoder appends. A name that ends in .gz or .zst gets that compression.
// The file is whole only once Close has succeeded.
func Create(path string) (io.WriteCloser, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	w := &fileWriter{file: file}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".gz":
		w.compressor = gzip.NewWriter(file)
	case ".zst":
		if w.compressor, err = zstd.NewWriter(file, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true)); err != nil {
			file.Close()
			return nil, err
		}
	default:
		w.out = bufio.NewWriterSize(file, bufferSize)
		return w, nil
	}
	w.out = bufio.NewWriterSize(w.compressor, bufferSize)
	return w, nil
}

type fileWriter struct {
	out        *bufio.Writer
	compressor io.WriteCloser // nil for a plain file
	file       *os.File
}

func (w *fileWriter) Write(p []byte) (int, error) { return w.out.Write(p) }

func (w *fileWriter) Close() error {
	err := w.out.Flush()
	if w.compressor != nil {
		err = cmp.Or(err, w.compressor.Close())
	}
	return cmp.Or(err, w.file.Close())
}
