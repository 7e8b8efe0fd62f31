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

	"github.com/lastcall/lastcall/internal/format/compressed"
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

const bufferSize = 256 << 10

// Reader streams the messages of a file in Nasdaq's BinaryFILE form, where each follows its length in two bytes.
// It also reads a file whose lengths are zero or left out, as the type of a message gives its length.
type Reader struct {
	in           *bufio.Reader
	decompressor io.Closer
	bare         bool   // the messages have no lengths before them
	window       []byte // what was in the buffer when it was last looked at
	taken        int    // how much of the window has been returned
	decoder      Decoder
	count        uint64
	offset       int64
	err          error
}

// NewReader returns a reader of a plain, gzip, zstd or bzip2 file, which it tells apart by their first bytes.
func NewReader(file io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReaderSize(file, bufferSize)}
	magic, err := r.in.Peek(4)
	if err != nil && err != io.EOF {
		return nil, &FormatError{1, 0, err}
	}
	if compressed.Is(magic) {
		plain, err := compressed.NewReader(r.in)
		if err != nil {
			return nil, &FormatError{1, 0, err}
		}
		r.in, r.decompressor = bufio.NewReaderSize(plain, bufferSize), plain
	}
	return r, nil
}

// Next returns the next message, which is valid until the next call. The error is io.EOF at the end of the file,
// and otherwise a *FormatError.
func (r *Reader) Next() (Message, error) {
	if r.err != nil {
		return nil, r.err
	}
	m, err := r.read()
	if err != nil && err != io.EOF {
		err = &FormatError{r.count + 1, r.offset, err}
	}
	r.err = err
	return m, err
}

func (r *Reader) read() (Message, error) {
	frame, prefix := r.readyFrame(), 2
	if frame == nil {
		var err error
		if frame, prefix, err = r.fill(); err != nil {
			return nil, err
		}
	}
	m, err := r.decoder.Decode(frame[prefix:])
	if err != nil {
		return nil, err
	}
	r.count, r.offset, r.taken = r.count+1, r.offset+int64(len(frame)), r.taken+len(frame)
	return m, nil
}

// readyFrame returns the next message with its length, if both are in the window and there is nothing odd about them.
func (r *Reader) readyFrame() []byte {
	rest := r.window[r.taken:]
	if r.bare || len(rest) < 2 {
		return nil
	}
	size := int(binary.BigEndian.Uint16(rest))
	if size == 0 || size > maxSize || 2+size > len(rest) {
		return nil
	}
	return rest[:2+size]
}

// fill moves the window to the next message, and returns that message with the bytes that come before it.
func (r *Reader) fill() (frame []byte, prefix int, err error) {
	_, _ = r.in.Discard(r.taken) // These bytes are in the buffer, so it cannot fail.
	r.window, r.taken = nil, 0
	prefix, size, err := r.measure()
	if err != nil {
		return nil, 0, err
	}
	frame, err = r.in.Peek(prefix + size)
	if err == io.EOF {
		return nil, 0, fmt.Errorf("the file is truncated: it holds %d of the message's %d bytes", len(frame)-prefix, size)
	} else if err != nil {
		return nil, 0, err
	}
	r.window, _ = r.in.Peek(r.in.Buffered())
	return frame, prefix, nil
}

// measure returns the size of the next message, and how many bytes come before it.
func (r *Reader) measure() (prefix, size int, err error) {
	head, err := r.in.Peek(1)
	if err != nil {
		return 0, 0, err
	}
	letter := head[0]
	if r.count == 0 && kinds[letter].size != 0 {
		// No length starts with a letter. Text may, but it has no zero byte.
		head, _ = r.in.Peek(headerSize)
		r.bare = bytes.IndexByte(head, 0) >= 0
	}
	if r.bare {
		size, err = sizeOf(letter)
		return 0, size, err
	}
	if head, err = r.in.Peek(2); err == io.EOF {
		return 0, 0, errors.New("the file is truncated: it ends inside the message's length")
	} else if err != nil {
		return 0, 0, err
	}
	size = int(binary.BigEndian.Uint16(head))
	if size > maxSize {
		return 0, 0, fmt.Errorf("no ITCH 5.0 message has a length of %d: the file is damaged, or of another kind", size)
	}
	if size > 0 {
		return 2, size, nil
	}
	// With nothing after it, a length of zero is the format's end mark.
	if head, err = r.in.Peek(3); err != nil {
		return 0, 0, err
	}
	if head[2] == 0 {
		return 0, 0, errors.New("a length of zero marks the end, but the file goes on")
	}
	size, err = sizeOf(head[2])
	return 2, size, err
}

func sizeOf(letter byte) (int, error) {
	if kinds[letter].size == 0 {
		return 0, fmt.Errorf("the message has no length, and its type %q is not one of ITCH 5.0", []byte{letter})
	}
	return kinds[letter].size, nil
}

// Close frees the decompressor. It does not close the file.
func (r *Reader) Close() error {
	if r.decompressor == nil {
		return nil
	}
	return r.decompressor.Close()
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
