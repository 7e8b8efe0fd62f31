package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/marketdata"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
)

type feedCmd struct {
	feedFlags
	JSON   bool          `help:"Print one JSON object a line."`
	Book   bool          `help:"Print the rebuilt book at the end, in place of the messages."`
	CSV    string        `placeholder:"WHAT" help:"Print trades, quotes or depth as CSV, in place of the messages."`
	Every  time.Duration `placeholder:"INTERVAL" help:"Print quotes or depth at this interval of the market's time, such as 1s, and not at each change."`
	Depth  uint          `default:"10" help:"The levels of each side that --book and --csv depth print; 0 for all of --book."`
	Symbol []string      `placeholder:"NAME" help:"Only these symbols."`
	Type   string        `placeholder:"LETTERS" help:"Only messages of these types, such as IQ."`
	From   uint64        `placeholder:"N" help:"Start at message number N."`
	Count  uint64        `placeholder:"N" help:"Stop once N messages have passed the filters or, with --csv, after N rows."`
	Until  timeFlag      `placeholder:"TIME" help:"Stop before the first message that is later than this."`
	Once   bool          `help:"Stop once a live feed has caught up."`
}

func (*feedCmd) Help() string {
	return `Prints the messages of an ITCH 5.0 feed, or the book that they add up to. A live feed is followed to the end of its session, or until you interrupt it; gaps are filled from the re-request servers.

Examples:
  lastcall feed day.itch --symbol ABC --type IQ
  lastcall feed day.itch.zst --book --until 15:59:50
  lastcall feed mbo.csv --csv depth --depth 5 --every 1s
  lastcall feed udp://127.0.0.1:9003 --rerequest 127.0.0.1:9004 --json
  lastcall feed --config server.toml --book --once`
}

// feedRun is one reading of a feed.
type feedRun struct {
	*feedCmd
	env    *Env
	source feedSource
	live   *itch.Follower   // nil for a file
	file   *marketdata.File // nil for a live feed
	out    *bufio.Writer

	book    itch.Book
	sheet   *marketdata.Sheet // nil without --csv
	line    []byte
	number  uint64 // of the last message; zero in a snapshot
	passed  uint64
	skipped uint64 // messages that did not fit the book
	misfit  error  // why the first of them did not
	lost    error
	current bool // what was last said of a live feed
}

func (c *feedCmd) check() error {
	const deepest = 1000
	switch {
	case !slices.Contains([]string{"", "trades", "quotes", "depth"}, c.CSV):
		return fmt.Errorf("--csv takes trades, quotes or depth, not %s; it prints the table, which > sends to a file", text.Quote(c.CSV))
	case c.CSV != "" && (c.JSON || c.Book || c.Type != ""):
		return errors.New("--csv cannot go with --json, --book or --type")
	case c.Every != 0 && c.CSV != "quotes" && c.CSV != "depth":
		return errors.New("--every is for --csv quotes and --csv depth")
	case c.Every != 0 && (c.Every < time.Millisecond || c.Every > 24*time.Hour):
		return errors.New("--every must be from 1ms to 24h")
	case c.CSV == "depth" && (c.Depth < 1 || c.Depth > deepest):
		return fmt.Errorf("--csv depth needs a --depth from 1 to %d", deepest)
	}
	return nil
}

func (r *feedRun) startSheet() {
	options := marketdata.SheetOptions{Every: book.Time(r.Every), MaxRows: r.Count, Wants: r.wants}
	switch r.CSV {
	case "":
		return
	case "quotes":
		options.Levels = 1
	case "depth":
		options.Levels, options.Numbered = int(r.Depth), true
	}
	r.sheet = marketdata.NewSheet(r.out, &r.book, options)
}

func (c *feedCmd) Run(env *Env) error {
	if err := c.check(); err != nil {
		return badInput(err)
	}
	source, err := c.open(env, c.From)
	if err != nil {
		return err
	}
	defer source.Close()
	r := &feedRun{feedCmd: c, env: env, source: source, out: bufio.NewWriterSize(env.Stdout, 64<<10)}
	r.startSheet()
	switch source := source.(type) {
	case *itch.Follower:
		r.live = source
		fmt.Fprintf(env.Stderr, "listening on %s\n", source.Addr())
		err = r.read()
	case *feedFile:
		r.file = source.content
		source.beforeRead = func() { r.out.Flush() } // An error is kept for the next Flush.
		if isTerminal(env.Stderr) && (c.Book || !isTerminal(env.Stdout)) {
			source.showProgress(env.Stderr)
		}
		err = r.read()
		source.hideProgress()
		source.tellNotes(env.Stderr)
	}
	if err != nil {
		return cmp.Or(r.out.Flush(), err)
	}
	if c.Book {
		r.printBook()
	} else if r.sheet != nil {
		r.sheet.Finish(book.Time(r.Until))
	}
	if err := r.out.Flush(); err != nil {
		return err
	}
	if (c.Book || r.sheet != nil) && r.skipped > 0 {
		fmt.Fprintf(env.Stderr, "%s messages did not fit the book and were skipped, as happens when a feed is read from the middle. The first: %v\n",
			value.Grouped(r.skipped), r.misfit)
	}
	if c.Book && r.live != nil && r.live.GapOpen() && c.Count == 0 && c.Until == 0 {
		return cmp.Or(r.lost, errors.New("a gap was still open, so this book is not the present one"))
	}
	return r.unknownSymbol()
}

