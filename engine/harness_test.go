package engine

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
)

const (
	testSymbols = 4
	patience    = time.Minute
)

var (
	smallMarket = market.Config{MaxOrders: 4096}
	oneThread   = Layout{{Stages(), Unpinned, Park}}
	errDisk     = errors.New("the disk failed")
)

// offering is one input. A nil command makes a note-only record.
type offering struct {
	command *market.Command
	note    []byte
}

func listing(symbol book.Symbol) market.Command {
	return market.ListSymbol(0, symbol, market.Listing{
		Name: market.NameOf(fmt.Sprint("S", symbol)), PrevClose: 10 * book.Dollar, Eligible: true, MarketMaker: 99,
	})
}

func limit(id book.OrderID, side book.Side, price book.Price) *market.Command {
	return &market.Command{
		Time: 10 * book.Hour, Kind: market.Enter, ID: id, Symbol: 1, Order: book.Order{Side: side, Price: price, Qty: 100},
	}
}

// twoDays returns seeded flow with opens, closes, carried orders, and notes of all lengths.
// An order's symbol follows from its id.
func twoDays(seed uint64, ordersADay int) []offering {
	random := rand.New(rand.NewPCG(seed, 0))
	var flow []offering
	add := func(c market.Command) { flow = append(flow, offering{command: &c}) }
	id := 0
	for _, date := range []book.Date{2026_12_17, 2026_12_18} {
		add(market.StartDay(market.CSE().Plan(date, 0, seed)))
		for symbol := book.Symbol(1); id == 0 && symbol <= testSymbols; symbol++ {
			add(listing(symbol))
		}
		for i := range ordersADay {
			id++
			c := market.Command{Kind: market.Enter, ID: book.OrderID(id), Order: book.Order{
				Side: book.Side(random.IntN(2)), Broker: book.Broker(1 + random.IntN(3)),
				Price: 995*book.Cent + book.Price(random.IntN(11))*book.Cent, Qty: book.Qty(50 * (1 + random.IntN(12))),
			}}
			c.Time = 9*book.Hour + 7*book.Hour*market.Time(i)/market.Time(ordersADay)
			switch random.IntN(12) {
			case 0, 1:
				c.Kind, c.ID, c.Order = market.Cancel, book.OrderID(1+random.IntN(id)), book.Order{}
			case 2:
				c.Kind, c.ID, c.Order = market.Amend, book.OrderID(1+random.IntN(id)), book.Order{Price: c.Order.Price}
			case 3:
				c.Order.TIF = book.IOC
			case 4:
				c.Order.TIF = book.GTC
			case 5:
				c.Order.Show = 100
			case 6:
				c.Order.Type = book.LOC
			case 7:
				c.Order.Type, c.Order.Price = book.MOC, book.NoPrice
			case 8:
				flow = append(flow, offering{note: bytes.Repeat([]byte{byte(id)}, []int{0, 1, 300, MaxNote}[random.IntN(4)])})
			}
			c.Symbol = book.Symbol(1 + c.ID%testSymbols)
			flow = append(flow, offering{&c, fmt.Append(nil, id)[:random.IntN(2)]})
		}
	}
	add(market.Command{Kind: market.FinishDay})
	return flow
}

// tape is a sink with state: all that it was given, and the feed of it.
type tape struct {
	bytes    []byte
	encoder  itch.Encoder
	seq      uint64
	flushed  int // of bytes: what the world has been told
	replays  int
	flushErr error
}

func (t *tape) Release(r *Record, events []market.Event) {
	t.seq = r.Seq
	t.bytes = fmt.Appendf(t.bytes, "\n%d %t %d ", r.Seq, r.NoteOnly, len(r.Note))
	t.bytes, _ = r.Command.AppendBinary(append(t.bytes, r.Note...))
	t.bytes, _ = binary.Append(t.bytes, binary.LittleEndian, events)
	t.bytes = t.encoder.Append(t.bytes, events)
	if r.Replayed {
		t.replays++
	}
}

