package sandbox

import (
	"cmp"
	"context"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

// floor is the traders' connections for one day. It sends each command through the right one, and follows what
// becomes of the orders. One goroutine uses it.
type floor struct {
	desks   []*client.Desk
	symbols map[book.Symbol]string // the names of the numbers that commands use
	// prefix keeps this run's ids apart from those of an earlier run on the same day.
	prefix string
	err    error // the first failure to send
	// rejected, if it is set before the first command is sent, hears of each rejection. Calls do not overlap.
	rejected func(id book.OrderID, reason, message string)

	mu     sync.Mutex // for the rest, which the desks' reports change
	orders map[book.OrderID]*liveOrder
	// demand is the shares that outsiders have bought from the traders less those they have sold, by symbol.
	demand map[string]book.Volume
}

type liveOrder struct {
	desk     *client.Desk
	side     book.Side
	limit    book.Price
	accepted bool
}

func openFloor(ctx context.Context, address string, traders []config.User) (*floor, error) {
	f := &floor{
		symbols: map[book.Symbol]string{}, prefix: strconv.FormatInt(time.Now().UnixMilli(), 36) + "-",
		orders: map[book.OrderID]*liveOrder{}, demand: map[string]book.Volume{},
	}
	for _, t := range traders {
		desk, err := client.OpenDesk(ctx, client.Options{Addresses: []string{address}, User: t.Name, Password: t.Password}, f.follow)
		if err != nil {
			f.close()
			return nil, err
		}
		f.desks = append(f.desks, desk)
	}
	return f, nil
}

func (f *floor) close() {
	for _, desk := range f.desks {
		desk.Close()
	}
}

// settle waits for the answers to all that was sent.
func (f *floor) settle() (err error) {
	for _, desk := range f.desks {
		_, failure := desk.Settle()
		err = cmp.Or(err, failure)
	}
	return err
}

// deskFor returns the connection of the trader who stands in for a broker.
func (f *floor) deskFor(broker book.Broker) *client.Desk { return f.desks[int(broker)%len(f.desks)] }

// deskOf returns the connection that a command would take.
func (f *floor) deskOf(c *market.Command) *client.Desk {
	f.mu.Lock()
	defer f.mu.Unlock()
	if o := f.orders[c.ID]; o != nil {
		return o.desk
	}
	return f.deskFor(c.Order.Broker)
}

// follows reports whether an order has been sent under an id, and its end has not been reported.
func (f *floor) follows(id book.OrderID) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.orders[id] != nil
}

// Send sends an order or a cross, or the amend or cancel of a live order.
func (f *floor) Send(c market.Command) {
	if desk := f.route(&c); desk != nil && f.err == nil {
		c.Order.Broker = 0 // A user trades for its own.
		f.err = desk.Send(&c, f.prefix+strconv.FormatUint(uint64(c.ID), 36), f.symbols[c.Symbol])
	}
}

// route notes what a command does to its order, and returns its desk, or nil if there is nothing to send.
func (f *floor) route(c *market.Command) *client.Desk {
	f.mu.Lock()
	defer f.mu.Unlock()
	o, enters := f.orders[c.ID], c.Kind == market.Enter || c.Kind == market.Cross
	switch {
	case enters && o == nil:
		o = &liveOrder{desk: f.deskFor(c.Order.Broker), side: c.Order.Side, limit: c.Order.Price}
		f.orders[c.ID] = o
	case o == nil:
		if f.rejected != nil {
			f.rejected(c.ID, book.UnknownOrder.String(), book.UnknownOrder.Message())
		}
		return nil
	case c.Kind == market.Amend:
		o.limit = cmp.Or(c.Order.Price, o.limit)
	case c.Kind == market.Cancel:
		o.limit = book.NoPrice
	}
	return o.desk
}

// Lookup takes an order for live from its sending until its end is reported or its cancel is sent.
func (f *floor) Lookup(id book.OrderID) (book.Side, book.Price, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	o := f.orders[id]
	if o == nil {
		return book.NoSide, book.NoPrice, false
	}
	return o.side, o.limit, o.limit != book.NoPrice
}

func (f *floor) follow(r client.Report) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if r.Trade != nil && !isTradersBroker(r.Contra) {
		shares := book.Volume(r.Qty)
		if r.Side == "buy" {
			shares = -shares
		}
		f.demand[r.Symbol] += shares
	}
	digits, ours := strings.CutPrefix(r.ID, f.prefix)
	number, _ := strconv.ParseUint(digits, 36, 64)
	id := book.OrderID(number)
	if ours && r.Event == "rejected" && f.rejected != nil {
		f.rejected(id, r.Reason, r.Message)
	}
	switch o := f.orders[id]; {
	case !ours || o == nil:
	case r.Open != nil && *r.Open <= 0, r.Event == "rejected" && !o.accepted:
		delete(f.orders, id)
	case r.Event == "accepted":
		o.accepted = true
	}
}

func isTradersBroker(b book.Broker) bool { return b >= firstBroker && b < firstBroker+traderCount }

// takeDemand returns the whole lots that outsiders have bought on balance, and leaves the rest for another time.
func (f *floor) takeDemand(symbol string, lot book.Qty) (lots int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	lots = int64(f.demand[symbol]) / int64(lot)
	f.demand[symbol] %= book.Volume(lot)
	return lots
}
