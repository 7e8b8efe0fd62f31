package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/timer"
)

const (
	stallSymbols   = 1000
	stallOrders    = 100 // on-close orders a symbol, and as many in its book
	steadyInterval = 10 * time.Microsecond
	steadyLead     = 2 * time.Millisecond // of flow before a burst is due
	stallSetUpTime = 15 * book.Hour
)

// Stalls measures the longest wait of an order, in a steady flow of 100,000 a second through one thread, while 1,000
// symbols have an imbalance round, a snapshot and their close. The baseline of the round is the time of 3,000 messages
// in the textbook book. The baseline of the snapshot and of the close is the time that a bare market takes for that
// work. An engine that did the work on the market's thread would stall for at least that long.
func Stalls(o Options) ([]Result, error) {
	names := [...]string{"stall/imbalance", "stall/snapshot", "stall/close"}
	setUp, textbook := crowdedClose(), textbookTimer(o.workload("churn-normal"))
	var ours, bare [len(names)][]float64
	for range o.passes() / 3 {
		snapshot, closing, err := timeBursts(setUp)
		if err != nil {
			return nil, err
		}
		work := [...]int64{int64(3000 * textbook()), snapshot, closing}
		waits, err := timeStalls(o, setUp)
		if err != nil {
			return nil, fmt.Errorf("stalls: %w", err)
		}
		for i := range names {
			ours[i], bare[i] = append(ours[i], float64(waits[i])), append(bare[i], float64(work[i]))
		}
	}
	var results []Result
	for i, name := range names {
		results = append(results, Compare(name, "ns", Median(ours[i]), Median(bare[i])))
	}
	return results, nil
}

var (
	stallMarket = market.Config{Venue: lateImbalance(), MaxOrders: 3 * stallSymbols * stallOrders, Prepare: prepare}
	secondRound = stallMarket.Venue.ImbalanceStart + stallMarket.Venue.ImbalanceEvery
)

// lateImbalance is the CSE with only its last three imbalance rounds, which spares a pass the wait for the other 57.
func lateImbalance() market.Venue {
	v := market.CSE()
	v.ImbalanceStart, v.FreezeFrom, v.FreezeTo = market.FullDayClose-3*v.ImbalanceEvery, 0, 0
	return v
}

// crowdedClose returns the commands that fill the books. Every symbol will close without an extension.
func crowdedClose() []market.Command {
	random := rand.New(rand.NewPCG(1, 2))
	var commands []market.Command
	for symbol := book.Symbol(1); symbol <= stallSymbols; symbol++ {
		commands = append(commands, market.ListSymbol(stallSetUpTime, symbol, market.Listing{
			Name: market.NameOf(fmt.Sprint("S", symbol)), PrevClose: 50 * book.Dollar, Eligible: true, MarketMaker: 99,
		}))
	}
	for i := range 2 * stallSymbols * stallOrders {
		c := passiveOrder(random, book.OrderID(i+1), book.Side(i/2%2))
		c.Time = stallSetUpTime
		switch {
		case i%8 == 1 || i%8 == 3:
			c.Order.Type, c.Order.Price = book.MOC, book.NoPrice
		case i%2 == 1:
			c.Order.Type, c.Order.Price = book.LOC, 50*book.Dollar+book.Price(random.IntN(21)-10)*book.Cent
		}
		commands = append(commands, c)
	}
	return commands
}

func passiveOrder(random *rand.Rand, id book.OrderID, side book.Side) market.Command {
	away := book.Price(1+random.IntN(20)) * book.Cent
	if side == book.Buy {
		away = -away
	}
	return market.Command{Kind: market.Enter, ID: id, Symbol: book.Symbol(1 + random.IntN(stallSymbols)), Order: book.Order{
		Side: side, Price: 50*book.Dollar + away, Qty: book.Qty(100 * (1 + random.IntN(5))), Broker: book.Broker(1 + random.IntN(20)),
	}}
}

// steadyFlow returns a load of orders, in all symbols, that are each cancelled at once.
func steadyFlow(lasting time.Duration) load {
	random := rand.New(rand.NewPCG(3, 4))
	l := load{interval: int64(steadyInterval)}
	for range lasting / steadyInterval / 2 {
		l.commands = append(l.commands, passiveOrder(random, 0, book.Side(random.IntN(2))), market.Command{Kind: market.Cancel})
	}
	l.latencies = make([]int64, len(l.commands))
	return l
}

func timeStalls(o Options, setUp []market.Command) (waits [3]int64, err error) {
	r, err := startJournaledRig(o, engine.Config{Market: stallMarket, Layout: threadsOn(0, engine.Spin, engine.Stages())})
	if err != nil {
		return waits, err
	}
	defer func() { err = errors.Join(err, r.close()) }()
	r.play(stallSetUpTime, load{commands: setUp})

	flow := steadyFlow(5 * steadyLead)
	runtime.GC()
	longestWaitAround := func(due market.Time) int64 {
		r.play(due-book.Second, load{commands: flow.commands})
		for r.roundOpen() { // The clock has jumped, and an earlier round would have had seconds to end.
			time.Sleep(time.Millisecond)
		}
		r.play(due-market.Time(steadyLead), flow)
		return slices.Max(flow.latencies)
	}
	waits[0] = longestWaitAround(secondRound)
	for r.roundOpen() { // The round has outlasted the flow.
		r.play(secondRound+book.Second, flow)
		waits[0] = max(waits[0], slices.Max(flow.latencies))
	}

	stored := make(chan error, 1)
	r.begin(secondRound+book.Second, flow)
	go func() {
		_, err := r.Snapshot(context.Background())
		stored <- err
	}()
	for {
		r.wait()
		waits[1] = max(waits[1], slices.Max(flow.latencies))
		if len(stored) > 0 {
			break
		}
		r.begin(secondRound+book.Second, flow)
	}
	if err := <-stored; err != nil {
		return waits, err
	}

	waits[2] = longestWaitAround(market.FullDayClose)
	var closed error
	err = r.Query(context.Background(), func(m *market.Market) { closed = checkClosed(m) })
	return waits, errors.Join(err, closed)
}

func (r *rig) roundOpen() (open bool) {
	_ = r.Query(context.Background(), func(m *market.Market) { open = m.RoundOpen() }) // Only the context could fail it.
	return open
}

func timeBursts(setUp []market.Command) (snapshot, closing int64, err error) {
	m, err := market.New(stallMarket)
	if err != nil {
		return 0, 0, err
	}
	events := make([]market.Event, stallMarket.MaxOrders)
	clear(events)
	for i := range setUp {
		events = m.Apply(&setUp[i], events[:0])
	}
	for _, c := range steadyFlow(5 * steadyLead).commands {
		c.Time = market.FullDayClose - book.Second
		events = m.Apply(&c, events[:0])
	}
	state := m.AppendSnapshot(nil)
	start := timer.Now()
	m.AppendSnapshot(state[:0])
	stored := timer.Now()
	m.Apply(&market.Command{Kind: market.Tick, Time: market.FullDayClose}, events[:0])
	return stored - start, timer.Now() - stored, checkClosed(m)
}

func checkClosed(m *market.Market) error {
	for _, s := range m.Symbols() {
		if s.State != market.StateClosed || s.LastSale == book.NoPrice {
			return fmt.Errorf("after the close %s is in state %s, with last sale %s", s.Listing.Name, s.State, s.LastSale)
		}
	}
	return nil
}
