// Package book is a fixed-point order book with continuous matching: price, broker and time priority, icebergs,
// dark and pegged orders, odd lots, stops, self-trade prevention, order protection and crosses.
//
// # What you need
//
//   - [New] makes a book from its [Rules].
//   - A [Command] enters, cancels, amends or replaces an [Order].
//   - [Price] and [Qty] count units of $0.0001 and shares. [ParsePrice] and [NewPrice] make a price safely.
//   - [Book.Apply] carries out one command, and [Book.ApplyBatch] carries out many, faster.
//   - Each [Event] that they return is one thing that happened, such as a trade.
//   - A [Reason] says why a command was rejected or an order was cancelled.
//   - [Book.BBO] and [Book.LastSale] give the quote and the last price.
//   - [Book.AppendDepth] gives the displayed levels, and [Book.VolumeAt] one of them.
//   - [Book.AppendOrders] and [Store.Lookup] describe the live orders.
//   - [Store.AppendSnapshot] and [RestoreStore] save and restore them.
//
// A book is a state machine. A command goes in, and its events are appended to the caller's buffer; a command that
// breaks a rule is answered by a Rejected event and changes nothing. There is no I/O, clock or floating point, and
// no allocation for an ordinary order once the buffers have grown to the largest command seen.
//
// For many symbols, a trading day, or opening and closing calls, use package market. Rule numbers in comments are
// those of the manual.
package book

import (
	"cmp"
	"errors"
	"fmt"
)

// phase says what a book does with a new order. Cancels are taken in every phase.
type phase uint8

const (
	trading        phase = iota
	collecting           // orders rest without trading, for an opening call
	atClosingPrice       // the closing price session
	shut                 // only on-close orders are taken
)

// Book is the order book of one symbol.
type Book struct {
	// The fast path reads only as far as the lit ladders, which come first.
	store     *Store
	tally     *tree // nil in nearly every book; see tally.go
	symbol    Symbol
	phase     phase
	has       switches
	ranged    bool  // the controls have Ranges
	followers int32 // queued parts that a change of the NBBO can make trade
	count     int32 // live orders
	// The fast path takes fastCount prices from fastFrom on; see fitFastPath.
	fastFrom  Price
	fastCount uint32
	tickSplit Price
	lot       divisor
	tick      [2]divisor // below and from tickSplit
	ladders   [termsOrders][2]ladder

	darks [2]int32 // resting dark orders, by side
	// darkBound is a rank that no dark order's limit betters, by side. With no dark order it is afterAll.
	darkBound [2]int32
	grid      Grid
	controls  controls
	terms     []*termsBook
	tape
	closingPrice Price
	waste        waste
	interrupted  bool // by the command at hand, whose stops are still to be triggered
	mayHoldOPG   bool // spares the opening of most books a search for such orders

	// settled is the ranks of the NBBO at the end of the last command. It is kept up only while there are followers.
	settled [2]int32
	stuck   []darkLevel // see crossDark

	rules Rules // as they were given
}

// New returns an empty book that is trading, with a store of its own.
func New(r Rules, m Memory) (*Book, error) {
	s, err := NewStore(m)
	if err != nil {
		return nil, err
	}
	return s.NewBook(1, r)
}

// NewBook adds an empty book that is trading.
func (s *Store) NewBook(symbol Symbol, r Rules) (*Book, error) {
	if symbol == 0 || s.Book(symbol) != nil {
		return nil, fmt.Errorf("symbol number %d is not free", symbol)
	}
	if why := r.Fault(); why != 0 {
		return nil, errors.New(why.Message())
	}
	b := &Book{store: s, symbol: symbol, darkBound: [2]int32{afterAll, afterAll}}
	b.setGrid(r.grid())
	b.setRules(r)
	for len(s.books) <= int(symbol) {
		s.books = append(s.books, nil)
	}
	s.books[symbol], s.anyBook = b, b
	s.bookCount++
	shared := len(s.orders) / ordersPerLeaf
	s.prices.reserve(shared+s.bookCount*leavesPerBook, shared+s.bookCount*nodesPerBook, s.memory)
	return b, nil
}

