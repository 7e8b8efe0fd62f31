package book

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// choosyCommand returns a command of a flow that is full of fill-or-kill orders, minimums and owners who meet themselves.
func choosyCommand(r *rand.Rand) *Command {
	side := Side(r.IntN(2))
	c := limit(OrderID(r.IntN(150)), side, Qty(1+r.IntN(30))*100, 10*Dollar+Price(r.IntN(12)-8+5*int(side))*Cent)
	c.Op = [...]Op{Enter, Enter, Enter, Enter, Cancel, Amend}[r.IntN(6)]
	o := &c.Order
	o.Broker, o.Flags = Broker(r.IntN(3)), Flags(r.IntN(8)/7)
	o.TIF = [...]TimeInForce{Day, Day, Day, IOC, FOK, FOK}[r.IntN(6)]
	if r.IntN(3) == 0 {
		o.Key[0], o.SelfTrade = byte(1+r.IntN(2)), SelfTrade(r.IntN(5))
	}
	switch minimum := Qty(r.IntN(30)) * 100; r.IntN(14) {
	case 0, 1, 2:
		o.Flags, o.MinQty = o.Flags|Dark, minimum
	case 3, 4:
		o.Peg, o.MinQty = Peg(1+r.IntN(4)), minimum
	case 5:
		o.Seek, o.MinQty = Seek(1+r.IntN(2)), minimum
	case 6:
		o.Show = 100
	case 7:
		o.Terms = Terms(1 + r.IntN(2))
	case 8:
		o.Qty += Qty(r.IntN(100))
	case 9:
		o.Flags |= GuaranteedFill
	}
	return c
}

func TestATallyChangesNoEvent(t *testing.T) {
	for seed := range uint64(40) {
		rules := [...]Rules{{Tick: Cent}, {Canadian: true, PrevClose: 10 * Dollar, MarketMaker: 99, Guarantee: 1000}}[seed%2]
		walking, tallied := newBook(t, rules, 500), newBook(t, rules, 500)
		r := rand.New(rand.NewPCG(seed, 2))
		for k := range 1500 {
			walking.tally, walking.waste.steps = nil, 0
			tallied.waste.steps = math.MaxUint32
			if tallied.tally == nil {
				tallied.buildTally()
			}
			c := choosyCommand(r)
			if got, want := tallied.Apply(c, nil), walking.Apply(c, nil); !slices.Equal(got, want) {
				t.Fatalf("seed %d, command %d: %s", seed, k, cmp.Diff(want, got))
			}
			if k%25 == 0 {
				check(t, tallied)
			}
		}
	}
}

func TestKilledOrdersStopWalkingTheBookAndTheTallyGoesWithThem(t *testing.T) {
	const resting = 2000
	b := newBook(t, Rules{}, 2*resting)
	for k := range Price(resting) {
		b.Apply(limit(OrderID(1+k), Sell, 100, Dollar+k), nil)
	}
	kill := limit(0, Buy, 100*resting/2+1, Dollar+resting/2-1)
	kill.Order.TIF = FOK
	for range 100 {
		if events := b.Apply(kill, nil); len(events) != 2 || events[1].Reason != Killed {
			t.Fatalf("one share too many gave %+v", events)
		}
	}
	if len(b.store.steps) != 0 {
		t.Errorf("the last killed order was planned in %d steps", len(b.store.steps))
	}
	kill.Order.Qty--
	if events := b.Apply(kill, nil); len(events) != 1+resting/2 {
		t.Fatalf("an order for exactly what is in reach gave %d events", len(events))
	}
	for range 10 * resting {
		b.Apply(limit(0, Buy, 100, Cent), nil)
		b.Apply(&Command{Op: Cancel}, nil)
	}
	if b.tally != nil {
		t.Error("ordinary flow still pays for the tally")
	}
}

func TestOrdersPassedOverAreCountedUntilThereIsATally(t *testing.T) {
	const resting = 2000
	b := newBook(t, Rules{}, 2*resting)
	for k := range Price(resting) {
		c := limit(OrderID(1+k), Sell, 5000, Dollar+k/2)
		c.Order.Flags, c.Order.MinQty = Dark, 5000
		b.Apply(c, nil)
	}
	small := limit(0, Buy, 100, 2*Dollar)
	small.Order.TIF = IOC
	for range 100 {
		b.Apply(small, nil)
	}
	if b.tally == nil {
		t.Fatal("no tally was built")
	}
	sweep := b.newDarkSweep(Sell, b.NBBO())
	b.planFromTally(&taker{side: Buy, left: small.Order.Qty}, &sweep, Dollar)
	if _, found := b.bestDark(&sweep); found {
		t.Error("a small order would still visit the levels that pass it over")
	}
}

