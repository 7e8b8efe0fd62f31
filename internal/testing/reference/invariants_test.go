package reference_test

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// The checks in this file judge the market's events by themselves, so they hold even where the model shares a mistake.

// answerTo returns the one answer that every command but a tick must have.
func answerTo(c *market.Command, events []book.Event) (book.Event, error) {
	var answers []book.Event
	for _, e := range events {
		switch e.Kind {
		case book.Accepted, book.Rejected, book.Amended, market.Done:
			answers = append(answers, e)
		case book.Cancelled:
			if e.Reason == book.Requested || e.Reason == book.Disconnected || e.Reason == book.ByOperator {
				answers = append(answers, e)
			}
		}
	}
	switch {
	case c.Kind == market.Tick && len(answers) == 0:
		return book.Event{}, nil
	case c.Kind == market.Tick && !c.LacksKind() || len(answers) != 1 || answers[0].Kind != market.Done && answers[0].ID != c.ID:
		return book.Event{}, fmt.Errorf("wrong answers: %+v", answers)
	case answers[0].Kind == book.Rejected && answers[0] != events[len(events)-1]:
		return book.Event{}, fmt.Errorf("events follow a rejection: %+v", events)
	}
	return answers[0], nil
}

// account is what an order's owner knows of it.
type account struct {
	book.Order
	symbol book.Symbol
	open   book.Qty
}

// audit follows the events as the orders' owners and a watcher of the close would.
type audit struct {
	orders map[book.OrderID]*account
	state  [10]market.State
	near   [10]book.Price // of the last message, for as long as it must come true
}

func (a *audit) check(c *market.Command, events []book.Event, live []book.RestingOrder, symbols []market.Status) error {
	for _, e := range events {
		if err := cmp.Or(a.book(c, e), a.watchClose(e)); err != nil {
			return fmt.Errorf("%w: %+v", err, e)
		}
	}
	for id, o := range a.orders {
		if o.open == 0 {
			delete(a.orders, id)
		}
	}
	if len(a.orders) != len(live) {
		return fmt.Errorf("the events leave %d orders open, and the market has %d", len(a.orders), len(live))
	}
	for _, o := range live {
		if known := a.orders[o.ID]; known == nil || known.open != o.Open {
			return fmt.Errorf("shares are not conserved: the events leave %+v, and the market has %+v", known, o)
		}
	}
	trading := []market.State{market.StateContinuous, market.StateImbalance, market.StateFreeze, market.StateClosingPrice}
	for _, s := range symbols {
		if s.BBO.Locked() && slices.Contains(trading, s.State) {
			return fmt.Errorf("the book is crossed: %+v", s)
		}
	}
	return nil
}

// book enters an event in the accounts, and checks that no order gives more than it has or trades beyond its limit.
func (a *audit) book(c *market.Command, e book.Event) error {
	switch e.Kind {
	case book.Accepted:
		a.orders[e.ID] = &account{c.Order, c.Symbol, c.Order.Qty}
	case book.Amended:
		o := a.orders[e.ID]
		if o.open = e.Qty; a.state[e.Symbol] != market.StateClosingPrice {
			o.Price = cmp.Or(c.Order.Price, o.Price)
		}
	case book.Cancelled:
		if e.Reason != book.Interference { // those shares are already counted as traded
			return a.take(e.ID, e.Qty)
		}
	case book.Traded:
		if e.Trade == book.CrossTrade {
			return a.take(e.ID, e.Qty)
		}
		buyer, seller := e.Parties()
		for side, party := range []book.Party{book.Buy: buyer, book.Sell: seller} {
			if party.MarketMaker {
				continue
			}
			if err := a.take(party.ID, e.Qty); err != nil {
				return err
			}
			if limit := a.orders[party.ID].Price; limit.Valid() && !book.Side(side).Reaches(limit, e.Price) {
				return fmt.Errorf("the limit of %v is broken", limit)
			}
		}
	}
	return nil
}

func (a *audit) take(id book.OrderID, qty book.Qty) error {
	o := a.orders[id]
	if o == nil || qty <= 0 || qty > o.open {
		return fmt.Errorf("order %d does not have these shares", id)
	}
	o.open -= qty
	return nil
}