// setGrid gives a book with no queued order its price grid, and new ladders that count in it.
func (b *Book) setGrid(g Grid) {
	b.grid = g
	tick := g.step()
	for q := range termsOrders {
		step := tick
		if q.followsQuote() && tick%2 == 0 {
			step = tick / 2
		}
		b.ladders[q] = [2]ladder{newLadder(Buy, step), newLadder(Sell, step)}
	}
	b.ladders[stops][Buy], b.ladders[stops][Sell] = b.ladders[stops][Sell], b.ladders[stops][Buy]
}

func (b *Book) setRules(r Rules) {
	b.rules = r
	r = r.spelledOut()
	b.has = switches{r.BrokerPreference, r.TickLimit, r.DarkSizeRule}
	b.lot = newDivisor(int32(cmp.Or(r.Lot, r.LotTable.at(r.PrevClose))))
	b.fitFastPath()
}

// Store returns the store that holds the book's orders.
func (b *Book) Store() *Store { return b.store }

// Rules returns the book's rules, with today's previous close.
func (b *Book) Rules() Rules { return b.rules }

// Grid returns the book's price grid.
func (b *Book) Grid() Grid { return b.grid }

// Ticks returns the book's price grid in the simple form of one tick, or Canadian. If the grid needs a TickTable, it
// returns only the table's first tick. Use Book.Grid to get any book's grid.
func (b *Book) Ticks() Ticks { return b.grid.ticks }

// Lot returns the board lot.
func (b *Book) Lot() Qty { return Qty(b.lot.n) }

// BoardLots returns the board-lot part of a valid quantity (rule N4).
func (b *Book) BoardLots(q Qty) Qty { return Qty(b.lot.into(int32(q)) * b.lot.n) }

// BBO returns the best displayed bid and ask.
func (b *Book) BBO() Quote {
	return Quote{b.lit(Buy).bestPrice(), b.lit(Sell).bestPrice()}
}

// Away returns the quote of the other protected markets.
func (b *Book) Away() Quote {
	return Quote{priceOfRank(b.lit(Buy).away), priceOfRank(b.lit(Sell).away)}
}

// NBBO returns the better of the BBO and the away quote (rule N5).
func (b *Book) NBBO() Quote {
	return Quote{priceOfRank(b.national(Buy)), priceOfRank(b.national(Sell))}
}

func (b *Book) national(s Side) int32 { return b.lit(s).national() }

func (b *Book) nationalRanks() [2]int32 { return [2]int32{b.national(Buy), b.national(Sell)} }

func (b *Book) lit(s Side) *ladder { return &b.ladders[Lit][s.index()] }

// Level is the volume at one price.
type Level struct {
	Price  Price
	Volume Volume
}

// AppendDepth appends up to n displayed levels of a side, best first.
func (b *Book) AppendDepth(dst []Level, side Side, n int) []Level {
	t, l := &b.store.prices, b.lit(side)
	for r := t.first(l); r != 0 && n > 0; r, n = t.next(l, r), n-1 {
		dst = append(dst, Level{t.price(l, r), t.level(r).volume})
	}
	return dst
}

// VolumeAt returns the displayed volume of a side at exactly one price.
func (b *Book) VolumeAt(side Side, price Price) Volume {
	if !price.Valid() {
		return 0
	}
	t, l := &b.store.prices, b.lit(side)
	r := t.from(l, price)
	if r == 0 || t.price(l, r) != price {
		return 0
	}
	return t.level(r).volume
}

// AppendOrders appends every live order, hidden ones too, oldest first.
func (b *Book) AppendOrders(dst []RestingOrder) []RestingOrder {
	for _, i := range b.list(Lit, termsOrders) {
		dst = append(dst, b.store.describe(i))
	}
	return dst
}

// Len returns the number of live orders.
func (b *Book) Len() int { return int(b.count) }
