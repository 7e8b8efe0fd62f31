package script

import (
	"io"
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/recent"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// Messages is a file of market data, such as an *itch.Reader.
type Messages interface {
	Next() (itch.Message, error)
}

// Replay turns market data back into commands that make the same book and the same trades on the plain venue.
// It holds only the file's live orders and its latest trades, so a whole day streams.
type Replay struct {
	// Messages counts those read, and Skipped those about orders or trades that the file has not shown.
	Messages, Skipped int64
	// Hidden counts Nasdaq's trades of hidden orders, and Unfit the orders and trades whose price or size the engine
	// cannot hold. Neither are replayed.
	Hidden, Unfit int64

	file    Messages
	venue   market.Venue
	names   Names
	symbols map[market.Name]*replayedSymbol
	listed  []*replayedSymbol
	orders  map[uint64]*replayedOrder
	trades  recent.Trades[replayedTrade]
	ids     uint64 // how many have been made up
	matches uint64 // the engine's last match number
	now     book.Time

	queue []replayedCommand
	taken int
	end   error
}

type replayedCommand struct {
	entry
	hit   book.OrderID
	isHit bool
}

type replayedTrade struct {
	inFile, inEngine uint64 // its match numbers
	price            book.Price
	shares           book.Qty // those not broken
	symbol           book.Symbol
	isCall           bool
	isSale           bool // it set the last sale, which a basis cross does not
}

// NewReplay returns the replay of a file on a venue.
func NewReplay(file Messages, venue market.Venue) *Replay {
	r := &Replay{file: file, venue: venue, symbols: map[market.Name]*replayedSymbol{}, orders: map[uint64]*replayedOrder{}}
	r.queue = append(r.queue, replayedCommand{entry: venueEntry(0, venue)})
	r.send(market.StartDay(venue.Plan(0, 0, 0)))
	return r
}

// Names returns the file's symbols and the ids of its executions.
func (r *Replay) Names() *Names { return &r.names }

// Hit returns the order that the exchange executed, if the last command stands for an execution.
func (r *Replay) Hit() (book.OrderID, bool) {
	if r.taken == 0 {
		return 0, false
	}
	return r.queue[r.taken-1].hit, r.queue[r.taken-1].isHit
}

// Next returns the next command, or io.EOF after the last.
func (r *Replay) Next() (market.Command, error) {
	for r.taken == len(r.queue) {
		r.queue, r.taken = r.queue[:0], 0
		if r.end != nil {
			return market.Command{}, r.end
		}
		var m itch.Message
		m, r.end = r.file.Next()
		switch r.end {
		case nil:
			r.Messages++
			r.now = m.Head().Time
			r.translate(m)
		case io.EOF:
			r.send(market.Command{Kind: market.FinishDay})
		}
	}
	r.taken++
	return r.queue[r.taken-1].command, nil
}

// Appendage returns that of the command that Next last returned, or nil.
func (r *Replay) Appendage() *market.Appendage {
	if r.taken == 0 {
		return nil
	}
	return r.queue[r.taken-1].appendage
}

// translate passes over the messages that only inform: they change neither the book nor the tape.
func (r *Replay) translate(message itch.Message) {
	switch m := message.(type) {
	case *itch.SystemEvent:
		if m.Event == 'O' && len(r.listed) > 0 {
			r.startFurtherDay()
		}
	case *itch.Directory:
		r.symbol(m.Symbol).isNasdaqs = m.Category != ' '
	case *itch.TradingAction:
		s := r.symbol(m.Symbol)
		s.regulatoryHalt = m.State != 'T'
		r.followHalts(s)
	case *itch.OperationalHalt:
		if s := r.symbol(m.Symbol); m.Market == 'Q' { // The other markets are BX and PSX.
			s.operationalHalt = m.Action == 'H'
			r.followHalts(s)
		}
	case *itch.AddOrder:
		r.add(&replayedOrder{ref: m.Ref, symbol: r.symbol(m.Symbol), side: m.Side, open: m.Shares}, m.Price)
	case *itch.Executed:
		if o := r.order(m.Ref); o != nil {
			r.execute(o, m.Shares, o.level.price, m.Match)
		}
	case *itch.ExecutedAt:
		if o := r.order(m.Ref); o != nil && m.Printable == 'Y' {
			r.execute(o, m.Shares, m.Price, m.Match)
		} else if o != nil { // The message of the call counts these shares.
			r.reduce(o, m.Shares)
		}
	case *itch.Cancel:
		if o := r.order(m.Ref); o != nil {
			r.reduce(o, m.Shares)
		}
	case *itch.Delete:
		if o := r.order(m.Ref); o != nil {
			r.reduce(o, o.open)
		}
	case *itch.Replace:
		if o := r.order(m.Ref); o != nil {
			r.reduce(o, o.open)
			r.add(&replayedOrder{ref: m.NewRef, symbol: o.symbol, side: o.side, open: m.Shares}, m.Price)
		}
	case *itch.Trade:
		if s := r.symbol(m.Symbol); s.isNasdaqs {
			r.Hidden++
		} else {
			r.cross(s, replayedTrade{inFile: m.Match, price: m.Price, shares: m.Shares})
		}
	case *itch.CrossTrade:
		r.call(m)
	case *itch.BrokenTrade:
		t := r.trades.Find(func(t *replayedTrade) bool { return t.inFile == m.Match && t.shares > 0 })
		r.breakTrade(t, book.MaxQty)
	case *itch.BreakDetail:
		if number := r.symbol(m.Symbol).number; m.Match == 0 { // Any other follows a BrokenTrade.
			t := r.trades.Find(func(t *replayedTrade) bool {
				return t.isCall && t.symbol == number && t.price == m.Price && t.shares > 0
			})
			r.breakTrade(t, book.Qty(m.Shares))
		}
	}
}

// startFurtherDay starts from an empty book, as the file does.
func (r *Replay) startFurtherDay() {
	for _, s := range r.listed {
		r.setHalted(s, false)
		*s = replayedSymbol{name: s.name, number: s.number}
	}
	clear(r.orders)
	r.trades = recent.Trades[replayedTrade]{}
	r.queue = append(r.queue, replayedCommand{entry: entry{command: market.StartDay(r.venue.Plan(0, 0, 0))}})
}

func (r *Replay) symbol(name market.Name) *replayedSymbol {
	s := r.symbols[name]
	if s == nil {
		s = &replayedSymbol{name: name}
		r.symbols[name] = s
	}
	return s
}

// admit reports whether the engine can hold an order or a trade. It lists a symbol with its first, since a file need
// not start with the directory. That price stands in for the previous close, which ITCH does not give.
func (r *Replay) admit(s *replayedSymbol, price book.Price, shares book.Qty) bool {
	if !price.Valid() || !shares.Valid() || s.number == 0 && len(r.listed) == maxSymbols {
		r.Unfit++
		return false
	}
	if s.number == 0 {
		r.listed = append(r.listed, s)
		s.number = book.Symbol(len(r.listed))
		r.names.SetSymbol(s.number, s.name.String())
		listing := market.Listing{Name: s.name}
		if !r.venue.Plain {
			listing.PrevClose = price
		}
		r.send(market.ListSymbol(0, s.number, listing))
		r.followHalts(s)
	}
	return true
}

func (r *Replay) followHalts(s *replayedSymbol) {
	r.setHalted(s, s.regulatoryHalt || s.operationalHalt)
}

func (r *Replay) setHalted(s *replayedSymbol, halted bool) {
	if s.number == 0 || s.halted == halted {
		return
	}
	s.halted = halted
	if halted {
		r.send(market.Command{Kind: market.Halt, Symbol: s.number})
		return
	}
	r.send(market.Command{Kind: market.Resume, Symbol: s.number})
	r.matches++ // Trading resumes with a call, which takes a number even though nothing crosses.
}

// order returns an order of the file, and counts the message as skipped if there is no such order.
func (r *Replay) order(ref uint64) *replayedOrder {
	o := r.orders[ref]
	if o == nil {
		r.Skipped++
	}
	return o
}

func (r *Replay) add(o *replayedOrder, price book.Price) {
	if earlier := r.orders[o.ref]; earlier != nil { // The file lacks the message that removed it.
		r.reduce(earlier, earlier.open)
	}
	if !r.admit(o.symbol, price, o.open) {
		return
	}
	r.orders[o.ref] = o
	o.symbol.insert(o, price)
	if !o.level.held {
		r.enter(o)
	}
}

func (r *Replay) enter(o *replayedOrder) {
	r.send(market.Command{Kind: market.Enter, ID: r.names.numbered(o.ref), Symbol: o.symbol.number,
		Order: book.Order{Side: o.side, Price: o.level.price, Qty: o.open}})
}

// reduce takes shares off an order without a trade.
func (r *Replay) reduce(o *replayedOrder, shares book.Qty) {
	if shares < 0 || shares > o.open { // A size of 2^31 or more reads as negative.
		shares = o.open
	}
	o.open -= shares
	switch id := r.names.numbered(o.ref); {
	case o.level.held || shares == 0:
	case o.open == 0:
		r.send(market.Command{Kind: market.Cancel, ID: id})
	default:
		r.send(market.Command{Kind: market.Amend, ID: id, Order: book.Order{Qty: o.open + o.filled}})
	}
	r.forgetIfDone(o)
}

// forgetIfDone drops an order that has no shares left, and enters the orders that only it kept out of the engine.
func (r *Replay) forgetIfDone(o *replayedOrder) {
	if o.open > 0 {
		return
	}
	delete(r.orders, o.ref)
	s, other := o.symbol, o.side.Other()
	s.remove(o)
	for l := s.release(other); l != nil; l = s.release(other) {
		for place := l.orders.Front(); place != nil; place = place.Next() {
			r.enter(place.Value.(*replayedOrder))
		}
	}
}

// execute sends the order that took shares of another, if price and time lead to that one. If they do not, the engine
// would fill another order and part from the file for good, so the trade is sent as a cross and counts as a miss.
func (r *Replay) execute(o *replayedOrder, shares book.Qty, price book.Price, match uint64) {
	s, trade := o.symbol, replayedTrade{inFile: match, price: price, shares: shares}
	if o.isNext() && price == o.level.price && shares > 0 && shares <= o.open {
		r.trade(s, market.Enter, book.Order{Side: o.side.Other(), TIF: book.IOC}, trade)
		r.markHit(o)
		o.open, o.filled = o.open-shares, o.filled+shares
		r.forgetIfDone(o)
		return
	}
	if r.cross(s, trade) && price == o.level.price {
		r.markHit(o)
	}
	r.reduce(o, shares)
}

func (r *Replay) markHit(o *replayedOrder) {
	last := &r.queue[len(r.queue)-1]
	last.hit, last.isHit = r.names.numbered(o.ref), true
}

// call sends a call's volume as one trade, since a feed gives no pairings, or as several if one cannot hold it.
func (r *Replay) call(m *itch.CrossTrade) {
	const mostTrades = 1000
	if m.Shares < 0 || m.Shares > mostTrades*book.Volume(book.MaxQty) {
		r.Unfit++
		return
	}
	for left := m.Shares; left > 0; left -= book.Volume(book.MaxQty) {
		shares := book.Qty(min(left, book.Volume(book.MaxQty)))
		r.cross(r.symbol(m.Symbol), replayedTrade{inFile: m.Match, price: m.Price, shares: shares, isCall: true})
	}
}

// cross sends a trade that leaves the book alone. A basis cross is the kind that may be at any price.
func (r *Replay) cross(s *replayedSymbol, t replayedTrade) (sent bool) {
	if !r.admit(s, t.price, t.shares) {
		return false
	}
	r.trade(s, market.Cross, book.Order{Cross: book.BasisCross}, t)
	return true
}

// trade sends the command that makes a trade. Its id counts in base 36, to stay short enough for no table.
func (r *Replay) trade(s *replayedSymbol, kind market.CommandKind, o book.Order, t replayedTrade) {
	r.setHalted(s, false) // Nasdaq prints the call that ends a halt before it says that the halt is over.
	r.ids++
	r.matches++
	t.symbol, t.inEngine, t.isSale = s.number, r.matches, kind == market.Enter
	r.trades.Add(t)
	o.Price, o.Qty = t.price, t.shares
	r.send(market.Command{Kind: kind, ID: r.names.OrderID("E" + strconv.FormatUint(r.ids, 36)), Symbol: s.number, Order: o})
}

// breakTrade takes back up to so many shares of a trade. Only on the plain venue is its match number known.
func (r *Replay) breakTrade(t *replayedTrade, shares book.Qty) {
	if t == nil || !shares.Valid() || !r.venue.Plain {
		r.Skipped++
		return
	}
	b := market.Break{Match: t.inEngine, Price: t.price, Qty: min(shares, t.shares)}
	standingSale := func(other *replayedTrade) bool { return other.symbol == t.symbol && other.isSale && other.shares > 0 }
	if t.isSale {
		b.Sale, b.WasLast = b.Qty, r.trades.Find(standingSale) == t
	}
	t.shares -= b.Qty
	if before := r.trades.Find(standingSale); b.WasLast && before != nil {
		b.LastSale = before.price
	}
	r.send(market.Command{Kind: market.BreakTrade, Symbol: t.symbol})
	r.queue[len(r.queue)-1].appendage = &market.Appendage{Break: b}
}

func (r *Replay) send(c market.Command) {
	c.Time = r.now
	r.queue = append(r.queue, replayedCommand{entry: entry{command: c}})
}
