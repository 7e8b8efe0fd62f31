package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/marketdata"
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
	content    *marketdata.File    // once it has been examined
	tell       func(notice string) // of what is ignored or assumed in a table
	replays    []*script.Replay    // of its market data, one for each venue that it was run under
}

// inputFlags are those of the commands that read a day from a file.
type inputFlags struct {
	Symbols   string `placeholder:"FILE" help:"List the symbols in this CSV file before the first order. It has a sym column and, usually, a prev_close column."`
	MaxOrders int    `placeholder:"N" help:"The most orders that can rest in the books at once. The default grows with the size of the file."`
}

// openInput opens a file, or for "-" the standard input.
func openInput(env *Env, path string) (*input, error) {
	if example := builtInExample(env, path); example != nil {
		return example, nil
	}
	in := &input{name: "standard input", source: env.Stdin, tell: tellEachOnce(env)}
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

// examine tells what the input holds.
func (in *input) examine() error {
	file, err := marketdata.Open(in, in.name)
	if err != nil {
		return in.blame(err)
	}
	in.content, in.closers = file, append(in.closers, file)
	return nil
}

// notes say what the reader of market data has had to leave out or assume, each after the file's name.
func (in *input) notes() []string {
	notes := in.content.Notes()
	for _, replay := range in.replays {
		notes = append(notes, slices.DeleteFunc(replay.Notes(), func(note string) bool { return slices.Contains(notes, note) })...)
	}
	for i, note := range notes {
		notes[i] = text.Printable(in.name) + ": " + note
	}
	return notes
}

func (in *input) tellNotes(to io.Writer) {
	for _, note := range in.notes() {
		fmt.Fprintln(to, note)
	}
}

// flow tells a script or a table from market data, and returns its commands and the most orders that it can rest.
func (in *input) flow(venue *market.Venue, flags inputFlags) (f script.Flow, orders int, err error) {
	if flags.MaxOrders < 0 || flags.MaxOrders > book.HighestMaxOrders {
		return nil, 0, badInput(fmt.Errorf("--max-orders must be from 1 to %s", value.Grouped(book.HighestMaxOrders)))
	}
	if err := in.examine(); err != nil {
		return nil, 0, err
	}
	orders = ordersPerStream
	if in.size > 0 && !in.content.Compressed {
		orders = int(min(in.size/bytesPerOrder+1024, ordersPerFile))
	}
	orders = cmp.Or(flags.MaxOrders, orders)
	if in.content.Source == nil {
		reader := script.NewReader(in.content.Content, script.Options{Name: in.name, Venue: venue, Tell: in.tell})
		return reader, orders, listSymbols(reader, flags.Symbols)
	}

	if flags.Symbols != "" {
		return nil, 0, badInput(errors.New("market data names its own symbols: leave out --symbols"))
	}
	if venue == nil {
		venue = new(market.Plain())
	}
	replay := script.NewReplay(in.content, *venue, orders)
	in.replays = append(in.replays, replay)
	return replay, orders, nil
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

// blame gives a fault of market data its file's name and exit status. A script's has both already.
func (in *input) blame(err error) error {
	if err == nil || !errors.As(err, new(*itch.FormatError)) && !errors.As(err, new(*marketdata.Error)) {
		return err
	}
	// It is not wrapped, so that blaming it again changes nothing.
	return badInput(fmt.Errorf("%s: %v", text.Printable(in.name), err))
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
