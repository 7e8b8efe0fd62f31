package script

import (
	"io"
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// Replay turns an ITCH file back into the commands that would have caused it on the plain venue.
// It holds only the file's live orders, so a whole day streams.
type Replay struct {
	// Messages counts those read, and Skipped those about orders from before the file began.
	Messages, Skipped int64

	file       *itch.Reader
	venue      market.Venue
	names      Names
	symbols    map[market.Name]book.Symbol
	orders     map[uint64]replayed
	executions uint64
	now        book.Time

	queue []entry
	taken int
	hit   book.OrderID
	isHit bool
	end   error
}

// replayed is an order as the file has it. An amend needs total, which counts what has traded too.
type replayed struct {
	price       book.Price
	open, total book.Qty
	symbol      book.Symbol
	side        book.Side
}

// NewReplay returns the replay of a file on a venue.
func NewReplay(file *itch.Reader, venue market.Venue) *Replay {
	return &Replay{
		file: file, venue: venue, symbols: map[market.Name]book.Symbol{}, orders: map[uint64]replayed{},
		queue: []entry{venueEntry(0, venue), {command: market.StartDay(venue.Plan(0, 0, 0))}},
	}
}

// Names returns the file's symbols and the ids of its executions.
func (r *Replay) Names() *Names { return &r.names }

// Hit returns the order that the exchange executed, if the last command stands for an execution.
func (r *Replay) Hit() (book.OrderID, bool) { return r.hit, r.isHit }

// Next returns the next command, or io.EOF after the last.
func (r *Replay) Next() (market.Command, error) {
	for r.isHit = false; r.taken == len(r.queue); {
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

func (r *Replay) translate(message itch.Message) {
	switch m := message.(type) {
	case *itch.SystemEvent:
		if m.Event == 'O' && len(r.symbols) > 0 { // A further day, which starts from an empty book.
			clear(r.orders)
			r.queue = append(r.queue, entry{command: market.StartDay(r.venue.Plan(0, 0, 0))})
		}
	case *itch.AddOrder:
		r.add(m.Ref, replayed{m.Price, m.Shares, m.Shares, r.symbol(m), m.Side})
	case *itch.Executed:
		if o, ok := r.take(m.Ref, m.Shares); ok {
			r.execute(m.Ref, o, m.Shares, o.price)
		}
	case *itch.ExecutedAt:
		if o, ok := r.take(m.Ref, m.Shares); ok {
			r.execute(m.Ref, o, m.Shares, m.Price)
		}
	case *itch.Cancel:
		if o, ok := r.take(m.Ref, m.Shares); ok && o.open > 0 {
			o.total -= m.Shares
			r.orders[m.Ref] = o
			r.send(market.Command{Kind: market.Amend, ID: r.names.numbered(m.Ref), Order: book.Order{Qty: o.total}})
		} else if ok {
			r.cancel(m.Ref)
		}
	case *itch.Delete:
		if _, ok := r.take(m.Ref, 0); ok {
			r.cancel(m.Ref)
		}
	case *itch.Replace:
		if o, ok := r.take(m.Ref, 0); ok {
			r.cancel(m.Ref)
			r.add(m.NewRef, replayed{m.Price, m.Shares, m.Shares, o.symbol, o.side})
		}
	}
}

// symbol lists a symbol with its first order, since a file need not start with the directory.
// That order's price stands in for the previous close, which ITCH does not give.
func (r *Replay) symbol(m *itch.AddOrder) book.Symbol {
	number, listed := r.symbols[m.Symbol]
	if !listed && len(r.symbols) < maxSymbols {
		number = book.Symbol(len(r.symbols) + 1)
		r.symbols[m.Symbol] = number
		r.names.SetSymbol(number, m.Symbol.String())
		listing := market.Listing{Name: m.Symbol}
		if !r.venue.Plain {
			listing.PrevClose = m.Price
		}
		r.send(market.ListSymbol(0, number, listing))
	}
	return number
}

// take takes shares off an order of the file, and counts the message as skipped if there is no such order.
func (r *Replay) take(ref uint64, shares book.Qty) (replayed, bool) {
	o, known := r.orders[ref]
	o.open -= shares
	switch {
	case !known:
		r.Skipped++
	case o.open <= 0:
		delete(r.orders, ref)
	case shares != 0:
		r.orders[ref] = o
	}
	return o, known
}

func (r *Replay) add(ref uint64, o replayed) {
	r.orders[ref] = o
	r.send(market.Command{Kind: market.Enter, ID: r.names.numbered(ref), Symbol: o.symbol,
		Order: book.Order{Side: o.side, Price: o.price, Qty: o.open}})
}

func (r *Replay) cancel(ref uint64) {
	delete(r.orders, ref)
	r.send(market.Command{Kind: market.Cancel, ID: r.names.numbered(ref)})
}

// execute sends the order that took shares of another. Its id counts in base 36, to stay short enough for no table.
func (r *Replay) execute(ref uint64, o replayed, shares book.Qty, price book.Price) {
	r.executions++
	r.hit, r.isHit = r.names.numbered(ref), true
	r.send(market.Command{Kind: market.Enter, ID: r.names.OrderID("E" + strconv.FormatUint(r.executions, 36)), Symbol: o.symbol,
		Order: book.Order{Side: o.side.Other(), Price: price, Qty: shares, TIF: book.IOC}})
}

func (r *Replay) send(c market.Command) {
	c.Time = r.now
	r.queue = append(r.queue, entry{command: c})
}