// errEnough ends a reading that has got as far as the flags ask.
var errEnough = errors.New("enough")

func (r *feedRun) read() error {
	for {
		// Between slices a live feed's output is flushed, and news of it given, even if no message comes.
		slice, cancel := context.WithTimeout(r.env.Context, 50*time.Millisecond)
		err := r.readSome(slice)
		cancel()
		switch gap, _ := errors.AsType[*itch.GapError](err); {
		case err == io.EOF || err == errEnough:
			return nil
		case gap != nil:
			r.lost = fmt.Errorf("%w; give --rerequest or --snapshot", gap)
			if r.Once {
				return r.lost
			}
			fmt.Fprintln(r.env.Stderr, r.lost)
		case r.env.Context.Err() != nil && r.live != nil:
			return nil
		case r.env.Context.Err() != nil:
			return r.env.Context.Err()
		case err != nil && !errors.Is(err, context.DeadlineExceeded):
			return err
		}
		if err := r.out.Flush(); err != nil {
			return err
		}
		if r.live != nil && r.report() {
			return nil
		}
	}
}

func (r *feedRun) readSome(slice context.Context) error {
	for slice.Err() == nil {
		m, err := r.source.Next(slice)
		if err != nil {
			return err
		}
		if err := r.take(m); err != nil {
			return err
		}
		if r.live != nil && !r.current && r.report() {
			return errEnough
		}
	}
	return nil
}

// report says when a live feed falls behind or catches up, and returns whether that ends the reading.
func (r *feedRun) report() (enough bool) {
	switch {
	case r.current && r.live.GapOpen():
		r.current = false
		fmt.Fprintf(r.env.Stderr, "a gap is open after message %d\n", r.live.Sequence())
	case !r.current && r.live.CaughtUp():
		r.current = true
		fmt.Fprintln(r.env.Stderr, "caught up")
	}
	return r.current && r.Once
}

func (r *feedRun) take(m itch.Message) error {
	if r.Until != 0 && m.Head().Time > book.Time(r.Until) {
		if r.sheet != nil {
			r.sheet.SampleThrough(book.Time(r.Until))
		}
		return errEnough
	}
	var detail marketdata.Detail
	if r.live != nil {
		r.number = r.live.Sequence()
	} else {
		detail = r.file.Detail()
		r.number = cmp.Or(detail.Sequence, r.number+1)
		if r.number < r.From {
			return nil
		}
	}
	// Most messages name their symbol only by its locate, which the book knows.
	if r.Book || r.sheet != nil || len(r.Symbol) > 0 {
		if err := r.apply(m, detail); err != nil {
			r.skipped++
			if r.misfit == nil {
				r.misfit = fmt.Errorf("message %d: %w", r.number, err)
			}
		}
	}
	if r.sheet != nil {
		if r.sheet.Full() {
			return errEnough
		}
		return nil
	}
	locate := m.Head().Locate
	if r.Type != "" && strings.IndexByte(r.Type, m.Type()) < 0 || locate != 0 && !r.wants(r.book.Stock(locate)) {
		return nil
	}
	if !r.Book {
		r.printMessage(m)
	}
	r.passed++
	if r.passed == r.Count {
		return errEnough
	}
	return nil
}

func (r *feedRun) apply(m itch.Message, detail marketdata.Detail) error {
	if r.sheet != nil {
		return r.sheet.Apply(m, detail)
	}
	return r.book.Apply(m)
}

func (r *feedRun) wants(s *itch.Stock) bool {
	return len(r.Symbol) == 0 || s != nil && slices.ContainsFunc(r.Symbol, func(name string) bool { return strings.EqualFold(name, s.Symbol.String()) })
}

func (r *feedRun) unknownSymbol() error {
	var names []string
	for _, s := range r.book.Stocks() {
		names = append(names, s.Symbol.String())
	}
	for _, wanted := range r.Symbol {
		if r.Count == 0 && !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) }) {
			return badInput(fmt.Errorf("the feed has named no symbol %s%s", text.Quote(wanted), text.Suggest(wanted, names)))
		}
	}
	return nil
}

func (r *feedRun) printMessage(m itch.Message) {
	if r.JSON {
		r.line = itch.AppendJSON(r.line[:0], m)
		r.line = append(r.line[:len(r.line)-1], `,"seq":`...)
		r.line = append(strconv.AppendUint(r.line, r.number, 10), '}')
	} else {
		r.line = itch.AppendText(fmt.Appendf(r.line[:0], "%7d ", r.number), m)
	}
	r.line = append(r.line, '\n')
	r.out.Write(r.line) // An error is kept for Flush.
}
