// Package script holds the text formats: commands as scripts and tables, and events as JSON, prose and CSV.
package script

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// Flow is a source of the commands of a new market, from its venue to the end of its last day.
type Flow interface {
	// Next returns the next command, or io.EOF after the last.
	Next() (market.Command, error)
	// Appendage returns that of the command that Next last returned, or nil.
	Appendage() *market.Appendage
	Names() *Names
}

// entry is a command that waits to be taken, with its appendage or nil.
type entry struct {
	command   market.Command
	appendage *market.Appendage
}

// Options says how to read a script.
type Options struct {
	// Name is the file's name in errors. A venue file is looked for beside it.
	Name string
	// Venue replaces the script's own and its overrides. The script's close, freeze and seed stay.
	Venue *market.Venue
	// Client reads for a market that runs elsewhere: a line needs no time, a symbol no listing, venue and day lines
	// make no command, and reading can go on after an Error.
	Client bool
	// OnlySymbol is that market's symbol, if it is known to have just one. Lines may then leave sym out.
	OnlySymbol string
	// Actions are those to offer in place of one that is unknown. Nil stands for all.
	Actions []string
	// Zone is that market's time zone, if it is known.
	Zone string
	// Tell hears of what is ignored or assumed in a table, once for each kind of thing, with the file and the line.
	Tell func(notice string)
}

// Reader is the Flow of a script or a table.
type Reader struct {
	client   bool
	only     string
	zone     string
	actions  []string
	dir      string // of the script
	source   source
	names    Names
	symbols  map[string]book.Symbol
	highest  book.Symbol
	terms    termsCodes
	calendar calendar
	now      book.Time
	// strayVenue is the line of a venue that came in the middle of a day, until a day line puts it to use.
	strayVenue int

	date           book.Date // today's, if it has one
	hasSymbolLines bool
	byUpperCase    map[string]string // the symbols' names

	statement statement
	draft     draft
	queue     []entry
	taken     int
	end       error // what follows the queue
}

// NewReader returns a reader of a script or a table, in any encoding that package text reads.
func NewReader(r io.Reader, o Options) *Reader {
	if o.Actions == nil {
		o.Actions = verbNames()
	}
	return &Reader{
		actions:     o.Actions,
		client:      o.Client,
		dir:         filepath.Dir(o.Name),
		only:        o.OnlySymbol,
		source:      source{name: o.Name, lines: newLines(r), tell: o.Tell},
		zone:        o.Zone,
		symbols:     map[string]book.Symbol{},
		byUpperCase: map[string]string{},
		calendar:    calendar{override: o.Venue, venue: market.CSE(), venueDue: true},
	}
}

// Names returns the script's ids and symbols.
func (r *Reader) Names() *Names { return &r.names }

// Line returns the number of the last line read.
func (r *Reader) Line() int { return r.source.line() }

// ListSymbols lists the symbols of a table that has one in each row. Call it before Next.
func (r *Reader) ListSymbols(file io.Reader, name string) error {
	s := source{name: name, lines: newLines(file), tell: r.source.tell}
	s.table = findHeader(s.lines, maxTitleLines, symbolColumn)
	if s.table == nil {
		return s.noHeader(`a "sym" column`)
	}
	err := s.readHeader()
	for st := &r.statement; err == nil; {
		if err = s.table.next(st); err != nil || len(st.fields) == 0 {
			continue
		}
		st.verb.value = cmp.Or(st.verb.value, "symbol")
		if !strings.EqualFold(st.verb.value, "symbol") {
			return s.locate(table.InColumn(st.verb.column, errors.New("a list of symbols holds only symbol rows")))
		}
		err = r.interpret(st, s.table.notation())
	}
	if err == io.EOF {
		return nil
	}
	return s.locate(err)
}

