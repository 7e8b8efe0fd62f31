package marketdata

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// databento reads the mbo schema. There a trade is a T row, then an F row for each resting order, and then the C or M
// rows that take the filled shares off the book. ITCH says all of that in one message, which the F row becomes.
type databento struct {
	cells *databentoCells
	date  book.Date
	now   book.Time

	instruments []*instrument           // by locate, less one
	byID        map[listing]*instrument // today's, since an id may be another instrument's tomorrow
	bySymbol    map[listing]*instrument // or by id, if the file gives no symbol
	names       map[market.Name]bool
	refs        map[uint64]bool // those of the live orders
	arrivals    uint64
	trade       itch.Trade // the shares of the last T row that no F row has accounted for
	tradeDetail Detail
	renamed     int
	backdated   int
}

// listing is an id or a symbol at one publisher.
type listing struct{ publisher, key string }

type instrument struct {
	locate book.Symbol
	name   market.Name
	date   book.Date           // of its latest row
	orders map[uint64]*resting // by the file's id
}

type resting struct {
	itch.AddOrder
	arrival uint64
	filled  book.Qty // shares that an F row has taken off, and that a C row has yet to
}

func newDatabento(header []string) (vendor, error) {
	cells, err := newDatabentoCells(header)
	if err != nil {
		return nil, err
	}
	return &databento{
		cells: cells, byID: map[listing]*instrument{}, bySymbol: map[listing]*instrument{}, names: map[market.Name]bool{}, refs: map[uint64]bool{},
	}, nil
}

// order reads the cells that describe a row's order or trade.
func (d *databento) order(r *row, action string) (m itch.AddOrder) {
	c := d.cells
	switch action {
	case "A", "M", "C", "F":
		m.Ref = r.number(c.order, "an order's number")
		if c.hasFlag(r, topOfBookFlag) {
			r.fail(c.flags, "the flags of an order: this dataset gives only the top of the book")
		}
	case "T":
	case "R", "N":
		return m
	default:
		r.fail(c.action, "one of the actions A, C, M, R, T, F and N")
	}
	m.Shares = r.shares(c.size, 0)
	if m.Shares > 0 && action != "C" {
		m.Price = c.readPrice(r, action)
	}
	side := r.text(c.side)
	if side == "A" {
		m.Side = book.Sell
	} else if side != "B" && (action == "A" || action == "M") {
		r.fail(c.side, "the side A or B")
	}
	return m
}

func (d *databento) translate(r *row, out *outbox) {
	action := r.text(d.cells.action)
	date, now := d.cells.readTime(r)
	m := d.order(r, action)
	if r.err != nil {
		return
	}
	if action != "F" && !d.isAmidFills(r, action, m.Ref) {
		d.finish(out)
	}
	if date > d.date {
		d.startDay(date, now, out)
	}
	if date == d.date {
		d.now = now
	} else {
		d.backdated++
	}
	in := d.instrument(r, out)
	if in == nil {
		return
	}
	m.Locate, m.Time, m.Symbol = in.locate, d.now, in.name
	switch action {
	case "A", "M":
		d.set(in, m, action == "M", out)
	case "C":
		d.cancel(in, m, out)
	case "T":
		side := r.text(d.cells.side)
		d.trade = itch.Trade{Header: m.Header, Shares: m.Shares, Symbol: m.Symbol, Price: m.Price}
		d.tradeDetail = Detail{KnowsActive: side == "A" || side == "B", Active: m.Side}
	case "F":
		d.fill(in, m, out)
	case "R":
		for _, id := range in.oldestFirst() {
			d.remove(in, id, m.Header, out)
		}
	}
}

// isAmidFills reports whether a row only takes filled shares off the book, so that more F rows of its trade may follow.
func (d *databento) isAmidFills(r *row, action string, id uint64) bool {
	if action != "C" && action != "M" || d.trade.Shares == 0 || d.cells.hasFlag(r, lastOfEventFlag) {
		return false
	}
	o := d.instruments[d.trade.Locate-1].orders[id]
	return o != nil && o.filled > 0
}

func (in *instrument) oldestFirst() []uint64 {
	return slices.SortedFunc(maps.Keys(in.orders), func(a, b uint64) int { return cmp.Compare(in.orders[a].arrival, in.orders[b].arrival) })
}

// startDay shows again the orders that carry over, because a day of ITCH starts from an empty book.
func (d *databento) startDay(date book.Date, now book.Time, out *outbox) {
	d.date = date
	clear(d.byID)
	out.send(&itch.SystemEvent{Header: itch.Header{Time: now}, Event: 'O'})
	out.send(&itch.Day{Header: itch.Header{Time: now}, Date: date})
	for _, in := range d.instruments {
		out.send(directory(itch.Header{Locate: in.locate, Time: now}, in.name))
		for _, id := range in.oldestFirst() {
			add := in.orders[id].AddOrder
			if add.Shares > 0 {
				add.Time = now
				out.send(&add)
			}
		}
	}
}

func (d *databento) instrument(r *row, out *outbox) *instrument {
	id := listing{r.text(d.cells.publisher), r.text(d.cells.instrument)}
	in := d.byID[id]
	if in != nil {
		return in
	}
	symbol := r.text(d.cells.symbol)
	lasting := listing{id.publisher, cmp.Or(symbol, id.key)}
	in = d.bySymbol[lasting]
	if in == nil || in.date == d.date { // If it has had rows today under another id, this is a second instrument.
		if len(d.instruments) == math.MaxUint16 {
			r.err = errors.New("the file has more than 65,535 instruments")
			return nil
		}
		in = d.list(symbol, id.key)
		d.bySymbol[lasting] = in
		out.send(directory(itch.Header{Locate: in.locate, Time: d.now}, in.name))
	}
	in.date, d.byID[id] = d.date, in
	return in
}

