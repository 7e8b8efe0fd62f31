package marketdata

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// SheetOptions say which rows a Sheet has.
type SheetOptions struct {
	// Levels is how many of each side a row shows. If it is zero, the rows are trades.
	Levels int
	// Numbered puts each level's number in its headings.
	Numbered bool
	// Every is the interval between rows of levels. If it is zero, there is a row at each change.
	Every book.Time
	// MaxRows is zero for no limit.
	MaxRows uint64
	Wants   func(*itch.Stock) bool
}

// Sheet applies a feed to a book, and writes its trades or its depth as CSV.
type Sheet struct {
	SheetOptions
	out  io.Writer
	book *itch.Book
	rows uint64
	line []byte

	due     book.Time // of the next rows at the interval; zero before a day's first order
	views   map[book.Symbol]*view
	changed []*view // those whose levels may differ from their last row

	date     book.Date
	dateCell string
}

// view is what a sheet knows of a stock.
type view struct {
	stock   *itch.Stock
	symbol  market.Name
	cell    []byte // the symbol, as CSV
	wanted  bool
	changed bool
	shown   [2][]itch.Level
}

// NewSheet starts a sheet with its header. It leaves the errors of writing to the writer, as a bufio.Writer keeps them.
func NewSheet(w io.Writer, b *itch.Book, options SheetOptions) *Sheet {
	header := []byte("date,time,sym")
	if options.Levels == 0 {
		header = append(header, ",kind,price,qty,active,match"...)
	}
	for level := 1; level <= options.Levels; level++ {
		for _, name := range []string{"bid", "bid_qty", "bid_orders", "ask", "ask_qty", "ask_orders"} {
			header = fmt.Appendf(header, ",%s", name)
			if options.Numbered {
				header = fmt.Appendf(header, "_%d", level)
			}
		}
	}
	w.Write(append(header, '\n'))
	return &Sheet{SheetOptions: options, out: w, book: b, views: map[book.Symbol]*view{}}
}

// Full reports whether the sheet has as many rows as it may.
func (s *Sheet) Full() bool { return s.MaxRows != 0 && s.rows == s.MaxRows }

// Apply applies a message to the book, and returns the book's error.
func (s *Sheet) Apply(m itch.Message, detail Detail) error {
	head := m.Head()
	var executed itch.Order // It is looked up now, since the message may remove it.
	switch m := m.(type) {
	case *itch.SystemEvent:
		if m.Event == 'O' {
			s.Finish(0)
			s.due, s.changed = 0, nil
			clear(s.views)
		}
	case *itch.AddOrder:
		if s.Every != 0 && s.due == 0 {
			s.due = max((head.Time+s.Every-1)/s.Every, 1) * s.Every
		}
	case *itch.Executed:
		executed, _ = s.book.Order(m.Ref)
	case *itch.ExecutedAt:
		executed, _ = s.book.Order(m.Ref)
	}
	s.SampleThrough(head.Time - 1)
	err := s.book.Apply(m)
	if s.Every != 0 {
		return err
	}
	v := s.view(s.book.Stock(head.Locate))
	switch {
	case v == nil:
	case s.Levels == 0:
		s.addTrade(v, m, executed, detail)
	case !v.changed:
		v.changed, s.changed = true, append(s.changed, v)
	}
	if !detail.Partial {
		s.addChanges(head.Time)
	}
	return err
}

// view returns nil for a stock that is not wanted.
func (s *Sheet) view(stock *itch.Stock) *view {
	if stock == nil {
		return nil
	}
	v := s.views[stock.Locate]
	if v == nil {
		v = &view{stock: stock}
		s.views[stock.Locate] = v
	}
	if v.cell == nil || v.symbol != stock.Symbol {
		var line bytes.Buffer
		_ = table.NewWriter(&line, text.Printable(stock.Symbol.String())).Flush() // A buffer does not fail.
		v.symbol, v.cell, v.wanted = stock.Symbol, bytes.TrimSuffix(line.Bytes(), []byte("\n")), s.Wants(stock)
	}
	if !v.wanted {
		return nil
	}
	return v
}

