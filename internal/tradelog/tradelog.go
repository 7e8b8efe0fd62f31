// Package tradelog keeps a day's trades for a reader of a feed, so that any of them can be broken. The message that
// breaks a trade gives only its match number, and may come millions of trades later.
package tradelog

import (
	"slices"

	"github.com/lastcall/lastcall/book"
)

// Trade is what it takes to break a trade. It is stored as it lies in memory, so it must hold no pointer.
type Trade struct {
	Match    uint64
	Replayed uint64 // the match number that a replay's market gave it
	Time     book.Time
	Shares   book.Volume
	Price    book.Price
	Symbol   book.Symbol
	IsCall   bool
	IsSale   bool // it set its symbol's last price
}

// Break is the shares that a trade has lost.
type Break struct {
	Trade
	Left     book.Volume // the shares of it that still stand
	WasLast  bool        // it was its symbol's last sale, and is gone
	LastSale book.Price  // from now on; book.NoPrice if no sale stands
}

// Log is the trades of one day. Its zero value is ready.
type Log struct {
	records  records
	lastSale map[book.Symbol]place // each is a sale that stands
	calls    map[book.Symbol][]place
}

// Add notes a trade. One that comes in several parts must give them the same match number, symbol and time.
func (l *Log) Add(t Trade) {
	if l.lastSale == nil {
		l.lastSale, l.calls = map[book.Symbol]place{}, map[book.Symbol][]place{}
	}
	at := l.records.add(record{t, l.lastSale[t.Symbol]})
	if t.IsSale {
		l.lastSale[t.Symbol] = at
	}
	if t.IsCall {
		l.calls[t.Symbol] = append(l.calls[t.Symbol], at)
	}
}

// Break takes back each part of the newest trade that has a match number and still stands, if there is one.
func (l *Log) Break(match uint64) ([]Break, error) {
	at, err := l.records.find(match)
	if err != nil {
		return nil, err
	}
	var breaks []Break
	for ; at != nowhere; at-- {
		r, err := l.records.get(at)
		if err != nil {
			return nil, err
		}
		if len(breaks) > 0 && (r.Match != match || r.Symbol != breaks[0].Symbol || r.Time != breaks[0].Time) {
			break
		}
		if breaks, err = l.takeBack(breaks, at, r, r.Shares); err != nil {
			return nil, err
		}
	}
	return breaks, nil
}

// BreakInCall takes back shares of a symbol's calls at a price, as many as they hold. A feed does not say which call
// it was, so the newest that is large enough loses them, and failing that several do.
func (l *Log) BreakInCall(symbol book.Symbol, price book.Price, shares book.Volume) ([]Break, error) {
	var breaks []Break
	for _, mustHoldAll := range []bool{true, false} {
		for _, at := range slices.Backward(l.calls[symbol]) {
			if shares <= 0 {
				return breaks, nil
			}
			r, err := l.records.get(at)
			if err != nil {
				return nil, err
			}
			if r.Price != price || mustHoldAll && r.Shares < shares {
				continue
			}
			if breaks, err = l.takeBack(breaks, at, r, min(shares, r.Shares)); err != nil {
				return nil, err
			}
			shares -= r.Shares
		}
	}
	return breaks, nil
}

func (l *Log) takeBack(breaks []Break, at place, r record, shares book.Volume) ([]Break, error) {
	if shares == 0 {
		return breaks, nil
	}
	r.Shares -= shares
	if err := l.records.set(at, r); err != nil {
		return nil, err
	}
	b := Break{Trade: r.Trade, Left: r.Shares, WasLast: r.Shares == 0 && l.lastSale[r.Symbol] == at}
	b.Shares = shares
	for l.lastSale[r.Symbol] != nowhere {
		sale, err := l.records.get(l.lastSale[r.Symbol])
		if err != nil {
			return nil, err
		}
		if sale.Shares > 0 {
			b.LastSale = sale.Price
			break
		}
		l.lastSale[r.Symbol] = sale.saleBefore
	}
	return append(breaks, b), nil
}

// Clear forgets all trades, and frees the file that held them. The collector frees that of a log which is dropped.
func (l *Log) Clear() {
	l.records.close()
	*l = Log{}
}
