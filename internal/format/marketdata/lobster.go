package marketdata

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// lobsterLayout gives the number of each column of a message file.
type lobsterLayout struct{ time, kind, order, size, price, direction int }

// lobsterOrder is LOBSTER's own. Some files have a seventh column, the broker.
var lobsterOrder = lobsterLayout{0, 1, 2, 3, 4, 5}

const lobsterColumns = 6

var (
	errLobsterBook   = errors.New("this looks like LOBSTER's orderbook file, which holds no orders: name the message file that came with it")
	errLobsterHeader = errors.New("this looks like LOBSTER's message file, but the line above its first row is not a header that names " +
		"time, type, order id, size, price and direction: mend that line, or remove it if the columns are in that order")
)

// lobsterColumnsOf reads a header. LOBSTER gives none, so it allows for the many names that users make up.
func lobsterColumnsOf(header []string) (layout lobsterLayout, ok bool) {
	left := slices.Clone(header)
	ok = true
	find := func(words ...string) int {
		for _, word := range words {
			column := slices.IndexFunc(left, func(heading string) bool { return strings.Contains(heading, word) })
			if column >= 0 {
				left[column] = ""
				return column
			}
		}
		ok = false
		return absent
	}
	layout.time = find("time", "sec")
	layout.kind = find("type", "event")
	layout.size = find("size", "qty", "quantity", "shares", "vol")
	layout.price = find("price", "px")
	layout.direction = find("dir", "side")
	layout.order = find("order", "ref", "id") // It is last, since "order_type" and "side" hold its words.
	return layout, ok
}

// fit asks little of the row under a header, so that a fault in a cell gets an error that names it. The time tells
// the row from that of a blotter, which may have the same headings and FIX's numbers for the type and the side.
func (l lobsterLayout) fit(cells []string) bool {
	if len(cells) <= max(l.time, l.kind, l.order, l.size, l.price, l.direction) {
		return false
	}
	r := row{cells: cells}
	kind, _ := r.integer(l.kind)
	return lobsterAdd <= kind && kind <= lobsterHalt && !strings.Contains(cells[l.time], ":")
}

func isLobsterRow(cells []string) bool {
	if !lobsterOrder.fit(cells) || filled(cells) > lobsterColumns+1 {
		return false
	}
	r := row{cells: cells}
	_, hasSize := r.integer(lobsterOrder.size)
	return hasSize && !strings.ContainsFunc(r.whole(lobsterOrder.order), unicode.IsLetter) && strings.TrimPrefix(r.whole(lobsterOrder.direction), "-") == "1"
}

// isLobsterBookRow knows the ask, its size, the bid and its size, for each level.
func isLobsterBookRow(cells []string) bool {
	const cellsPerLevel = 4
	// A data frame with no names for its columns is saved with 0, 1, 2 and so on above them. No ask is zero.
	return len(cells)%cellsPerLevel == 0 && cells[0] != "0" && !slices.ContainsFunc(cells, func(cell string) bool {
		_, err := strconv.ParseInt(cell, 10, 64)
		return err != nil
	})
}

// lobster reads a message file, which is one day of one symbol.
type lobster struct {
	columns lobsterLayout
	symbol  market.Name
	date    book.Date // zero if the file's name gives none
	begun   bool
	now     book.Time
	halted  bool
	book    lobsterBook
	gone    int // the orders that were taken out with no row of their own
}

// newLobster takes the symbol and the date from a name such as AMZN_2012-06-21_34200000_57600000_message_1.csv.
func newLobster(columns lobsterLayout, name string) *lobster {
	l := &lobster{columns: columns, symbol: market.NameOf("LOBSTER"), book: lobsterBook{orders: map[uint64]*lobsterResting{}}}
	ticker, rest, _ := strings.Cut(filepath.Base(name), "_")
	date, err := time.Parse(time.DateOnly, rest[:min(len(rest), len(time.DateOnly))])
	if err == nil && market.NameOf(ticker).Valid() {
		l.symbol, l.date = market.NameOf(ticker), book.DateOf(date)
	}
	return l
}

// The types of event.
const (
	lobsterAdd = iota + 1
	lobsterCancel
	lobsterDelete
	lobsterExecution
	lobsterHiddenExecution
	lobsterCross
	lobsterHalt
)

func (l *lobster) translate(r *row, out *outbox) {
	const wantedKind = "a type of event from 1 to 7"
	head := itch.Header{Locate: 1, Time: l.time(r)}
	kind := r.number(l.columns.kind, wantedKind)
	if r.err != nil {
		return
	}
	if !l.begun {
		l.begun = true
		out.send(&itch.Day{Header: itch.Header{Time: head.Time}, Date: l.date})
		out.send(directory(head, l.symbol))
	}
	switch kind {
	case lobsterAdd, lobsterCancel, lobsterDelete, lobsterExecution, lobsterHiddenExecution:
		l.order(kind, head, r, out)
	case lobsterCross:
		l.cross(head, r, out)
	case lobsterHalt:
		state, known := map[string]byte{"-1": 'H', "0": 'Q', "1": 'T'}[r.whole(l.columns.price)]
		if !known {
			r.fail(l.columns.price, "the -1, 0 or 1 of a halt")
			return
		}
		l.halted = state != 'T'
		out.send(&itch.TradingAction{Header: head, Symbol: l.symbol, State: state, Reserved: ' ', Reason: [4]byte([]byte("    "))})
	default:
		r.fail(l.columns.kind, wantedKind)
	}
}

