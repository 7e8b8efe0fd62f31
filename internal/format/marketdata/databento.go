package marketdata

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // A machine may have no zones of its own.

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// databentoColumns are those of the mbo schema, in the order of a file without a header. The last is optional.
var databentoColumns = strings.Fields("ts_recv ts_event rtype publisher_id instrument_id action side price size " +
	"channel_id order_id flags ts_in_delta sequence symbol")

func isDatabentoRow(cells []string) bool {
	const mboRecordType = "160"
	return (len(cells) == len(databentoColumns) || len(cells) == len(databentoColumns)-1) && cells[2] == mboRecordType
}

// databento reads the mbo schema. There a trade is a T row, then an F row for each resting order, and then the C or M
// rows that take the filled shares off the book. ITCH says all of that in one message, which the F row becomes.
type databento struct {
	column map[string]int
	zone   *time.Location
	date   book.Date

	instruments map[[2]string]*instrument // by publisher and id
	names       map[market.Name]bool
	refs        map[uint64]bool // those of the live orders
	arrivals    uint64
	trade       itch.Trade // the shares of the last T row that no F row has accounted for
	rounded     int64
	renamed     int64
}

type instrument struct {
	locate book.Symbol
	name   market.Name
	orders map[uint64]*resting // by the file's id
}

type resting struct {
	itch.AddOrder
	arrival uint64
	filled  book.Qty // shares that an F row has taken off, and that a C row has yet to
}

func newDatabento(header []string) (*databento, error) {
	d := &databento{column: map[string]int{}, instruments: map[[2]string]*instrument{}, names: map[market.Name]bool{}, refs: map[uint64]bool{}}
	for i, name := range header {
		d.column[name] = i
	}
	if slices.Contains(header, "depth") || !slices.Contains(header, "order_id") {
		return nil, errors.New("this is a Databento file of another schema than mbo, and holds no orders: ask Databento for the mbo schema")
	}
	for _, name := range []string{"instrument_id", "action", "side", "price", "size"} {
		if !slices.Contains(header, name) {
			return nil, fmt.Errorf("this Databento file has no column %q", name)
		}
	}
	var err error
	d.zone, err = time.LoadLocation("America/New_York")
	return d, err
}

// optional returns the cell of a column that the file may lack.
func (d *databento) optional(r *row, name string) string {
	if column, present := d.column[name]; present {
		return r.text(column)
	}
	return ""
}

func (d *databento) translate(r *row, out *outbox) {
	action, at := r.text(d.column["action"]), d.time(r)
	var m itch.AddOrder
	switch action {
	case "A", "M", "C", "F":
		m.Ref = r.number(d.column["order_id"], "an order's number")
		fallthrough
	case "T":
		m.Shares, m.Price = r.shares(d.column["size"]), d.price(r, action)
	case "R", "N":
	default:
		r.fail(d.column["action"], "one of the actions A, C, M, R, T, F and N")
	}
	if side := r.text(d.column["side"]); side == "A" {
		m.Side = book.Sell
	} else if side != "B" && (action == "A" || action == "M") {
		r.fail(d.column["side"], "the side A or B")
	}
	if r.err != nil {
		return
	}
	if action != "F" {
		d.finish(out)
	}
	hour, minute, second := at.Clock()
	m.Time = book.Time(hour*3600+minute*60+second)*book.Second + book.Time(at.Nanosecond())
	if dateOf(at) > d.date {
		d.startDay(dateOf(at), m.Time, out)
	}
	in := d.instrument(r, m.Time, out)
	if in == nil {
		return
	}
	m.Locate, m.Symbol = in.locate, in.name
	switch action {
	case "A", "M":
		d.set(in, m, action == "M", out)
	case "C":
		d.cancel(in, m, out)
	case "T":
		d.trade = itch.Trade{Header: m.Header, Shares: m.Shares, Symbol: m.Symbol, Price: m.Price}
	case "F":
		d.fill(in, m, out)
	case "R":
		for _, id := range in.oldestFirst() {
			d.remove(in, id, m.Header, out)
		}
	}
}

func (d *databento) time(r *row) time.Time {
	// A row of a snapshot bears the time of its order, which may be days ago.
	const snapshotFlag = 32
	column := d.column["ts_event"]
	flags, _ := strconv.Atoi(d.optional(r, "flags"))
	if received, present := d.column["ts_recv"]; present && flags&snapshotFlag != 0 {
		column = received
	}
	cell := r.text(column)
	// A shorter number is in another unit, such as milliseconds.
	if nanoseconds, err := strconv.ParseInt(cell, 10, 64); err == nil && len(cell) >= 18 {
		return time.Unix(0, nanoseconds).In(d.zone)
	}
	at, err := time.Parse(time.RFC3339Nano, strings.Replace(cell, " ", "T", 1))
	if err != nil {
		r.fail(column, "a time such as 2025-07-17T13:30:00Z, or nanoseconds since 1970")
	}
	return at.In(d.zone)
}

