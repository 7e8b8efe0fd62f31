package web

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/server/feed"
	"github.com/lastcall/lastcall/itch"
)

// The feed is read this often. Quotes and depth are sent once for each reading in which they changed.
const readEvery = 50 * time.Millisecond

// allSymbols is the topic of the quotes and the clock. Any other topic is a symbol's name.
const allSymbols = ""

// hub turns the public feed into events for those who have subscribed. Its state belongs to the goroutine of run.
type hub struct {
	tail   *feed.Tail
	now    func() book.Time
	mocDue func(book.Date) book.Time
	test   bool
	log    *slog.Logger
	calls  chan func(context.Context)

	topics   map[string]map[*outbox]bool // none is empty
	listings map[book.Symbol]*listing
	changed  []*listing // since the last reading
	// A trade is held back until it is known whether its details follow. unsent is its symbol, or nil.
	trade   itch.Print
	unsent  *listing
	second  book.Time // the last that the clock was sent for
	failing bool
}

// listing is what the hub keeps of a symbol beside the feed's book.
type listing struct {
	*itch.Stock
	name         string
	volume       book.Volume // before the message at hand
	history      history
	changed      bool
	quote, depth []byte // as last sent
}

func newHub(o Options) *hub {
	h := &hub{
		now: o.Now, mocDue: o.MOCDue, test: o.Test, log: o.Log, calls: make(chan func(context.Context)),
		topics: map[string]map[*outbox]bool{}, listings: map[book.Symbol]*listing{},
	}
	h.tail = o.Feed.Tail(h.see)
	return h
}

func (h *hub) run(ctx context.Context) {
	var due <-chan time.Time // nil while nobody has subscribed, so that an idle listener never wakes
	for {
		select {
		case call := <-h.calls:
			call(ctx)
		case <-due:
			due = nil
			h.read(ctx)
		case <-ctx.Done():
			return
		}
		if due == nil && len(h.topics) > 0 {
			due = time.After(readEvery)
		}
	}
}

// call runs a function on the hub's goroutine, unless ctx ends before its turn.
func (h *hub) call(ctx context.Context, f func(context.Context) error) error {
	result := make(chan error, 1)
	select {
	case h.calls <- func(life context.Context) { result <- f(life) }:
		return <-result
	case <-ctx.Done():
		return ctx.Err()
	}
}

// change subscribes to a topic, or unsubscribes from it.
func (h *hub) change(ctx context.Context, o *outbox, topic string, subscribe bool) error {
	return h.call(ctx, func(life context.Context) error {
		if !subscribe {
			h.drop(o, topic)
			return nil
		}
		h.read(life)
		if err := h.introduce(o, topic); err != nil {
			return err
		}
		if h.topics[topic] == nil {
			h.topics[topic] = map[*outbox]bool{}
		}
		h.topics[topic][o] = true
		return nil
	})
}

// leave ends all of a client's subscriptions.
func (h *hub) leave(ctx context.Context, o *outbox) {
	_ = h.call(ctx, func(context.Context) error { // It fails only if the hub has stopped.
		for topic := range h.topics {
			h.drop(o, topic)
		}
		return nil
	})
}

func (h *hub) drop(o *outbox, topic string) {
	delete(h.topics[topic], o)
	if len(h.topics[topic]) == 0 {
		delete(h.topics, topic)
	}
}

// introduce tells a new subscriber how things stand.
func (h *hub) introduce(o *outbox, topic string) error {
	market := h.tail.Book()
	if topic == allSymbols {
		all := symbolsEvent{header: header{"symbols", market.Time.String(), ""}, day: h.today(), Quotes: []quote{}}
		for _, stock := range market.Stocks() {
			all.Quotes = append(all.Quotes, quoteOf(stock))
		}
		o.put(encode(all))
		h.second = 0
		return nil
	}
	for _, l := range h.listings {
		if l.name == topic {
			o.put(encode(snapshotOf(l, market.Time)))
			return nil
		}
	}
	return fmt.Errorf("%s is not among the symbols that the feed has listed today", text.Quote(topic))
}

func (h *hub) today() day {
	date := h.tail.Book().Date
	d := day{Date: dateOf(date), Test: h.test}
	due := h.mocDue(date)
	if date != 0 && due != 0 {
		d.MOCDue = new(due.String())
	}
	return d
}

// read catches up with the feed.
func (h *hub) read(ctx context.Context) {
	err := h.tail.Follow(ctx)
	if err != nil && !h.failing && ctx.Err() == nil {
		h.log.Error("the stored feed cannot be read, so the web's market data stands still", "error", err)
	}
	h.failing = err != nil
	h.sendTrade()
	for _, l := range h.changed {
		h.sendChanges(l)
	}
	h.changed = h.changed[:0]
	if second := h.now() / book.Second * book.Second; second != h.second {
		h.second = second
		h.publish(header{"clock", second.String(), ""}, allSymbols)
	}
}

// sendChanges sends a symbol's quote and depth, if they are not as they were.
func (h *hub) sendChanges(l *listing) {
	at := h.tail.Book().Time.String()
	var top, levels []byte // nil while nobody is told, so that nothing stale is compared with later
	if h.topics[allSymbols] != nil || h.topics[l.name] != nil {
		q := quoteOf(l.Stock)
		top = encode(q)
		if string(top) != string(l.quote) {
			h.publish(quoteEvent{"quote", at, q}, allSymbols, l.name)
		}
	}
	if h.topics[l.name] != nil {
		d := depthOf(l.Stock)
		levels = encode(d)
		if string(levels) != string(l.depth) {
			h.publish(depthEvent{header{"depth", at, l.name}, d}, l.name)
		}
	}
	l.quote, l.depth, l.changed = top, levels, false
}

// publish sends an event to each who has subscribed to any of some topics, once.
func (h *hub) publish(event any, topics ...string) {
	var message []byte
	told := map[*outbox]bool{}
	for _, topic := range topics {
		for o := range h.topics[topic] {
			if message == nil {
				message = encode(event)
			}
			if !told[o] {
				o.put(message)
			}
			told[o] = true
		}
	}
}
