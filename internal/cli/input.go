package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// input is a file or the standard input, open for reading.
type input struct {
	name   string
	source io.Reader
	size   int64 // zero if it is not known
	// beforeRead is called before each read that may have to wait for the other end of a pipe.
	beforeRead func()
	progress   *progressbar.ProgressBar
	closers    []io.Closer
}

// inputFlags are those of the commands that read a day from a file.
type inputFlags struct {
	Symbols   string `placeholder:"FILE" help:"List the symbols of a CSV file first."`
	MaxOrders int    `placeholder:"N" help:"Room for resting orders. The default follows the size of the file."`
}

// openInput opens a file, or for "-" the standard input.
func openInput(env *Env, path string) (*input, error) {
	if example := builtInExample(env, path); example != nil {
		return example, nil
	}
	in := &input{name: "standard input", source: env.Stdin}
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, badInput(err)
		}
		in.name, in.source, in.closers = path, file, []io.Closer{file}
	}
	if file, ok := in.source.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.IsDir() {
			in.close()
			return nil, badInput(fmt.Errorf("%s is a directory", text.Printable(in.name)))
		} else if err == nil && info.Mode().IsRegular() {
			in.size = info.Size()
		}
	}
	return in, nil
}

// showProgress draws a bar on the terminal, if the file is long enough to keep someone waiting.
func (in *input) showProgress(terminal io.Writer) {
	const longFile = 4 << 20
	if in.size >= longFile {
		in.progress = progressbar.NewOptions64(in.size,
			progressbar.OptionSetWriter(terminal), progressbar.OptionShowBytes(true), progressbar.OptionClearOnFinish(),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetWidth(30))
	}
}

func (in *input) hideProgress() {
	if in.progress != nil {
		_ = in.progress.Finish() // A terminal that has gone is no reason to fail.
	}
}

func (in *input) Read(p []byte) (int, error) {
	if in.beforeRead != nil && in.size == 0 {
		in.beforeRead()
	}
	n, err := in.source.Read(p)
	if in.progress != nil {
		_ = in.progress.Add(n) // It only fails if the file has grown.
	}
	return n, err
}

func (in *input) close() {
	for _, c := range in.closers {
		c.Close()
	}
}

// The room for resting orders that a file gets unless it asks for more.
const (
	ordersPerStream = 1 << 22
	ordersPerFile   = 1 << 24
	bytesPerOrder   = 12 // no line is shorter than 24 bytes, and a mixed lot takes two places
)

// flow tells a script or a table from an ITCH file, and returns its commands and the most orders that it can rest.
func (in *input) flow(venue *market.Venue, flags inputFlags) (f script.Flow, orders int, err error) {
	if flags.MaxOrders < 0 || flags.MaxOrders > book.HighestMaxOrders {
		return nil, 0, badInput(fmt.Errorf("--max-orders must be from 1 to %s", value.Grouped(book.HighestMaxOrders)))
	}
	buffered := bufio.NewReaderSize(in, 64<<10)
	var head []byte
	if first, _ := buffered.Peek(1); len(first) > 0 && first[0] != '\n' {
		head, _ = buffered.Peek(4) // Any error is met again by the reader of the format.
	}
	compressed := bytes.HasPrefix(head, []byte("\x1f\x8b")) || string(head) == "\x28\xb5\x2f\xfd"
	orders = ordersPerStream
	if in.size > 0 && !compressed {
		orders = int(min(in.size/bytesPerOrder+1024, ordersPerFile))
	}
	orders = cmp.Or(flags.MaxOrders, orders)
	if !compressed && !isITCH(in.name, head) {
		reader := script.NewReader(buffered, script.Options{Name: in.name, Venue: venue})
		return reader, orders, listSymbols(reader, flags.Symbols)
	}

	if flags.Symbols != "" {
		return nil, 0, badInput(errors.New("an ITCH file names its own symbols: leave out --symbols"))
	}
	file, err := itch.NewReader(buffered)
	if err != nil {
		return nil, 0, in.blame(err)
	}
	if venue == nil {
		venue = new(market.Plain())
	}
	return script.NewReplay(file, *venue), orders, nil
}

// isITCH goes by the name, or by a first message: a length under 256 and a capital letter, as no text starts.
func isITCH(name string, head []byte) bool {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".itch", ".zst":
		return true
	}
	return len(head) == 4 && head[0] == 0 && head[2] >= 'A' && head[2] <= 'Z'
}

func listSymbols(reader *script.Reader, path string) error {
	if path == "" {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return badInput(err)
	}
	defer file.Close()
	return reader.ListSymbols(file, path)
}

// blame gives a fault of an ITCH file its file's name and exit status. A script's has both already.
func (in *input) blame(err error) error {
	fault, ok := errors.AsType[*itch.FormatError](err)
	if !ok {
		return err
	}
	if fault.Message == 1 {
		err = fmt.Errorf("%w (a compressed or .itch file is read as ITCH: decompress a script into a pipe)", err)
	}
	return badInput(fmt.Errorf("%s: %w", text.Printable(in.name), err))
}

// parseVenue reads a --venue flag. One that is left out gives nil.
func parseVenue(flag string) (*market.Venue, error) {
	if flag == "" {
		return nil, nil
	}
	venue, err := venue.Parse(flag)
	if err != nil {
		return nil, badInput(fmt.Errorf("--venue: %w", err))
	}
	return &venue, nil
}