func (s *Sheet) addChanges(at book.Time) {
	for _, v := range s.changed {
		v.changed = false
		depth := s.depth(v)
		if !slices.Equal(depth[book.Buy], v.shown[book.Buy]) || !slices.Equal(depth[book.Sell], v.shown[book.Sell]) {
			v.shown = depth
			s.addDepth(at, v, depth)
		}
	}
	s.changed = s.changed[:0]
}

// Finish writes the rows at the interval that show the last message, unless they are later than a limit.
// A limit of zero is none.
func (s *Sheet) Finish(limit book.Time) {
	if limit == 0 || s.due <= limit {
		s.SampleThrough(s.due)
	}
}

// SampleThrough writes the rows at the interval up to a time, by which there must be no further message.
func (s *Sheet) SampleThrough(last book.Time) {
	for ; s.due != 0 && s.due <= last && !s.Full(); s.due += s.Every {
		for _, stock := range s.book.Stocks() {
			v := s.view(stock)
			if v != nil {
				s.addDepth(s.due, v, s.depth(v))
			}
		}
	}
}

func (s *Sheet) depth(v *view) [2][]itch.Level {
	return [2][]itch.Level{v.stock.Depth(book.Buy, s.Levels), v.stock.Depth(book.Sell, s.Levels)}
}

// begin returns the cells that start every row.
func (s *Sheet) begin(at book.Time, v *view) []byte {
	if s.book.Date != s.date {
		s.date, s.dateCell = s.book.Date, ""
		if s.date != 0 {
			s.dateCell = s.date.String()
		}
	}
	line := append(append(s.line[:0], s.dateCell...), ',')
	line = value.AppendTime(line, at, 9, 9)
	return append(append(line, ','), v.cell...)
}

func (s *Sheet) write(line []byte) {
	s.line = append(line, '\n')
	if !s.Full() {
		s.rows++
		s.out.Write(s.line)
	}
}

func appendLot(line []byte, price book.Price, shares book.Volume) []byte {
	line = value.FeedPrice(price).Append(append(line, ','))
	return strconv.AppendInt(append(line, ','), int64(shares), 10)
}

func (s *Sheet) addDepth(at book.Time, v *view, depth [2][]itch.Level) {
	line := s.begin(at, v)
	for row := range s.Levels {
		for _, side := range depth {
			if row >= len(side) {
				line = append(line, ",,,"...)
				continue
			}
			line = appendLot(line, side[row].Price, side[row].Shares)
			line = strconv.AppendInt(append(line, ','), int64(side[row].Orders), 10)
		}
	}
	s.write(line)
}

// addTrade writes the row of a trade or a break. The executed order has no shares if the book lacked it.
func (s *Sheet) addTrade(v *view, message itch.Message, executed itch.Order, detail Detail) {
	var active string
	if executed.Shares > 0 {
		active = value.Sides[executed.Side.Other()]
	} else if detail.KnowsActive {
		active = value.Sides[detail.Active]
	}
	at := message.Head().Time
	add := func(kind string, price book.Price, shares book.Volume, match uint64) {
		if shares > 0 {
			line := appendLot(append(append(s.begin(at, v), ','), kind...), price, shares)
			line = append(append(append(line, ','), active...), ',')
			s.write(strconv.AppendUint(line, match, 10))
		}
	}
	switch m := message.(type) {
	case *itch.Executed:
		if executed.Shares > 0 { // Only the order could give the price.
			add("displayed", executed.Price, book.Volume(m.Shares), m.Match)
		}
	case *itch.ExecutedAt:
		if m.Printable == 'Y' {
			add("displayed", m.Price, book.Volume(m.Shares), m.Match)
		}
	case *itch.Trade:
		kind := "hidden"
		if detail.Displayed {
			kind = "displayed"
		}
		add(kind, m.Price, book.Volume(m.Shares), m.Match)
	case *itch.CrossTrade:
		add("call", m.Price, m.Shares, m.Match)
	case *itch.BrokenTrade:
		s.write(fmt.Appendf(s.begin(at, v), ",broken,,,,%d", m.Match))
	case *itch.BreakDetail:
		if m.Match == 0 { // Any other follows a BrokenTrade.
			add("broken", m.Price, m.Shares, 0)
		}
	}
}
