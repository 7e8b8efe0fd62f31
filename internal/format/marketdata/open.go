// Package marketdata tells files of market data by their content, and streams each as ITCH messages.
package marketdata

import (
	"bufio"
	"bytes"
	"fmt"
	"io"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/compressed"
	"github.com/lastcall/lastcall/itch"
)

// Source gives the messages of a file.
type Source interface {
	// Next returns the next message, which is valid until the next call, or io.EOF after the last.
	Next() (itch.Message, error)
}

// Detail is what a file says of a message, and the message has no field for. An ITCH file says nothing more.
type Detail struct {
	// Sequence is the message's number in a capture's session.
	Sequence uint64
	// Partial says that the next message is made from the same row, so that the book between the two never existed.
	Partial bool

	// The rest are for an itch.Trade, which may be one of a displayed order from before the file began.
	Displayed   bool
	KnowsActive bool
	Active      book.Side // of the incoming order
}

// translator is the Source of any format but ITCH itself.
type translator interface {
	Source
	detail() Detail
	notes() []string
}

// File is an open file. It holds market data unless Source is nil.
type File struct {
	Source
	// Content is the whole file, decompressed. Read it only if it is not market data.
	Content    *bufio.Reader
	Compressed bool

	translator    translator // nil for ITCH
	decompressors []io.Closer
}

// Error says where and why a file cannot be read.
type Error struct {
	Place string // empty if the fault is that of the whole file
	Err   error
}

func (e *Error) Error() string {
	if e.Place == "" {
		return e.Err.Error()
	}
	return e.Place + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

func errorAt(unit string, number int, err error) error {
	return &Error{fmt.Sprintf("%s %d", unit, number), err}
}

const bufferSize = 64 << 10

// Open looks at the start of a file. The name serves only to give the symbol and the date of a LOBSTER file.
func Open(file io.Reader, name string) (*File, error) {
	f := &File{Content: bufio.NewReaderSize(file, bufferSize)}
	err := f.decompress()
	if err == nil {
		f.Source, err = recognize(f.Content, name)
	}
	if err != nil {
		f.Close()
		return nil, &Error{Err: err}
	}
	f.translator, _ = f.Source.(translator)
	return f, nil
}

func (f *File) decompress() error {
	const mostLayers = 2 // A web server may compress a compressed file again.
	for len(f.decompressors) < mostLayers && compressed.Is(peekHead(f.Content)) {
		plain, err := compressed.NewReader(f.Content)
		if err != nil {
			return err
		}
		f.Content, f.Compressed = bufio.NewReaderSize(plain, bufferSize), true
		f.decompressors = append(f.decompressors, plain)
	}
	return nil
}

// Detail is that of the message which Next returned last.
func (f *File) Detail() Detail {
	if f.translator == nil {
		return Detail{}
	}
	return f.translator.detail()
}

// Notes returns what a user should be told about the part that has been read, such as the gaps of a capture.
func (f *File) Notes() []string {
	if f.translator == nil {
		return nil
	}
	return f.translator.notes()
}

// Lost returns how many messages the gaps of a capture have lacked so far.
func (f *File) Lost() uint64 {
	if c, isCapture := f.Source.(*capture); isCapture {
		return c.lost
	}
	return 0
}

// Close frees the decompressors. It does not close the file.
func (f *File) Close() error {
	for _, decompressor := range f.decompressors {
		decompressor.Close() // It could only repeat an error of reading.
	}
	return nil
}

// peekHead returns the start of a file. Of text it waits for one line only, since a program may be writing the lines
// one by one.
func peekHead(in *bufio.Reader) []byte {
	const enough = 512
	for {
		head, _ := in.Peek(in.Buffered())
		// A line feed does not show that the file is text: pcapng starts with one.
		isText := bytes.IndexByte(head, 0) < 0 && !bytes.HasPrefix(head, []byte("\n\r")) && len(head) > 1
		if len(head) >= enough || isText && bytes.Contains(head, []byte("\n")) || !isText && len(head) >= 64 {
			return head
		}
		more, err := in.Peek(len(head) + 1)
		if err != nil {
			return more
		}
	}
}

// recognize returns no source and no error for a file that is not market data.
func recognize(in *bufio.Reader, name string) (Source, error) {
	if _, err := in.Peek(1); err == io.EOF {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	head := peekHead(in)
	if isCapture(head) {
		return newCapture(in)
	}
	if err := refuseBinary(head); err != nil {
		return nil, err
	}
	if isITCH(head) {
		return itch.NewReader(in)
	}
	return recognizeText(in, name)
}

// isITCH knows a first message after its length, after a length of zero, or bare.
func isITCH(head []byte) bool {
	if len(head) < 3 {
		return false
	}
	if head[0] == 0 {
		letter := head[2]
		return 'A' <= letter && letter <= 'Z' || 'a' <= letter && letter <= 'z'
	}
	if isWideText(head) {
		return false
	}
	// Much else starts with a letter, so a bare message must be whole and make sense.
	reader, err := itch.NewReader(bytes.NewReader(head))
	if err != nil {
		return false
	}
	defer reader.Close()
	first, err := reader.Next()
	return err == nil && isKnown(first)
}

// isKnown reports whether a message is of a type of ITCH 5.0, and bears a time of day.
func isKnown(m itch.Message) bool {
	_, unknown := m.(*itch.Unknown)
	return !unknown && m.Head().Time < 24*book.Hour
}

// isWideText knows Latin letters in little-endian UTF-16 or UTF-32, which have zeros where a bare message has them.
func isWideText(head []byte) bool {
	const looked = 12
	if len(head) < looked {
		return false
	}
	for _, width := range []int{2, 4} {
		fits := true
		for i, b := range head[:looked] {
			fits = fits && (b != 0) == (i%width == 0)
		}
		if fits {
			return true
		}
	}
	return false
}
