package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// flow is a run of the yardstick's messages, and the same as commands of the plain venue.
type flow struct {
	messages []yardstick.Message
	market   market.Config
	listings []market.Command
	commands []market.Command // one for each message, which also says whose book it is for
	fills    fills            // the textbook's, once it has been timed
}

func workload(name string) []yardstick.Message {
	for _, w := range yardstick.Workloads {
		if w.Name == name {
			return w.Make()
		}
	}
	panic("no workload " + name)
}

// quarters holds the first quarter of each workload that a quick run has used, by name.
// To make a workload takes several times as long as to play that quarter.
var quarters sync.Map

// part returns all of a workload's messages, or in a quick run only the first quarter. They must not be changed.
func (o Options) part(name string, messages func() []yardstick.Message) []yardstick.Message {
	if !o.Quick {
		return messages()
	}
	quarter, made := quarters.Load(name)
	if !made {
		all := messages()
		quarter = slices.Clone(all[:len(all)/4])
		quarters.Store(name, quarter)
	}
	return quarter.([]yardstick.Message)
}

// workload is part for one of the yardstick's workloads.
func (o Options) workload(name string) []yardstick.Message {
	return o.part(name, func() []yardstick.Message { return workload(name) })
}

// newFlow returns the flow of some messages in one symbol.
func newFlow(messages []yardstick.Message) (*flow, error) {
	return flowAcross(messages, slices.Repeat([]book.Symbol{1}, len(messages)))
}

// flowAcross returns the flow of messages that are each for a symbol of their own.
func flowAcross(messages []yardstick.Message, symbols []book.Symbol) (*flow, error) {
	f := &flow{messages: messages, market: market.Config{Venue: market.Plain(), Prepare: prepare}}
	m, err := market.New(market.Config{Venue: f.market.Venue})
	if err != nil {
		return nil, err
	}
	var events []market.Event
	for k := range slices.Max(symbols) {
		listing := market.ListSymbol(0, k+1, market.Listing{Name: market.NameOf(fmt.Sprint("S", k+1)), Tick: 1})
		f.listings, events = append(f.listings, listing), m.Apply(&listing, events[:0])
	}
	f.commands = make([]market.Command, len(messages))
	for k, message := range messages {
		c := &f.commands[k]
		*c = market.Command{Kind: market.Enter, ID: book.OrderID(message.ID), Symbol: symbols[k], Order: book.Order{
			Side: book.Side(message.Side), Price: book.Price(message.Price), Qty: book.Qty(message.Qty),
		}}
		switch message.Kind {
		case yardstick.IOC:
			c.Order.TIF = book.IOC
		case yardstick.Cancel:
			c.Kind, c.Order = market.Cancel, book.Order{}
		case yardstick.Replace:
			// A replace is an amend that loses its place. An amend counts what has been filled, so this rehearsal
			// finds that out, as the order's owner would from its reports.
			resting, _ := m.Lookup(c.ID)
			c.Kind, c.Order = market.Amend, book.Order{Price: c.Order.Price, Qty: c.Order.Qty + resting.Filled}
		}
		events = m.Apply(c, events[:0])
	}
	return f, nil
}

// manySymbols spreads standing flow over 200 symbols of a thousand orders each. A symbol sends one to eight messages
// at a time, and ids rise in order of arrival, as in a real feed.
func manySymbols(messages int) (*flow, error) {
	const symbols, depth, longestBurst = 200, 1000, 8
	r, pattern := rand.New(rand.NewPCG(13, 14)), yardstick.Standing(2*messages/symbols, depth)
	type order struct {
		symbol int
		id     uint64
	}
	var sent [symbols]int
	var all []yardstick.Message
	var whose []book.Symbol
	ids := map[order]uint64{}
	for len(all) < messages {
		n := r.IntN(symbols)
		end := min(sent[n]+1+r.IntN(longestBurst), len(pattern))
		for _, m := range pattern[sent[n]:end] {
			if m.Kind == yardstick.Limit || m.Kind == yardstick.IOC {
				ids[order{n, m.ID}] = uint64(len(ids) + 1)
			}
			m.ID = ids[order{n, m.ID}]
			all, whose = append(all, m), append(whose, book.Symbol(n+1))
		}
		sent[n] = end
	}
	return flowAcross(all, whose)
}

// timeTextbook plays the flow in a textbook book for each symbol, and notes their fills.
func (f *flow) timeTextbook() (nanos float64) {
	if len(f.listings) == 1 {
		nanos, f.fills = timeTextbook(f.messages)
		return nanos
	}
	books := make([]*yardstick.Textbook, len(f.listings)+1)
	for k := range books {
		books[k] = yardstick.NewTextbook()
	}
	symbols := make([]book.Symbol, len(f.commands))
	for k := range symbols {
		symbols[k] = f.commands[k].Symbol
	}
	nanos, _ = stopwatch(len(f.messages), func() {
		for k, m := range f.messages {
			books[symbols[k]].Apply(m)
		}
	})
	var t tape
	for _, b := range books {
		t = append(t, fills{b.Fills, b.Digest})
	}
	f.fills = t.total()
	return nanos
}

func timeTextbook(messages []yardstick.Message) (float64, fills) {
	b := yardstick.NewTextbook()
	perMessage, _ := stopwatch(len(messages), func() {
		for _, m := range messages {
			b.Apply(m)
		}
	})
	return perMessage, fills{b.Fills, b.Digest}
}

func textbookTimer(messages []yardstick.Message) func() float64 {
	return func() float64 {
		perMessage, _ := timeTextbook(messages)
		return perMessage
	}
}

// fills counts trades and folds them into the yardstick's digest.
type fills struct {
	count  int
	digest uint64
}

const digestPrime = 1099511628211

func (f fills) check(want fills) error {
	if f != want {
		return fmt.Errorf("%d fills with digest %016x; the baseline has %d with %016x", f.count, f.digest, want.count, want.digest)
	}
	return nil
}

// tape holds the fills of each symbol, by its number.
type tape []fills

func newTape(symbols int) tape { return make(tape, symbols+1) }

func (t tape) add(events []book.Event) {
	for k := range events {
		if e := &events[k]; e.Kind == book.Traded {
			f := &t[e.Symbol]
			f.count++
			for _, v := range [...]uint64{uint64(e.Contra), uint64(e.ID), uint64(e.Price), uint64(e.Qty)} {
				f.digest = (f.digest ^ v) * digestPrime
			}
		}
	}
}

// total folds the symbols together. For one symbol, it is that symbol's fills.
func (t tape) total() (all fills) {
	for _, f := range t {
		all = fills{all.count + f.count, all.digest*digestPrime ^ f.digest}
	}
	return all
}