// Next returns the next command, or io.EOF after the last.
func (r *Reader) Next() (market.Command, error) {
	for r.taken == len(r.queue) {
		r.queue, r.taken = r.queue[:0], 0
		if r.end != nil {
			return market.Command{}, r.end
		}
		switch err := r.readLine(); {
		case err == nil:
		case r.client && r.source.examined && !errors.Is(err, r.source.lines.err):
			return market.Command{}, err
		default:
			r.stop(err)
		}
	}
	r.taken++
	return r.queue[r.taken-1].command, nil
}

// Appendage returns that of the command that Next last returned, or nil.
func (r *Reader) Appendage() *market.Appendage {
	if r.taken == 0 {
		return nil
	}
	return r.queue[r.taken-1].appendage
}

func (r *Reader) readLine() error {
	if !r.source.examined {
		if err := r.source.examine(r.client); err != nil {
			return err
		}
		r.source.examined = true
	}
	n, err := r.source.next(&r.statement)
	if err == nil && r.source.table != nil {
		err = r.completeRow(&r.statement)
	}
	if err == nil {
		err = r.interpret(&r.statement, n)
	}
	if err == io.EOF {
		return err
	}
	return r.source.locate(err)
}

// stop queues what is still due from the lines before the end of the input, or before one that cannot be read.
func (r *Reader) stop(err error) {
	if err == io.EOF && r.strayVenue != 0 {
		err = &Error{File: r.source.name, Line: r.strayVenue,
			Err: errors.New("a venue holds from the start of a day: move this line above the first timed line")}
	}
	r.end = err
	switch {
	case r.client:
	case err == io.EOF:
		r.queue = r.calendar.finish(r.queue, r.now)
	case r.calendar.announced:
		r.queue = r.calendar.release(r.queue)
	}
}

// interpret queues the commands of a statement.
func (r *Reader) interpret(s *statement, n value.Notation) error {
	if s.verb.value == "" && s.time.value == "" && len(s.fields) == 0 {
		return nil
	}
	at, timed := r.now, s.time.value != ""
	if timed {
		var err error
		if at, err = value.ParseTime(s.time.value); err != nil {
			return table.InColumn(s.time.column, err)
		}
	}
	v := verbNamed(s.verb.value)
	switch {
	case s.verb.value == "":
		return table.InColumn(s.verb.column, errors.New("the action is missing"))
	case v == nil:
		return table.InColumn(s.verb.column, value.Unknown("action", s.verb.value, r.actions))
	case at < r.now && v.kind != market.NewDay:
		err := fmt.Errorf("%w, from %s to %s", errTimeGoesBack, value.FormatTime(r.now), value.FormatTime(at))
		return table.InColumn(s.time.column, r.adviseOnOrder(err))
	case !timed && !r.client && v.needsTime() && r.date != 0 && r.source.table != nil:
		return table.InColumn(s.time.column, fmt.Errorf(`%s needs a time of day, after its date or in a "time" column`, v.name))
	case !timed && !r.client && v.needsTime():
		return table.InColumn(s.time.column, fmt.Errorf("%s needs a time", v.name))
	}
	if v.kind == market.ChangeVenue && r.client && namesVenueFile(s.fields) {
		return nil
	}
	r.draft = draft{notation: n, command: market.Command{Time: at, Kind: v.kind}}
	if err := r.draft.fill(v, s.fields, r.dir); err != nil {
		return err
	}
	return r.queueDraft(v, timed)
}

