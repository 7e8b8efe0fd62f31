package marketdata

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// The columns of a LOBSTER message file. Some files have a seventh, the broker.
const (
	lobsterTime = iota
	lobsterType
	lobsterOrder
	lobsterSize
	lobsterPrice
	lobsterDirection
	lobsterColumns
)

var errLobsterBook = errors.New("this looks like LOBSTER's orderbook file, which holds no orders: name the message file that came with it")

func isInteger(s string) bool {
	_, err := strconv.ParseInt(s, 10, 64)
	return err == nil
}

func allIntegers(cells []string) bool {
	return !slices.ContainsFunc(cells, func(s string) bool { return !isInteger(s) })
}

func isLobsterRow(cells []string) bool {
	return startsAsLobsterRow(cells) && allIntegers(cells[lobsterOrder:lobsterColumns])
}

// startsAsLobsterRow is enough after a header. A fault in another cell then gets an error that names it.
func startsAsLobsterRow(cells []string) bool {
	if len(cells) != lobsterColumns && len(cells) != lobsterColumns+1 {
		return false
	}
	_, isTime := billionths(cells[lobsterTime])
	return isTime && len(cells[lobsterType]) == 1 && isInteger(cells[lobsterType])
}

// isLobsterHeader allows for the many names that users give the columns, but not for another order of them.
func isLobsterHeader(cells []string) bool {
	words := [lobsterColumns][]string{
		{"time", "sec"}, {"type", "event"}, {"id", "order", "ref"}, {"size", "qty", "quantity", "shares", "vol"}, {"price", "px"}, {"dir", "side"},
	}
	for column, names := range words {
		if column >= len(cells) || !slices.ContainsFunc(names, func(name string) bool { return strings.Contains(cells[column], name) }) {
			return false
		}
	}
	return true
}

func isLobsterBookRow(cells []string) bool {
	const cellsPerLevel = 4
	return len(cells) > 0 && len(cells)%cellsPerLevel == 0 && allIntegers(cells)
}

// lobster reads a message file, which is one day of one symbol.
type lobster struct {
	symbol market.Name
	date   book.Date
	begun  bool
	open   map[uint64]book.Qty // by order
}

// newLobster takes the symbol and the date from a name such as AMZN_2012-06-21_34200000_57600000_message_1.csv.
func newLobster(name string) *lobster {
	l := &lobster{symbol: market.NameOf("LOBSTER"), open: map[uint64]book.Qty{}}
	ticker, rest, _ := strings.Cut(filepath.Base(name), "_")
	date, err := time.Parse(time.DateOnly, rest[:min(len(rest), len(time.DateOnly))])
	if err == nil && market.NameOf(ticker).Valid() {
		l.symbol, l.date = market.NameOf(ticker), dateOf(date)
	}
	return l
}

func dateOf(t time.Time) book.Date {
	year, month, day := t.Date()
	return book.Date(year*10_000 + int(month)*100 + day)
}

func (l *lobster) translate(r *row, out *outbox) {
	nanoseconds, ok := billionths(r.text(lobsterTime))
	if !ok || nanoseconds >= uint64(24*book.Hour) {
		r.fail(lobsterTime, "a time in seconds after midnight")
		return
	}
	head := itch.Header{Locate: 1, Time: book.Time(nanoseconds)}
	if !l.begun {
		l.begun = true
		out.send(&itch.Day{Header: itch.Header{Time: head.Time}, Date: l.date})
		out.send(directory(head, l.symbol))
	}
	kind := r.text(lobsterType)
	switch kind {
	case "1", "2", "3", "4", "5":
		l.order(kind, head, r, out)
	case "6":
		l.cross(head, r, out)
	case "7":
		state, known := map[string]byte{"-1": 'H', "0": 'Q', "1": 'T'}[r.text(lobsterPrice)]
		if !known {
			r.fail(lobsterPrice, "the -1, 0 or 1 of a halt")
			return
		}
		out.send(&itch.TradingAction{Header: head, Symbol: l.symbol, State: state, Reserved: ' ', Reason: [4]byte([]byte("    "))})
	default:
		r.fail(lobsterType, "a type of event from 1 to 7")
	}
}

func lobsterPriceOf(r *row) book.Price {
	const wanted = "a price in whole ten-thousandths"
	price := r.number(lobsterPrice, wanted)
	if price == 0 || price > math.MaxUint32 {
		r.fail(lobsterPrice, wanted)
	}
	return book.Price(price)
}

func (l *lobster) cross(head itch.Header, r *row, out *outbox) {
	if r.text(lobsterSize) == "0" {
		return
	}
	// The file does not say which auction it was. Nasdaq's close is at 16:00, or at 13:00 on a short day.
	kind := byte('H')
	switch head.Time / (60 * book.Second) {
	case 9*60 + 30:
		kind = 'O'
	case 13 * 60, 16 * 60:
		kind = 'C'
	}
	shares, price := r.shares(lobsterSize), lobsterPriceOf(r)
	if r.err == nil {
		out.send(&itch.CrossTrade{Header: head, Shares: book.Volume(shares), Symbol: l.symbol, Price: price, Match: out.match(), CrossType: kind})
	}
}

func (l *lobster) order(kind string, head itch.Header, r *row, out *outbox) {
	ref, shares, price := r.number(lobsterOrder, "an order's number"), r.shares(lobsterSize), lobsterPriceOf(r)
	side := book.Buy
	if direction := r.text(lobsterDirection); direction == "-1" {
		side = book.Sell
	} else if direction != "1" {
		r.fail(lobsterDirection, "a direction of 1 or -1")
	}
	if r.err != nil {
		return
	}
	open, known := l.open[ref]
	switch {
	case kind == "1":
		out.send(&itch.AddOrder{Header: head, Ref: ref, Side: side, Shares: shares, Symbol: l.symbol, Price: price})
		open = shares
	case kind == "2":
		out.send(&itch.Cancel{Header: head, Ref: ref, Shares: shares})
		open -= shares
	case kind == "3":
		out.send(&itch.Delete{Header: head, Ref: ref})
		open = 0
	case kind == "4" && known:
		out.send(&itch.Executed{Header: head, Ref: ref, Shares: shares, Match: out.match()})
		open -= shares
	default: // The order was hidden, or the file never showed it. Either way the row gives the whole trade.
		out.send(&itch.Trade{Header: head, Shares: shares, Symbol: l.symbol, Price: price, Match: out.match()})
	}
	if open > 0 {
		l.open[ref] = open
	} else {
		delete(l.open, ref)
	}
}

func (*lobster) finish(*outbox) {}

func (*lobster) notes() []string {
	return []string{"a LOBSTER file leaves out the events beyond its levels, so the book may lack orders or keep some that have gone"}
}

// directory names a symbol of which nothing else is known.
func directory(head itch.Header, symbol market.Name) *itch.Directory {
	return &itch.Directory{
		Header: head, Symbol: symbol, Category: ' ', FinancialStatus: ' ', RoundLotsOnly: 'N', IssueClass: ' ', IssueSubType: [2]byte{' ', ' '},
		Authenticity: 'P', ShortSaleThreshold: ' ', IPO: ' ', LULDTier: ' ', ETP: ' ', Inverse: ' ',
	}
}
