package book

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/google/go-cmp/cmp"
)

func newBook(t testing.TB, r Rules, maxOrders int) *Book {
	t.Helper()
	b, err := New(r, Memory{MaxOrders: maxOrders})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func limit(id OrderID, side Side, qty Qty, price Price) *Command {
	return &Command{ID: id, Order: Order{Side: side, Qty: qty, Price: price}}
}

func check(t testing.TB, b *Book) {
	t.Helper()
	if err := b.store.Check(); err != nil {
		t.Fatal(err)
	}
}

// randomCommands reuses a few thousand ids, so that duplicates, unknown ids and hash collisions all occur.
func randomCommands(seed uint64, n int, special bool) []Command {
	r := rand.New(rand.NewPCG(seed, 1))
	commands := make([]Command, n)
	for k := range commands {
		side := Side(r.IntN(2))
		c := limit(OrderID(r.IntN(4000))<<40, side, Qty(1+r.IntN(9))*100, 10*Dollar+Price(r.IntN(60)-50+40*int(side))*Cent)
		c.Op = [...]Op{Enter, Enter, Enter, Cancel, Amend, Replace}[r.IntN(6)]
		c.Order.Broker = Broker(r.IntN(4))
		switch roll := r.IntN(200); {
		case roll < 20:
			c.Order.TIF = IOC
		case !special:
		case roll < 25:
			c.Order.Show = 100
		case roll < 27:
			c.Order.TIF = FOK
		case roll < 29:
			c.Order.Stop = c.Order.Price
		case roll < 30 && k > n*3/4:
			c.Order.Flags = Dark
		case roll < 50:
			c.Order.Flags = Flags(r.IntN(4))
		case roll < 60:
			spoil(r, c)
		}
		commands[k] = *c
	}
	return commands
}

// spoil puts one field just past what the ordinary path takes, or at its very limit.
func spoil(r *rand.Rand, c *Command) {
	switch o := &c.Order; r.IntN(8) {
	case 0:
		o.Price = [...]Price{0, -1, 1, halfDollar - halfCent, halfDollar + halfCent, MaxPrice, MaxPrice + 1, o.Price + 1}[r.IntN(8)]
	case 1:
		o.Qty = [...]Qty{0, -100, 150, MaxQty + 1}[r.IntN(4)]
	case 2:
		o.Broker = MaxBroker + Broker(r.IntN(2))
	case 3:
		o.Side = NoSide
	case 4:
		o.TIF = GTC
	case 5:
		c.Op = Replace + 1
	case 6:
		o.Key[7] = 1
	default:
		o.Flags = PostOnly
	}
}

var ruleSets = map[string]Rules{"plain": {}, "canadian": {Canadian: true, PrevClose: 10 * Dollar}}

func TestBatchGivesTheEventsOfSingleCommands(t *testing.T) {
	for name, rules := range ruleSets {
		// Odd lots would keep the whole book off the ordinary path, so they come only toward the end.
		commands := randomCommands(1, 30_000, true)
		for k := range commands[:20_000] {
			if o := &commands[k].Order; o.Qty == 150 {
				o.Qty = 100
			}
		}
		single := newBook(t, rules, 5000)
		var want []Event
		for k := range commands {
			want = single.Apply(&commands[k], want)
		}
		for _, size := range []int{1, stride - 1, stride + 1, lap, 3*lap + 7, len(commands)} {
			b, got := newBook(t, rules, 5000), make([]Event, 0, len(want)*(size%2))
			for batch := range slices.Chunk(commands, size) {
				got = b.ApplyBatch(batch, got)
			}
			if check(t, b); !slices.Equal(got, want) || b.store.Digest() != single.store.Digest() {
				t.Errorf("%s: batches of %d give other events than single commands", name, size)
			}
		}
	}
}

func TestEventsDoNotDependOnTheRoomInTheBuffer(t *testing.T) {
	for name, rules := range ruleSets {
		roomy, tight := newBook(t, rules, 5000), newBook(t, rules, 5000)
		for k, c := range randomCommands(2, 20_000, true) {
			want := roomy.Apply(&c, make([]Event, 0, 64))
			if diff := cmp.Diff(want, tight.Apply(&c, make([]Event, 0, k%3))); diff != "" {
				t.Fatalf("%s, command %d: %s", name, k, diff)
			}
		}
	}
}

// A second book in the store keeps every command to the general rules.
func TestFastPathAgreesWithTheGeneralRules(t *testing.T) {
	for name, rules := range ruleSets {
		for seed := range uint64(8) {
			fast, general := newBook(t, rules, 5000), newBook(t, rules, 5000)
			if _, err := general.store.NewBook(2, rules); err != nil {
				t.Fatal(err)
			}
			// Few ids make a thin book, whose best levels come and go.
			commands := randomCommands(seed, 10_000, true)
			for k := range commands {
				c := &commands[k]
				c.ID %= 40 << (40 + seed)
				switch {
				case c.Op == Amend && k%3 == 0:
					c.Order.Price = NoPrice
				case c.Op == Amend && k%3 == 1:
					c.Order.Qty = 0
				}
				if got, want := fast.Apply(c, nil), general.Apply(c, nil); !slices.Equal(got, want) {
					t.Fatalf("%s, seed %d, command %d: %s", name, seed, k, cmp.Diff(want, got))
				}
				if seed == 0 {
					check(t, fast)
				}
			}
			check(t, fast)
		}
	}
}

func TestNoAllocationAMessage(t *testing.T) {
	for name, rules := range ruleSets {
		b, commands := newBook(t, rules, 5000), randomCommands(4, 20_000, true)
		events := b.ApplyBatch(commands, make([]Event, 0, 8*len(commands)))
		if n := testing.AllocsPerRun(5, func() { events = b.ApplyBatch(commands, events[:0]) }); n != 0 {
			t.Errorf("%s: %v allocations a batch", name, n)
		}
	}
}

func TestReplaceLosesThePlaceAndFailsWhole(t *testing.T) {
	b := newBook(t, Rules{Tick: Cent}, 2)
	b.Apply(limit(1, Buy, 100, Dollar), nil)
	b.Apply(limit(2, Buy, 100, Dollar), nil)
	replace := limit(1, Buy, 50, Dollar+1)
	replace.Op = Replace
	if events := b.Apply(replace, nil); len(events) != 1 || events[0].Reason != OffTick {
		t.Fatalf("an off-tick replace gave %+v", events)
	}
	replace.Order.Price = Dollar
	b.Apply(replace, nil)
	var got [][2]int
	for _, o := range b.AppendOrders(nil) {
		got = append(got, [2]int{int(o.ID), int(o.Open)})
	}
	if want := [][2]int{{2, 100}, {1, 50}}; !slices.Equal(got, want) {
		t.Errorf("ids and sizes %v, want %v", got, want)
	}
}

func TestFullStoreRejectsNewOrdersAndKeepsOldOnes(t *testing.T) {
	b := newBook(t, Rules{Lot: 100}, 3)
	for _, step := range []struct {
		c    *Command
		want Reason
	}{
		{limit(1, Buy, 100, Dollar), 0},
		{limit(2, Buy, 100, Dollar), 0},
		{limit(3, Buy, 150, Dollar), Full},
		{limit(3, Buy, 100, Dollar), 0},
		{limit(4, Buy, 100, Dollar), Full},
		{&Command{Op: Amend, ID: 1, Order: Order{Qty: 150}}, Full},
		{&Command{Op: Cancel, ID: 2}, Requested},
		{limit(2, Buy, 100, Dollar), 0},
	} {
		if got := b.Apply(step.c, nil)[0].Reason; got != step.want {
			t.Fatalf("%+v: reason %q, want %q", step.c, got, step.want)
		}
	}
	if check(t, b); !slices.Equal(b.AppendDepth(nil, Buy, 9), []Level{{Dollar, 300}}) {
		t.Errorf("depth %v", b.AppendDepth(nil, Buy, 9))
	}
}

func TestCapacityLimits(t *testing.T) {
	for _, n := range []int{-1, HighestMaxOrders + 1} {
		if _, err := NewStore(Memory{MaxOrders: n}); err == nil {
			t.Errorf("room for %d orders was granted", n)
		}
	}
}

func TestLevelVolumeDoesNotOverflow(t *testing.T) {
	b := newBook(t, Rules{}, 100)
	for id := range OrderID(50) {
		b.Apply(limit(id, Sell, MaxQty, MaxPrice), nil)
	}
	if got, want := b.AppendDepth(nil, Sell, 1), []Level{{MaxPrice, 50 * Volume(MaxQty)}}; !slices.Equal(got, want) {
		t.Errorf("depth %v, want %v", got, want)
	}
	for id := range OrderID(20) {
		b.Apply(limit(100+id, Buy, MaxQty, MaxPrice), nil)
	}
	// 20 × 999,999,999 × 1,999,999,900 = 39,999,997,960,000,002,000 = 2 × 2^64 + 3,106,509,812,580,898,768.
	if got, want := b.Turnover(), (Turnover{2, 3_106_509_812_580_898_768, 20 * Volume(MaxQty)}); got != want {
		t.Errorf("turnover %+v, want %+v", got, want)
	}
}

func TestBrokerPreferenceInADeepLevel(t *testing.T) {
	const depth, brokers = 100_000, 1000
	b := newBook(t, ruleSets["canadian"], depth+1)
	for id := range OrderID(depth) {
		c := limit(id, Sell, 100, 10*Dollar)
		c.Order.Broker = Broker(1 + id%brokers)
		b.Apply(c, nil)
	}
	for k := range OrderID(depth / 2) {
		c := limit(depth, Buy, 100, 10*Dollar)
		c.Order.Broker = Broker(brokers - k%brokers)
		if got, want := b.Apply(c, nil)[1].Contra, k/brokers*brokers+OrderID(c.Order.Broker)-1; got != want {
			t.Fatalf("buy %d traded with %d, want %d", k, got, want)
		}
	}
	check(t, b)
}

func TestMemoryOfAnOrderAndOfAnIdleSymbol(t *testing.T) {
	const orders, symbols = 1 << 17, 2000
	reserved := 0
	s, err := NewStore(Memory{MaxOrders: orders, Prepare: func(arena []byte) { reserved += len(arena) }})
	if err != nil {
		t.Fatal(err)
	}
	b, _ := s.NewBook(1, Rules{Tick: Cent})
	for id := range OrderID(orders) {
		b.Apply(limit(id, Buy, 100, Price(1+id%5000)*Cent), nil)
	}
	if b.Len() != orders || reserved > 128*orders {
		t.Errorf("%d orders rest in %d bytes each", b.Len(), reserved/orders)
	}
	pools := func() int {
		return cap(s.prices.leaves)*int(unsafe.Sizeof(leaf{})+unsafe.Sizeof(level{})<<leafBits) + cap(s.prices.nodes)*int(unsafe.Sizeof(node{}))
	}
	before := pools()
	for symbol := range Symbol(symbols) {
		if _, err := s.NewBook(2+symbol, Rules{}); err != nil {
			t.Fatal(err)
		}
	}
	if each := (pools()-before)/symbols + int(unsafe.Sizeof(*b)); each > 16<<10 {
		t.Errorf("an idle symbol takes %d bytes", each)
	}
}