// price reads dollars, or billionths of one. The two cannot be confused in a whole number, since the least price in
// billionths is 100,000 and a price of that many dollars is written with its decimals.
func (d *databento) price(r *row, action string) book.Price {
	const perUnit = 100_000
	column := d.column["price"]
	n, err := strconv.ParseUint(r.text(column), 10, 64)
	ok := true
	if err != nil || n < perUnit {
		n, ok = billionths(r.text(column))
	}
	isTrade := action == "T" || action == "F"
	if !ok || n < perUnit || n/perUnit >= math.MaxUint32 || n%perUnit != 0 && !isTrade {
		r.fail(column, "a price from 0.0001 to 429,496 with at most four decimals")
	}
	if n%perUnit != 0 && action == "T" {
		d.rounded++
	}
	return book.Price((n + perUnit/2) / perUnit)
}

func (in *instrument) oldestFirst() []uint64 {
	return slices.SortedFunc(maps.Keys(in.orders), func(a, b uint64) int { return cmp.Compare(in.orders[a].arrival, in.orders[b].arrival) })
}

// startDay shows again the orders that carry over, because a day of ITCH starts from an empty book.
func (d *databento) startDay(date book.Date, now book.Time, out *outbox) {
	d.date = date
	out.send(&itch.SystemEvent{Header: itch.Header{Time: now}, Event: 'O'})
	out.send(&itch.Day{Header: itch.Header{Time: now}, Date: date})
	for _, in := range slices.SortedFunc(maps.Values(d.instruments), func(a, b *instrument) int { return cmp.Compare(a.locate, b.locate) }) {
		out.send(directory(itch.Header{Locate: in.locate, Time: now}, in.name))
		for _, id := range in.oldestFirst() {
			if add := in.orders[id].AddOrder; add.Shares > 0 {
				add.Time = now
				out.send(&add)
			}
		}
	}
}

func (d *databento) instrument(r *row, now book.Time, out *outbox) *instrument {
	key := [2]string{d.optional(r, "publisher_id"), r.text(d.column["instrument_id"])}
	if in := d.instruments[key]; in != nil {
		return in
	}
	if len(d.instruments) == math.MaxUint16 {
		r.err = errors.New("the file has more than 65,535 instruments")
		return nil
	}
	in := &instrument{locate: book.Symbol(len(d.instruments) + 1), orders: map[uint64]*resting{}}
	for _, name := range []string{d.optional(r, "symbol"), key[1], fmt.Sprintf("#%d", in.locate)} {
		in.name = market.NameOf(name)
		if in.name.Valid() && !d.names[in.name] {
			break
		}
	}
	if symbol := d.optional(r, "symbol"); symbol != "" && symbol != in.name.String() {
		d.renamed++
	}
	d.instruments[key], d.names[in.name] = in, true
	out.send(directory(itch.Header{Locate: in.locate, Time: now}, in.name))
	return in
}

// set adds an order or modifies one. A modified order keeps its place unless its price changes or its size grows.
func (d *databento) set(in *instrument, m itch.AddOrder, modifies bool, out *outbox) {
	id := m.Ref
	if o := in.orders[id]; o != nil && modifies && o.Price == m.Price && o.Side == m.Side && m.Shares <= o.Shares {
		if m.Shares < o.Shares {
			out.send(&itch.Cancel{Header: m.Header, Ref: o.Ref, Shares: o.Shares - m.Shares})
		}
		o.Shares, o.filled = m.Shares, 0
		return
	}
	d.remove(in, id, m.Header, out)
	d.arrivals++
	// An id is unique only within its instrument, and a reference must be so in the whole feed.
	for spare := 1<<63 + d.arrivals; d.refs[m.Ref]; spare++ {
		m.Ref = spare
	}
	in.orders[id], d.refs[m.Ref] = &resting{AddOrder: m, arrival: d.arrivals}, true
	out.send(&m)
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
	if o == nil || o.Shares == 0 {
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
	if hidden := d.trade; hidden.Shares > 0 {
		hidden.Match, d.trade.Shares = out.match(), 0
		out.send(&hidden)
	}
}

func (d *databento) notes() (notes []string) {
	if d.rounded > 0 {
		notes = append(notes, fmt.Sprintf("rounded the price of %s to four decimals", value.Counted(d.rounded, "trade")))
	}
	if d.renamed > 0 {
		notes = append(notes, fmt.Sprintf("named %s by number, since a symbol must be unique and have at most eight ASCII characters and no space",
			value.Counted(d.renamed, "instrument")))
	}
	return notes
}
