// Package marketdata tells files of market data by their content, and streams each as ITCH messages.
package marketdata

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/lastcall/lastcall/internal/format/compressed"
	"github.com/lastcall/lastcall/itch"
)

// Source gives the messages of a file.
type Source interface {
	// Next returns the next message, which is valid until the next call, or io.EOF after the last.
	Next() (itch.Message, error)
}

// File is an open file. It holds market data unless Source is nil.
type File struct {
	Source
	// Content is the whole file, decompressed. Read it only if it is not market data.
	Content    *bufio.Reader
	Compressed bool

	decompressor io.Closer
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

const bufferSize = 64 << 10

// Open looks at the start of a file. The name serves only to give the symbol and the date of a LOBSTER file.
func Open(file io.Reader, name string) (*File, error) {
	f := &File{Content: bufio.NewReaderSize(file, bufferSize)}
	if head := peekLines(f.Content, 1); compressed.Is(head) {
		plain, err := compressed.NewReader(f.Content)
		if err != nil {
			return nil, &Error{Err: err}
		}
		f.Content, f.Compressed, f.decompressor = bufio.NewReaderSize(plain, bufferSize), true, plain
	}
	var err error
	if f.Source, err = recognize(f.Content, name); err != nil {
		f.Close()
		return nil, &Error{Err: compressed.Explain(err)}
	}
	return f, nil
}

// Notes returns what a user should be told about the part that has been read, such as the gaps of a capture.
func (f *File) Notes() []string {
	if source, ok := f.Source.(interface{ notes() []string }); ok {
		return source.notes()
	}
	return nil
}

// Close frees the decompressor. It does not close the file.
func (f *File) Close() error {
	if f.decompressor == nil {
		return nil
	}
	return f.decompressor.Close()
}

// peekLines returns the start of a file, and waits for no more than so many lines: a person may be typing them.
func peekLines(in *bufio.Reader, lines int) []byte {
	const enough = 4096
	for {
		head, _ := in.Peek(min(in.Buffered(), enough))
		// Two binary formats have a line feed among their first bytes: pcapng starts with one.
		isText := bytes.IndexByte(head, 0) < 0 && !bytes.HasPrefix(head, []byte("\n\r"))
		if len(head) == enough || (isText || len(head) >= 16) && bytes.Count(head, []byte("\n")) >= lines || !isText && len(head) >= 64 {
			return head
		}
		if more, err := in.Peek(len(head) + 1); err != nil {
			return more
		}
	}
}

// unread lists the first bytes of the formats that are known and not read, with what to do about each.
var unread = []struct{ start, advice string }{
	{"\x00\x05T", "this is ITCH 4.1 or older, and only ITCH 5.0 is read: get the day's file in version 5.0"},
	{"DBN\x01", dbnAdvice},
	{"DBN\x02", dbnAdvice},
	{"DBN\x03", dbnAdvice},
	{"PAR1\x15", "this is a Parquet file: export it as CSV"},
	{"BZh9", "this is compressed with bzip2, and only gzip and zstd are read: decompress it first"},
	{"\xfd7zXZ", "this is compressed with xz, and only gzip and zstd are read: decompress it first"},
	{"7z\xbc\xaf", "this is a 7-Zip archive: unpack it, and name one of its files"},
}

const dbnAdvice = `this is Databento's binary DBN: convert the mbo schema to CSV, with "dbn FILE --csv --map-symbols"`

// recognize returns no source and no error for a file that is not market data.
func recognize(in *bufio.Reader, name string) (Source, error) {
	if _, err := in.Peek(1); err == io.EOF {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	head := peekLines(in, 1)
	for _, format := range unread {
		if bytes.HasPrefix(head, []byte(format.start)) {
			return nil, errors.New(format.advice)
		}
	}
	if packets := openPackets(in, head); packets != nil {
		return newCapture(packets), nil
	}
	if isITCH(head) {
		return itch.NewReader(in)
	}
	first, _, _ := bytes.Cut(head, []byte("\n"))
	if bytes.Contains(first, []byte("8=FIX")) && bytes.Contains(first, []byte("35=")) && first[0] != '#' {
		return nil, errors.New("this is a FIX log, which is not read: write its orders as a CSV file with the columns " +
			"time, action, id, sym, qty and price, or send them to a server's FIX port")
	}
	return recognizeCSV(in, name)
}

// isITCH knows a first message after its length, after a length of zero, or bare.
func isITCH(head []byte) bool {
	isLetter := func(b byte) bool { return 'A' <= b && b <= 'Z' || 'a' <= b && b <= 'z' }
	if len(head) >= 3 && head[0] == 0 {
		return isLetter(head[2])
	}
	const headerSize = 11
	if len(head) < headerSize || !isLetter(head[0]) || bytes.HasPrefix(head, []byte("PK\x03\x04")) {
		return false
	}
	isUTF16 := head[1]|head[3]|head[5]|head[7]|head[9] == 0 && head[2] != 0 && head[4] != 0
	return bytes.IndexByte(head[:headerSize], 0) >= 0 && !isUTF16
}

func errorAt(unit string, number int, err error) error {
	return &Error{fmt.Sprintf("%s %d", unit, number), compressed.Explain(err)}
}