func (l *lobster) time(r *row) book.Time {
	nanoseconds, ok := r.billionths(l.columns.time)
	switch {
	case !ok || nanoseconds >= uint64(24*book.Hour):
		r.fail(l.columns.time, "a time in seconds after midnight")
	case book.Time(nanoseconds) < l.now-book.Second:
		r.fail(l.columns.time, "later than the row above: a LOBSTER file holds one day, in the order of time")
	default:
		l.now = book.Time(nanoseconds)
	}
	return l.now
}

func (l *lobster) price(r *row) book.Price {
	const wanted = "a price in whole ten-thousandths"
	price := r.number(l.columns.price, wanted)
	if price == 0 || price > math.MaxUint32 {
		r.fail(l.columns.price, wanted)
	}
	return book.Price(price)
}

func (l *lobster) cross(head itch.Header, r *row, out *outbox) {
	shares := r.shares(l.columns.size, 0)
	if shares == 0 {
		return
	}
	// The file does not say which auction it was. Nasdaq's close is at 16:00, or at 13:00 on a short day.
	kind := byte('H')
	switch head.Time / book.Minute {
	case 9*60 + 30:
		kind = 'O'
	case 13 * 60, 16 * 60:
		kind = 'C'
	}
	price := l.price(r)
	if r.err == nil {
		out.send(&itch.CrossTrade{Header: head, Shares: book.Volume(shares), Symbol: l.symbol, Price: price, Match: out.match(), CrossType: kind})
	}
}

func (l *lobster) order(kind uint64, head itch.Header, r *row, out *outbox) {
	ref, shares, price := r.number(l.columns.order, "an order's number"), r.shares(l.columns.size, 1), l.price(r)
	side := book.Buy
	switch r.whole(l.columns.direction) {
	case "1":
	case "-1":
		side = book.Sell
	default:
		r.fail(l.columns.direction, "a direction of 1 or -1")
	}
	if r.err != nil {
		return
	}
	switch kind {
	case lobsterAdd:
		// The order rests, so nothing on the other side was there to trade with it.
		l.dropGone(side.Other(), func(p book.Price) bool { return !isBetter(side, p, price) }, head, out)
		l.book.add(ref, side, price, shares)
		out.send(&itch.AddOrder{Header: head, Ref: ref, Side: side, Shares: shares, Symbol: l.symbol, Price: price})
	case lobsterCancel:
		l.book.reduce(ref, shares)
		out.send(&itch.Cancel{Header: head, Ref: ref, Shares: shares})
	case lobsterDelete:
		l.book.reduce(ref, book.MaxQty)
		out.send(&itch.Delete{Header: head, Ref: ref})
	case lobsterExecution:
		l.execute(&itch.Trade{Header: head, Shares: shares, Symbol: l.symbol, Price: price, Match: out.match()}, ref, side, out)
	case lobsterHiddenExecution:
		// Its direction is not passed on: since July 2014 Nasdaq has marked every hidden order as a buy.
		out.send(&itch.Trade{Header: head, Shares: shares, Symbol: l.symbol, Price: price, Match: out.match()})
	}
}

// execute sends a trade of a displayed order.
func (l *lobster) execute(trade *itch.Trade, ref uint64, side book.Side, out *outbox) {
	o := l.book.orders[ref]
	shown := trade.Price
	if o != nil {
		shown = o.price
	}
	// The order was at the best price of its side, and nothing on the other side had reached it.
	l.dropGone(side, func(p book.Price) bool { return isBetter(side, p, shown) }, trade.Header, out)
	l.dropGone(side.Other(), func(p book.Price) bool { return !isBetter(side, p, shown) }, trade.Header, out)
	if l.book.orders[ref] == nil || trade.Shares > o.shares {
		if l.book.reduce(ref, trade.Shares) {
			out.send(&itch.Delete{Header: trade.Header, Ref: ref})
		}
		out.sendWith(trade, Detail{Displayed: true, KnowsActive: true, Active: side.Other()})
		return
	}
	l.book.reduce(ref, trade.Shares)
	if trade.Price == shown {
		out.send(&itch.Executed{Header: trade.Header, Ref: ref, Shares: trade.Shares, Match: trade.Match})
	} else {
		out.send(&itch.ExecutedAt{Header: trade.Header, Ref: ref, Shares: trade.Shares, Match: trade.Match, Printable: 'Y', Price: trade.Price})
	}
}

// dropGone deletes the best orders of a side for as long as their prices are ones at which no order can be.
func (l *lobster) dropGone(side book.Side, impossible func(book.Price) bool, head itch.Header, out *outbox) {
	for !l.halted { // In a halt the book may be crossed.
		o := l.book.best(side)
		if o == nil || !impossible(o.price) || !l.book.wasOvertaken(o) {
			return
		}
		l.book.reduce(o.ref, o.shares)
		out.send(&itch.Delete{Header: head, Ref: o.ref})
		l.gone++
	}
}

func (*lobster) finish(*outbox) {}

func (l *lobster) notes() []string {
	notes := []string{"a LOBSTER file leaves out the events beyond its levels, so the book may lack orders or keep some that have gone"}
	if l.gone > 0 {
		notes = append(notes, fmt.Sprintf("deleted %s that later rows showed to have gone", value.Counted(l.gone, "order")))
	}
	if l.date == 0 {
		notes = append(notes, "the symbol is called LOBSTER, since the file's name does not start with a symbol and a date, as in AMZN_2012-06-21")
	}
	return notes
}