// watchClose checks that with no hidden volume, no later change and no extension, the last near price comes true.
func (a *audit) watchClose(e book.Event) error {
	switch e.Kind {
	case market.StateChanged:
		a.state[e.Symbol] = market.StateOf(&e)
	case market.ImbalancePublished:
		a.near[e.Symbol] = market.ImbalanceOf(&e).Near
		if e.Trade == book.OpeningTrade {
			a.near[e.Symbol] = book.NoPrice
		}
		for _, o := range a.orders {
			hidden := o.Show != 0 || o.Flags&book.Dark != 0 || o.Type == book.Offset
			if o.symbol == e.Symbol && hidden || a.state[e.Symbol] == market.StateHalted {
				a.near[e.Symbol] = book.NoPrice
			}
		}
	case book.Accepted, book.Amended, market.Done, market.Extended:
		clear(a.near[:])
	case book.Cancelled:
		if e.Reason != book.Expired {
			clear(a.near[:])
		}
	case book.Traded, market.Closed:
		if e.Kind == book.Traded && e.Trade != book.ClosingTrade {
			break
		}
		// The call's first trade settles it, since suppressed trades alone do not set the closing price (C9).
		near := a.near[e.Symbol]
		if near != book.NoPrice && near != e.Price {
			return fmt.Errorf("the last near price was %v", near)
		}
		a.near[e.Symbol] = book.NoPrice
	}
	return nil
}

// feedReader rebuilds the market from its feed alone.
type feedReader struct {
	encoder  itch.Encoder
	book     itch.Book
	open     bool
	carrying bool            // yesterday's orders are being displayed again, under the references that they have
	volume   [10]book.Volume // of today's public trades, by the events
	ref      uint64
	match    uint64
}

func (f *feedReader) check(events []book.Event, live []book.RestingOrder, accounts map[book.OrderID]*account) error {
	for i, e := range events {
		if err := f.read(events[i : i+1]); err != nil {
			return fmt.Errorf("the feed of %+v: %w", e, err)
		}
	}
	if !f.open {
		return nil
	}
	for _, s := range f.book.Stocks() {
		if s.Volume != f.volume[s.Locate] {
			return fmt.Errorf("the feed has a volume of %d for %v, not %d", s.Volume, s.Symbol, f.volume[s.Locate])
		}
	}
	got := f.book.Orders()
	for i := range got {
		got[i].Ref = 0
	}
	if want := displayedBook(live, accounts); !slices.Equal(byLevel(got), byLevel(want)) {
		return fmt.Errorf("the feed rebuilds\n%+v, not\n%+v", got, want)
	}
	return nil
}

func (f *feedReader) read(one []book.Event) error {
	switch e := &one[0]; e.Kind {
	case market.DayChanged:
		step, _ := market.StepOf(e)
		if f.open = step != market.DayEnded; step == market.DayBegan {
			clear(f.volume[:])
		}
		if f.carrying = step == market.DayBegan; step == market.OrdersOpened {
			f.ref = 0
		}
	case book.Traded:
		if e.Marks&book.Suppressed == 0 {
			f.volume[e.Symbol] += book.Volume(e.Qty)
		}
	case market.TradeBroken:
		if e.Marks&book.Suppressed == 0 {
			f.volume[e.Symbol] -= book.Volume(e.Qty)
		}
	}
	for message, err := range itch.Messages(f.encoder.Append(nil, one)) {
		if err != nil {
			return err
		}
		if err := cmp.Or(f.book.Apply(message), f.checkNumbering(message)); err != nil {
			return err
		}
	}
	return nil
}

// checkNumbering checks that no gap in the references or the match numbers betrays something unseen.
func (f *feedReader) checkNumbering(message itch.Message) error {
	var number uint64
	last := &f.match
	switch m := message.(type) {
	case *itch.AddOrder:
		last, number = &f.ref, m.Ref
	case *itch.Executed:
		number = m.Match
	case *itch.ExecutedAt:
		number = m.Match
	case *itch.Trade:
		number = m.Match
	case *itch.CrossTrade:
		number = m.Match
	default:
		return nil
	}
	if *last != 0 && !f.carrying && number > *last+1 {
		return fmt.Errorf("%c has number %d after %d", message.Type(), number, *last)
	}
	*last = max(*last, number)
	return nil
}

// displayedBook returns what the feed should show, in time priority.
func displayedBook(live []book.RestingOrder, accounts map[book.OrderID]*account) []itch.Order {
	var shown []itch.Order
	slices.SortFunc(live, func(a, b book.RestingOrder) int { return cmp.Compare(a.Seq, b.Seq) })
	for _, o := range live {
		if o.Shown == 0 {
			continue
		}
		order := itch.Order{Locate: o.Symbol, Side: o.Side, Price: o.Price, Shares: o.Shown}
		if known := accounts[o.ID]; known != nil && o.Broker != 0 && known.Flags&book.Anonymous == 0 {
			copy(order.MPID[:], fmt.Sprintf("%-4d", o.Broker))
		}
		shown = append(shown, order)
	}
	return shown
}

func byLevel(orders []itch.Order) []itch.Order {
	slices.SortStableFunc(orders, func(a, b itch.Order) int {
		return cmp.Or(cmp.Compare(a.Locate, b.Locate), cmp.Compare(a.Side, b.Side), cmp.Compare(a.Price, b.Price))
	})
	return orders
}