func TestAKilledOrderDoesNotWalkToItsOwnersOrder(t *testing.T) {
	const resting = 2000
	for _, instruction := range []SelfTrade{CancelNewest, Decrement} {
		b := newBook(t, Rules{}, 2*resting)
		for k := range OrderID(resting) {
			c := limit(1+k, Sell, 100, Dollar)
			if k == resting/2 {
				c.Order.Broker, c.Order.Key[0] = 1, 1
			}
			b.Apply(c, nil)
		}
		kill := limit(0, Buy, 100*resting/2+1, Dollar)
		kill.Order.TIF, kill.Order.Broker, kill.Order.Key[0], kill.Order.SelfTrade = FOK, 1, 1, instruction
		for range 100 {
			if events := b.Apply(kill, nil); len(events) != 2 || events[1].Reason != Killed {
				t.Fatalf("instruction %d: one share too many gave %+v", instruction, events)
			}
		}
		if len(b.store.steps) != 0 {
			t.Errorf("instruction %d: the last killed order was planned in %d steps", instruction, len(b.store.steps))
		}
		kill.Order.Qty--
		if events := b.Apply(kill, nil); len(events) != 1+resting/2 {
			t.Errorf("instruction %d: an order for all that is ahead of its owner's gave %d events", instruction, len(events))
		}
	}
}

func TestATradeWithOneDarkOrderDoesNotVisitEveryLimitAtItsPrice(t *testing.T) {
	const resting = 2000
	b := newBook(t, Rules{}, 2*resting)
	b.Apply(limit(resting+1, Buy, 100, 10*Dollar), nil)
	b.Apply(limit(resting+2, Sell, 100, 11*Dollar), nil)
	for k, below := range rand.New(rand.NewPCG(1, 2)).Perm(resting) {
		c := limit(OrderID(1+k), Sell, 100, 10*Dollar-Price(below))
		c.Order.Peg = PegMid
		b.Apply(c, nil)
	}
	small := limit(0, Buy, 100, 11*Dollar)
	for oldest := OrderID(1); oldest <= 100; oldest++ {
		b.store.group = b.store.group[:0]
		if events := b.Apply(small, nil); len(events) != 2 || events[1].Contra != oldest {
			t.Fatalf("in place of a trade with order %d: %+v", oldest, events)
		}
	}
	if levels := len(b.store.group); levels != 0 {
		t.Fatalf("the last order visited %d levels", levels)
	}
	if parts := len(b.tally.walk.waiting); parts > resting/10 {
		t.Errorf("the last order opened the tally into %d parts", parts)
	}
}

func TestATallyCountsWhatIsReachedBehindTheOwnersOrder(t *testing.T) {
	for name, c := range map[string]struct {
		own   Flags
		taker Order
	}{
		"by a broker's preference": {Anonymous, Order{Qty: 100, TIF: FOK, SelfTrade: CancelNewest}},
		"after a decrement":        {0, Order{Qty: 200, MinQty: 100, Flags: Dark, SelfTrade: Decrement}},
	} {
		b := newBook(t, Rules{Canadian: true, PrevClose: 10 * Dollar}, 10)
		own, behind := limit(1, Sell, 100, 10*Dollar), limit(2, Sell, 100, 10*Dollar)
		own.Order.Broker, own.Order.Key[0], own.Order.Flags, behind.Order.Broker = 1, 1, c.own, 1
		b.Apply(own, nil)
		b.Apply(behind, nil)
		b.buildTally()
		c.taker.Price, c.taker.Broker, c.taker.Key = 10*Dollar, 1, own.Order.Key
		events := b.Apply(&Command{Op: Enter, ID: 3, Order: c.taker}, nil)
		if !slices.ContainsFunc(events, func(e Event) bool { return e.Kind == Traded && e.Contra == 2 }) {
			t.Errorf("%s: %+v", name, events)
		}
	}
}