// list makes an instrument, under the first name that ITCH allows and no other has.
func (d *databento) list(symbol, id string) *instrument {
	in := &instrument{locate: book.Symbol(len(d.instruments) + 1), orders: map[uint64]*resting{}}
	for _, name := range []string{symbol, id, fmt.Sprintf("#%d", in.locate)} {
		in.name = market.NameOf(name)
		if in.name.Valid() && !d.names[in.name] {
			break
		}
	}
	if symbol != "" && symbol != in.name.String() {
		d.renamed++
	}
	d.instruments, d.names[in.name] = append(d.instruments, in), true
	return in
}

// set adds an order or modifies one. A modified order keeps its place unless its price changes or its size grows.
func (d *databento) set(in *instrument, m itch.AddOrder, modifies bool, out *outbox) {
	id := m.Ref
	if m.Shares == 0 {
		d.remove(in, id, m.Header, out)
		return
	}
	o := in.orders[id]
	if o != nil && modifies && o.Price == m.Price && o.Side == m.Side && m.Shares <= o.Shares {
		if m.Shares < o.Shares {
			out.send(&itch.Cancel{Header: m.Header, Ref: o.Ref, Shares: o.Shares - m.Shares})
		}
		o.Shares, o.filled = m.Shares, 0
		return
	}
	if o != nil {
		d.remove(in, id, m.Header, out)
	}
	d.arrivals++
	// An id is unique only within its instrument, and a reference must be so in the whole feed.
	for spare := 1<<63 + d.arrivals; d.refs[m.Ref]; spare++ {
		m.Ref = spare
	}
	o = &resting{AddOrder: m, arrival: d.arrivals}
	in.orders[id], d.refs[m.Ref] = o, true
	out.send(&o.AddOrder)
}

func (d *databento) remove(in *instrument, id uint64, head itch.Header, out *outbox) {
	o := in.orders[id]
	if o == nil {
		return
	}
	if o.Shares > 0 {
		out.send(&itch.Delete{Header: head, Ref: o.Ref})
	}
	delete(in.orders, id)
	delete(d.refs, o.Ref)
}

func (d *databento) cancel(in *instrument, m itch.AddOrder, out *outbox) {
	o := in.orders[m.Ref]
	if o == nil {
		// The reader counts it as being about an order from before the file, unless it would hit another instrument's.
		if !d.refs[m.Ref] {
			out.send(&itch.Cancel{Header: m.Header, Ref: m.Ref, Shares: m.Shares})
		}
		return
	}
	shares := max(m.Shares-o.filled, 0)
	o.filled = max(o.filled-m.Shares, 0)
	if shares >= o.Shares && o.filled == 0 {
		d.remove(in, m.Ref, m.Header, out)
	} else if shares > 0 {
		o.Shares -= shares
		out.send(&itch.Cancel{Header: m.Header, Ref: o.Ref, Shares: shares})
	}
}

func (d *databento) fill(in *instrument, m itch.AddOrder, out *outbox) {
	o := in.orders[m.Ref]
	if o == nil && m.Ref != 0 && m.Shares > 0 && d.trade.Locate == in.locate && d.trade.Shares >= m.Shares {
		// The order is from before the file began.
		d.trade.Shares -= m.Shares
		detail := d.tradeDetail
		detail.Displayed = true
		out.sendWith(&itch.Trade{Header: m.Header, Shares: m.Shares, Symbol: m.Symbol, Price: m.Price, Match: out.match()}, detail)
	}
	if o == nil || o.Shares == 0 || m.Shares == 0 {
		return
	}
	shares := min(m.Shares, o.Shares)
	o.Shares, o.filled = o.Shares-shares, o.filled+shares
	// Only T rows count as volume. In an auction both sides have F rows, which add up to twice as much.
	printable := byte('N')
	if d.trade.Locate == in.locate && d.trade.Shares >= shares {
		printable = 'Y'
		d.trade.Shares -= shares
	}
	if printable == 'Y' && m.Price == o.Price {
		out.send(&itch.Executed{Header: m.Header, Ref: o.Ref, Shares: shares, Match: out.match()})
	} else {
		out.send(&itch.ExecutedAt{Header: m.Header, Ref: o.Ref, Shares: shares, Match: out.match(), Printable: printable, Price: m.Price})
	}
}

func (d *databento) finish(out *outbox) {
	if d.trade.Shares > 0 {
		hidden := d.trade
		hidden.Match, d.trade.Shares = out.match(), 0
		out.sendWith(&hidden, d.tradeDetail)
	}
}

func (d *databento) notes() (notes []string) {
	if d.cells.rounded > 0 {
		notes = append(notes, fmt.Sprintf("rounded the price of %s to four decimals", value.Counted(d.cells.rounded, "trade")))
	}
	if d.renamed > 0 {
		notes = append(notes, fmt.Sprintf("named %s by number, since a symbol must be unique and have at most eight ASCII characters and no space",
			value.Counted(d.renamed, "instrument")))
	}
	if d.backdated > 0 {
		notes = append(notes, fmt.Sprintf("read %s with an earlier date than the rows above as part of the later day", value.Counted(d.backdated, "row")))
	}
	return notes
}
