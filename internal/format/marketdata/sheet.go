package marketdata

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
)

// Sheet applies a feed to a book, and writes its trades or its depth as CSV.
type Sheet struct {
	out   table.Writer
	book  *itch.Book
	wants func(*itch.Stock) bool

	levels int       // zero for trades
	every  book.Time // zero for a row at each change
	due    book.Time // of the next rows at the interval; zero before a day's first order
	shown  map[book.Symbol][2][]itch.Level
}

// NewTradeSheet starts a sheet with a row for each trade, and for each break, of the symbols that are wanted.
func NewTradeSheet(w io.Writer, b *itch.Book, wants func(*itch.Stock) bool) *Sheet {
	return &Sheet{out: table.NewWriter(w, "date", "time", "sym", "kind", "price", "qty", "side", "match"), book: b, wants: wants}
}

// NewDepthSheet starts a sheet of the best levels, with rows at an interval, or if that is zero at each change.
func NewDepthSheet(w io.Writer, b *itch.Book, wants func(*itch.Stock) bool, levels int, every book.Time) *Sheet {
	header := []string{"date", "time", "sym"}
	for level := range levels {
		for _, name := range []string{"bid", "bid_qty", "bid_orders", "ask", "ask_qty", "ask_orders"} {
			if levels > 1 {
				name = fmt.Sprintf("%s_%d", name, level+1)
			}
			header = append(header, name)
		}
	}
	return &Sheet{out: table.NewWriter(w, header...), book: b, wants: wants, levels: levels, every: every, shown: map[book.Symbol][2][]itch.Level{}}
}

// Apply applies a message to the book, and returns the book's error.
func (s *Sheet) Apply(m itch.Message) error {
	if event, ok := m.(*itch.SystemEvent); ok && event.Event == 'O' {
		s.Finish(0)
		s.due = 0
		clear(s.shown)
	}
	head := m.Head()
	s.sampleBefore(head.Time)
	var executed itch.Order
	if e, ok := m.(*itch.Executed); ok {
		executed, _ = s.book.Order(e.Ref)
	} else if e, ok := m.(*itch.ExecutedAt); ok {
		executed, _ = s.book.Order(e.Ref)
	}
	if err := s.book.Apply(m); err != nil {
		return err
	}
	stock := s.book.Stock(head.Locate)
	switch {
	case stock == nil || !s.wants(stock):
	case s.levels == 0:
		s.addTrade(stock, m, executed)
	case s.every == 0:
		depth, shown := s.depth(stock), s.shown[stock.Locate]
		if !slices.Equal(depth[book.Buy], shown[book.Buy]) || !slices.Equal(depth[book.Sell], shown[book.Sell]) {
			s.shown[stock.Locate] = depth
			s.addDepth(head.Time, stock, depth)
		}
	case s.due == 0:
		if _, isOrder := m.(*itch.AddOrder); isOrder {
			s.due = max((head.Time+s.every-1)/s.every, 1) * s.every
		}
	}
	return nil
}

// Finish writes the last rows at the interval: those up to a time, or if that is zero, the next that are due.
func (s *Sheet) Finish(until book.Time) {
	if until == 0 {
		until = s.due
	}
	s.sampleBefore(until + 1)
}

// Flush writes what is buffered, and returns the first error of any write.
func (s *Sheet) Flush() error { return s.out.Flush() }

func (s *Sheet) sampleBefore(now book.Time) {
	for ; s.due != 0 && s.due < now; s.due += s.every {
		for _, stock := range s.book.Stocks() {
			if s.wants(stock) {
				s.addDepth(s.due, stock, s.depth(stock))
			}
		}
	}
}

func (s *Sheet) depth(stock *itch.Stock) [2][]itch.Level {
	return [2][]itch.Level{stock.Depth(book.Buy, s.levels), stock.Depth(book.Sell, s.levels)}
}

func (s *Sheet) add(at book.Time, stock *itch.Stock, cells ...string) {
	var date string
	if s.book.Date != 0 {
		date = s.book.Date.String()
	}
	s.out.Add(append([]string{date, at.String(), text.Printable(stock.Symbol.String())}, cells...)...)
}

func (s *Sheet) addDepth(at book.Time, stock *itch.Stock, depth [2][]itch.Level) {
	cells := make([]string, 0, 6*s.levels)
	for row := range s.levels {
		for _, side := range depth {
			if row >= len(side) {
				cells = append(cells, "", "", "")
				continue
			}
			l := side[row]
			cells = append(cells, value.FeedPrice(l.Price).String(), strconv.FormatInt(int64(l.Shares), 10), strconv.Itoa(l.Orders))
		}
	}
	s.add(at, stock, cells...)
}

func (s *Sheet) addTrade(stock *itch.Stock, message itch.Message, executed itch.Order) {
	at := message.Head().Time
	add := func(kind string, price book.Price, shares book.Volume, side string, match uint64) {
		if shares > 0 {
			s.add(at, stock, kind, value.FeedPrice(price).String(), strconv.FormatInt(int64(shares), 10), side, strconv.FormatUint(match, 10))
		}
	}
	taker := value.Sides[executed.Side.Other()]
	switch m := message.(type) {
	case *itch.Executed:
		add("displayed", executed.Price, book.Volume(m.Shares), taker, m.Match)
	case *itch.ExecutedAt:
		if m.Printable == 'Y' {
			add("displayed", m.Price, book.Volume(m.Shares), taker, m.Match)
		}
	case *itch.Trade:
		add("hidden", m.Price, book.Volume(m.Shares), "", m.Match)
	case *itch.CrossTrade:
		add("call", m.Price, m.Shares, "", m.Match)
	case *itch.BrokenTrade:
		s.add(at, stock, "broken", "", "", "", strconv.FormatUint(m.Match, 10))
	case *itch.BreakDetail:
		if m.Match == 0 { // Any other follows a BrokenTrade.
			add("broken", m.Price, m.Shares, "", 0)
		}
	}
}