func (r *Reader) queueDraft(v *verb, timed bool) error {
	d, days := &r.draft, &r.calendar
	c := &d.command
	switch v.kind {
	case market.NewDay:
		return r.startDay(d.date, d.plan)
	case market.ChangeVenue:
		// A timed change is a command of its day, and holds from the next.
		ofTheDay := timed && (days.started || days.announced) && !r.client
		if ofTheDay {
			r.queue = days.release(r.queue)
		} else if days.started {
			r.strayVenue = r.Line()
		}
		if err := days.setVenue(*d.venue, d.plan); err != nil || !ofTheDay {
			return err
		}
		days.venueDue = false
		change := venueEntry(c.Time, days.effectiveVenue())
		*c, d.appended = change.command, change.appendage
	case market.List:
		r.hasSymbolLines = true
		d.listing.Name = market.NameOf(d.name)
		*c = market.ListSymbol(c.Time, r.list(d.name, c.Symbol), d.listing)
		d.appendage().Listing = d.listing
		c.ID = r.names.OrderID(d.name)
		if c.Time == 0 && !days.started && !r.client {
			days.opening = append(days.opening, d.entry())
			return nil
		}
	case market.ChangeRules:
		if !days.started && !r.client {
			days.opening = append(days.opening, d.entry())
			return nil
		}
	case market.Cancel, market.Amend, market.CancelErroneous:
		c.ID, c.Symbol = r.names.OrderID(d.id), r.symbols[d.name]
	case market.Tick, market.FinishDay, rawKind:
	default:
		if err := r.address(v); err != nil {
			return err
		}
	}
	if v.kind != rawKind {
		r.now = c.Time
	} else if c.Kind == market.NewDay {
		r.now = 0
	}
	if !r.client {
		r.queue = days.release(r.queue)
		days.ended = c.Kind == market.FinishDay
	}
	r.queue = append(r.queue, d.entry())
	return nil
}

func (r *Reader) startDay(date book.Date, p plan) (err error) {
	r.date, r.now, r.strayVenue = date, 0, 0
	if !r.client {
		r.queue, err = r.calendar.startDay(r.queue, date, p)
	}
	return err
}

// address completes a command that is for one symbol.
func (r *Reader) address(v *verb) error {
	d := &r.draft
	c := &d.command
	if d.name == "" && len(r.symbols) == 0 {
		d.name = r.only
	}
	c.Symbol = r.symbols[d.name]
	switch {
	case d.name == "" && r.source.table != nil && !r.hasSymbolLines && !r.client:
		return fmt.Errorf("%s needs a symbol under %s", v.name, r.source.table.heading(symbolColumn))
	case d.name == "" && len(r.symbols) == 0:
		return fmt.Errorf("%s needs a symbol, and no symbol line has listed one", v.name)
	case d.name == "" && len(r.symbols) > 1:
		return fmt.Errorf("%s needs a value for sym, as there are %d symbols", v.name, len(r.symbols))
	case d.name == "":
		c.Symbol = r.highest
	case c.Symbol == 0 && r.client:
		c.Symbol = r.list(d.name, 0)
	case c.Symbol == 0:
		c.Symbol = r.meetUnlisted(d.name, c.Time)
	}
	switch v.kind {
	case market.Away:
		*c = market.SetAway(c.Time, c.Symbol, d.quote)
	case market.Eligible:
		*c = market.SetEligible(c.Time, c.Symbol, d.listing.Eligible)
	case market.BreakTrade:
		if err := r.completeBreak(); err != nil {
			return err
		}
	case market.Enter, market.Cross:
		c.ID = r.names.OrderID(d.id)
	}
	if v.name == "sell" {
		c.Order.Side = book.Sell
	}
	if d.terms != "" {
		var ok bool
		c.Order.Terms, ok = r.terms.of(d.terms)
		if !ok {
			c.Order.TIF = math.MaxUint8 // Every code is taken. The market rejects this as a bad attribute.
		}
	}
	if c.Symbol == 0 && d.id == "" {
		c.ID = r.names.OrderID(d.name) // So that the rejection can name the symbol.
	}
	return nil
}

// list returns the number to list a symbol under: the wanted one, the one that it has, or the next.
// Past the last number it is zero, which the market rejects.
func (r *Reader) list(name string, wanted book.Symbol) book.Symbol {
	if number, listed := r.symbols[name]; listed {
		return cmp.Or(wanted, number)
	}
	number := cmp.Or(wanted, r.highest+1)
	if number != 0 && r.names.Symbol(number) == "" {
		name = strings.Clone(name)
		r.symbols[name], r.highest = number, max(r.highest, number)
		r.byUpperCase[strings.ToUpper(name)] = name
		r.names.SetSymbol(number, name)
	}
	return number
}