func (t *tape) Flush() error {
	t.flushed = len(t.bytes)
	return t.flushErr
}

func (t *tape) AppendSnapshot(dst []byte) []byte {
	dst = binary.LittleEndian.AppendUint64(dst, t.seq)
	dst = binary.LittleEndian.AppendUint64(dst, uint64(len(t.bytes)))
	dst, _ = t.encoder.AppendBinary(append(dst, t.bytes...))
	return dst
}

func (t *tape) Restore(state []byte) error {
	end := 16 + binary.LittleEndian.Uint64(state[8:])
	t.seq, t.bytes = binary.LittleEndian.Uint64(state), bytes.Clone(state[16:end])
	return t.encoder.UnmarshalBinary(state[end:])
}

// direct returns the tape of a flow, and the market's digest after it, with no engine in between.
func direct(t *testing.T, flow []offering) ([]byte, uint64) {
	m, err := market.New(smallMarket)
	must(t, err)
	var out tape
	for i, o := range flow {
		r := Record{Seq: uint64(i + 1), Note: o.note, NoteOnly: o.command == nil}
		var events []market.Event
		if !r.NoteOnly {
			r.Command = *o.command
			events = m.Apply(o.command, nil)
		}
		out.Release(&r, events)
	}
	return out.bytes, m.Digest()
}

// keeper is a sink that keeps copies of what it is given.
type keeper struct {
	records []Record
	events  [][]market.Event
}

func (k *keeper) sinks() []Sink {
	return []Sink{SinkFunc(func(r *Record, events []market.Event) {
		kept := *r
		kept.Note = bytes.Clone(r.Note)
		k.records, k.events = append(k.records, kept), append(k.events, slices.Clone(events))
	})}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openLog(t testing.TB, disk *simdisk.Disk, durability journal.Durability) *journal.Journal {
	t.Helper()
	log, err := journal.Open("data", journal.Options{FS: disk, Durability: durability, SegmentSize: 64 << 10, Inline: true})
	must(t, err)
	return log
}

func newEngine(t testing.TB, config Config) *Engine {
	t.Helper()
	config.Market.MaxOrders = cmp.Or(config.Market.MaxOrders, smallMarket.MaxOrders)
	if config.Layout == nil {
		config.Layout = oneThread
	}
	e, err := New(config)
	must(t, err)
	return e
}

// play runs a flow through the engine's threads, and stops it.
func play(t *testing.T, e *Engine, flow []offering) error {
	in, fed := e.NewInput(), make(chan struct{})
	go func() {
		defer close(fed)
		defer e.Stop()
		defer in.Flush()
		<-e.Leading()
		for _, o := range flow {
			if in.Put(o.command, o.note) != nil {
				return
			}
		}
	}()
	err := e.Run(t.Context())
	if err == nil {
		<-fed
	}
	return err
}

// start runs an engine until the test ends.
func start(t *testing.T, e *Engine) {
	result := make(chan error)
	go func() { result <- e.Run(t.Context()) }()
	t.Cleanup(func() { must(t, <-result) })
}

// drain steps an engine until it has nothing to do.
func drain(e *Engine) error {
	for {
		if work, err := e.Step(); work == 0 || err != nil {
			return err
		}
	}
}

// feed steps an engine through some commands, each as a batch of its own.
func feed(t testing.TB, e *Engine, commands ...*market.Command) {
	t.Helper()
	for _, c := range commands {
		must(t, e.Post(t.Context(), c, nil))
		must(t, drain(e))
	}
}

func digestOf(t *testing.T, e *Engine) (digest uint64) {
	must(t, e.Query(t.Context(), func(m *market.Market) { digest = m.Digest() }))
	return digest
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("still waiting until", what)
		}
	}
}

func seeds(full uint64) uint64 {
	if testing.Short() {
		return full / 8
	}
	return full
}
