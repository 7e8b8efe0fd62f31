package gateway

import (
	"context"
	"errors"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/market"
)

func TestBothSidesOfATradeAreTold(t *testing.T) {
	r := serve(t, nil)
	alice, bob := r.logIn("ALICE", 1), r.logIn("bob", 0)
	order := buy(1, 300, ten)
	order.ClOrdID = ouch.ClOrdIDOf("first")
	alice.send(with(order, ouch.TagCustomerType, 'R'))
	accepted := alice.expect("system S", "accepted 1: B 300 at 10.00")[1]
	if accepted.ClOrdID != order.ClOrdID || accepted.Symbol != abc || accepted.State != 'L' || accepted.Time != midMorning ||
		accepted.OrderRef != 1 || accepted.Options.Number(ouch.TagCustomerType) != 'R' {
		t.Errorf("the order was not echoed with the feed's reference: %+v", accepted)
	}
	ioc := sell(1, 500, ten-book.Cent)
	ioc.TIF, ioc.Side = '3', 'T'
	bob.send(ioc)
	active := bob.expect("accepted 1: T 500 at 9.99", "executed 1: 300 at 10.00 R", "canceled 1: 200 I")[1]
	passive := alice.expect("executed 1: 300 at 10.00 A")[0]
	if active.Match != passive.Match || active.Match == 0 || len(active.Options)+len(passive.Options) > 0 {
		t.Errorf("want one match number and no tag that was not asked for, got %+v and %+v", active, passive)
	}
}

func TestACancelThatLosesTheRaceIsAnswered(t *testing.T) {
	r := serve(t, nil)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	bob.send(sell(1, 100, ten))
	bob.expect("accepted 1: S 100 at 10.00")
	alice.send(buy(1, 100, ten), ouch.NewCancel(1), replace(1, 2, 100, ten), ouch.NewCancel(77))
	alice.expect("accepted 1: B 100 at 10.00", "executed 1: 100 at 10.00 R", "not canceled 1", "rejected 2: 0x121", "not canceled 77")
}

func TestAUserReachesOnlyItsOwnOrders(t *testing.T) {
	r := serve(t, nil)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	alice.send(buy(1, 100, ten))
	alice.expect("accepted 1: B 100 at 10.00")
	asAlice, asBob := buy(2, 100, ten), buy(3, 100, ten)
	asAlice.Options, asBob.Options = asAlice.Options.With(ouch.TagFirm, []byte("7   ")), asBob.Options.With(ouch.TagFirm, []byte("008 "))
	bob.send(ouch.NewCancel(1), asAlice, asBob, ouch.Request{Type: ouch.MassCancel, Ref: 4, Firm: ouch.Firm{'7'}}, ouch.Request{Type: ouch.MassCancel, Ref: 5})
	bob.expect("not canceled 1", "rejected 2: 0xc", "accepted 3: B 100 at 10.00", "rejected 4: 0xc", "canceled 3: 100 U", "X 5")
	alice.expect()
}

func TestResendsAreDropped(t *testing.T) {
	r := serve(t, nil)
	alice := r.logIn("ALICE", 0)
	query := ouch.Request{Type: ouch.AccountQuery}
	alice.send(query, buy(5, 100, ten), buy(5, 200, ten), buy(4, 200, ten), buy(6, 0, ten), buy(6, 200, ten), replace(5, 6, 200, ten), query)
	alice.expect("Q 1", "accepted 5: B 100 at 10.00", "rejected 6: 0x13", "Q 7")

	alice.send(with(buy(5, 300, ten), ouch.TagChannel, 2), with(ouch.NewCancel(5), ouch.TagChannel, 2), with(query, ouch.TagChannel, 2))
	for _, reply := range alice.expect("accepted 5: B 300 at 10.00", "canceled 5: 300 U", "Q 6") {
		if reply.Options.Number(ouch.TagChannel) != 2 {
			t.Errorf("%s does not name its channel", spell(reply))
		}
	}
}

func TestReplace(t *testing.T) {
	r := serve(t, nil)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	hidden := replace(3, 5, 300, ten)
	hidden.Display = 'N'
	alice.send(buy(1, 500, ten), buy(2, 100, ten), replace(1, 3, 400, ten), replace(3, 4, 400, ten+1), hidden,
		replace(3, 6, 0, ten), replace(1, 7, 100, ten), ouch.NewCancel(1), ouch.NewCancel(4))
	replies := alice.expect("accepted 1: B 500 at 10.00", "accepted 2: B 100 at 10.00", "replaced 1 by 3: 400 at 10.00 L",
		"rejected 4: 0x1d", "rejected 5: 0x15", "rejected 6: 0x13", "rejected 7: 0x121", "not canceled 1", "not canceled 4")
	if replies[2].OrderRef != replies[0].OrderRef {
		t.Error("an order that kept its place has a new reference")
	}

	// It has survived the failed replaces, and is still first.
	bob.send(sell(1, 100, ten), sell(2, 100, ten+book.Cent))
	bob.drain()
	alice.send(replace(3, 8, 400, ten+book.Cent), replace(8, 9, 200, ten+book.Cent), ouch.NewCancel(9))
	alice.expect("executed 3: 100 at 10.00 A", "replaced 3 by 8: 300 at 10.01 L", "executed 8: 100 at 10.01 R",
		"replaced 8 by 9: 0 at 10.01 D", "not canceled 9")
}

func TestCancelAndModifyOnlyReduce(t *testing.T) {
	r := serve(t, nil)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	modify := func(side byte, qty uint32) ouch.Request {
		return ouch.Request{Type: ouch.Modify, Ref: 1, Side: side, Qty: qty}
	}
	alice.send(sell(1, 900, ten), reduce(1, 800), reduce(1, 800), modify('T', 700), modify('S', 5000), modify('B', 600))
	alice.expect("accepted 1: S 900 at 10.00", "canceled 1: 100 U", "not canceled 1", "modified 1: T 700", "modified 1: S 700", "not canceled 1")
	bob.send(buy(1, 200, ten))
	bob.drain()
	alice.send(reduce(1, 500), reduce(1, 200), modify('S', 100))
	alice.expect("executed 1: 200 at 10.00 A", "canceled 1: 200 U", "canceled 1: 300 U", "not canceled 1")
}

func TestAReplaceCountsSelfTradeDecrements(t *testing.T) {
	alice := serve(t, nil).logIn("ALICE", 0)
	alice.send(with(buy(1, 500, ten), ouch.TagAIQStrategy, 'D'), with(sell(2, 100, ten), ouch.TagAIQStrategy, 'D'))
	alice.expect("accepted 1: B 500 at 10.00", "accepted 2: S 100 at 10.00", "canceled 1: 100 Q", "canceled 2: 100 Q")
	alice.send(replace(1, 3, 400, ten), ouch.NewAmend(3, 4, 0, 200))
	alice.expect("replaced 1 by 3: 300 at 10.00 L", "replaced 3 by 4: 200 at 10.00 L")
}

func TestAReplaceMovesAWaitingStop(t *testing.T) {
	r := serve(t, nil)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	stop := func(r ouch.Request, p book.Price) ouch.Request { return with(r, ouch.TagStopPrice, ouch.PriceField(p)) }
	bob.send(sell(1, 500, ten), buy(2, 100, ten))
	bob.drain()
	alice.send(stop(buy(1, 200, ten), 11*book.Dollar), stop(replace(1, 2, 200, ten), 12*book.Dollar))
	alice.expect("accepted 1: B 200 at 10.00", "replaced 1 by 2: 200 at 10.00 L")
	// Back at its first trigger it has moved again, and at the last sale it trades.
	alice.send(stop(ouch.NewAmend(2, 3, 0, 0), 11*book.Dollar), stop(ouch.NewAmend(3, 4, 0, 0), ten))
	alice.expect("replaced 2 by 3: 200 at 10.00 L", "replaced 3 by 4: 200 at 10.00 L", "executed 4: 200 at 10.00 R")
}

func TestAnOwnerLearnsHowItsOrderIsDisplayed(t *testing.T) {
	r := serve(t, nil)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	alice.send(with(sell(1, 500, ten), ouch.TagMaxFloor, 100))
	alice.drain()
	bob.send(buy(1, 200, ten), buy(2, 400, book.Market))
	bob.expect("accepted 1: B 200 at 10.00", "executed 1: 100 at 10.00 R", "executed 1: 100 at 10.00 R",
		"accepted 2: B 400 at MKT", "executed 2: 100 at 10.00 R", "executed 2: 200 at 10.00 R", "restated 2: P 100 at 10.50")
	alice.expect("executed 1: 100 at 10.00 A", "executed 1: 100 at 10.00 u", "restated 1: R 100 at 10.00",
		"executed 1: 100 at 10.00 A", "executed 1: 200 at 10.00 u")
}

func TestACrossReportsBothSides(t *testing.T) {
	r := serve(t, nil)
	alice := r.logIn("ALICE", 0)
	alice.send(buy(1, 100, ten), ouch.NewCross(2, abc, book.Order{Qty: 500, Price: ten}).WithMemo("x"))
	replies := alice.expect("accepted 1: B 100 at 10.00", "accepted 2: X 500 at 10.00", "executed 2: 100 at 10.00 R",
		"executed 1: 100 at 10.00 A", "executed 2: 400 at 10.00 J", "executed 2: 400 at 10.00 J", "canceled 2: 100 D")
	if sides := string([]byte{replies[2].ExecutedSide(), replies[4].ExecutedSide(), replies[5].ExecutedSide()}); sides != "SBS" {
		t.Errorf("the cross's fills have the sides %s", sides)
	}
	if replies[6].Reason() != ouch.Reason(book.Interference) || replies[6].Open() != 0 {
		t.Errorf("the rest was cancelled as %s with %d open", replies[6].Reason(), replies[6].Open())
	}
	r.await("the orders to be forgotten", func() bool { return len(r.g.orders.slots) == 0 })
}

func TestMassCancel(t *testing.T) {
	alice := serve(t, nil).logIn("ALICE", 0)
	other := buy(2, 100, ten)
	other.Symbol = def
	mass := func(ref ouch.Ref, symbol string) ouch.Request {
		return ouch.Request{Type: ouch.MassCancel, Ref: ref, Symbol: market.NameOf(symbol)}
	}
	alice.send(buy(1, 100, ten), other, sell(3, 100, 11*book.Dollar), with(buy(4, 100, ten), ouch.TagGroup, 9))
	alice.drain()
	alice.send(mass(5, "NONE"), with(mass(6, ""), ouch.TagGroup, 9), with(mass(7, ""), ouch.TagSide, 'S'), mass(8, "DEF"),
		buy(9, 100, ten), mass(10, ""), buy(11, 100, ten), mass(10, ""))
	alice.expect("rejected 5: 0x17", "canceled 4: 100 U", "X 6", "canceled 3: 100 U", "X 7", "canceled 2: 100 U", "X 8",
		"accepted 9: B 100 at 10.00", "canceled 1: 100 U", "canceled 9: 100 U", "X 10", "accepted 11: B 100 at 10.00")
}

func TestASweepOutlastsTheRingsAndOrdersThatFillMeanwhile(t *testing.T) {
	const orders = 2000
	r := newRig(t, retransmit.NewStore(t.TempDir()), nil)
	alice, bob := r.plugIn("ALICE"), r.plugIn("BOB")
	for ref := range ouch.Ref(orders) {
		alice.exchange(packets(buy(ref+1, 100, ten)))
	}
	swept := r.g.CancelOrders("ALICE")
	bob.exchange(packets(sell(1, 100*orders/2, ten)))
	if filled := orders - swept.Cancelled; !swept.Done() || r.g.users[0].openOrders() != 0 || filled != orders/2 {
		t.Errorf("%d were cancelled, and %d are left", swept.Cancelled, r.g.users[0].openOrders())
	}
}

func TestDisabledEntryTakesOnlyCancels(t *testing.T) {
	r := serve(t, nil)
	alice := r.logIn("ALICE", 0)
	alice.send(buy(1, 100, ten), ouch.Request{Type: ouch.Disable, Ref: 2}, buy(3, 100, ten), replace(1, 4, 200, ten),
		ouch.NewCancel(1), ouch.Request{Type: ouch.Enable, Ref: 5}, buy(6, 100, ten))
	alice.expect("accepted 1: B 100 at 10.00", "G 2", "rejected 3: 0xc", "rejected 4: 0xc", "canceled 1: 100 U", "K 5", "accepted 6: B 100 at 10.00")

	if _, err := r.e.Submit(context.Background(), nil, EnableNote("ALICE", false)); err != nil {
		t.Fatal(err)
	}
	var swept *Swept
	r.await("the sweep to start", func() bool { swept = r.g.CancelOrders("ALICE"); return true })
	r.await("the sweep to end", swept.Done)
	alice.send(ouch.Request{Type: ouch.Enable, Ref: 7}, buy(8, 100, ten).WithMemo(""))
	if got := alice.expect("canceled 6: 100 S", "K 7", "rejected 8: 0xc")[2].Reason(); got != ouch.UserDisabled || swept.Cancelled != 1 {
		t.Errorf("rejected as %s, and %d counted as cancelled", got, swept.Cancelled)
	}
}

func TestLimitsAtAndPastEach(t *testing.T) {
	r := serve(t, func(c *Config) {
		c.Users[0].Limits = config.Limits{OrderQty: 1000, OrderValue: 5000 * int64(book.Dollar), OpenOrders: 3, MessageRate: 1e6}
	})
	alice := r.logIn("ALICE", 0)
	alice.send(buy(1, 1001, book.Dollar), buy(2, 1000, book.Dollar), buy(3, 501, ten), buy(4, 501, book.Market), buy(5, 500, ten),
		buy(6, 100, ten), buy(7, 100, ten), replace(2, 8, 1100, book.Dollar), ouch.NewAmend(2, 9, ten, 0), ouch.NewCancel(6), buy(10, 100, ten))
	alice.expect("rejected 1: 0x31", "accepted 2: B 1000 at 1.00", "rejected 3: 0x30", "rejected 4: 0x30", "accepted 5: B 500 at 10.00",
		"accepted 6: B 100 at 10.00", "rejected 7: 0x20", "rejected 8: 0x31", "rejected 9: 0x30", "canceled 6: 100 U", "accepted 10: B 100 at 10.00")
}

func TestOverItsRateAUserCanStillCancel(t *testing.T) {
	const rate = 4
	alice := serve(t, func(c *Config) { c.Users[0].Limits.MessageRate = rate }).logIn("ALICE", 0)
	alice.send(buy(1, 100, ten), buy(2, 100, ten), buy(3, 100, ten), buy(4, 100, ten), buy(5, 100, ten), ouch.NewCancel(1))
	alice.expect("accepted 1: B 100 at 10.00", "accepted 2: B 100 at 10.00", "accepted 3: B 100 at 10.00", "accepted 4: B 100 at 10.00",
		"rejected 5: 0x29", "canceled 1: 100 U")
}

func TestTheWrongPartitionNamesTheRightOne(t *testing.T) {
	alice := serve(t, nil).logIn("ALICE", 0)
	order := book.Order{Qty: 100, Price: ten}
	alice.send(ouch.NewOrder(1, market.NameOf("FAR"), order), ouch.NewOrder(2, market.NameOf("NONE"), order))
	if got := alice.expect("rejected 1: 0x1c", "rejected 2: 0x17")[0].Partition(); got != "west" {
		t.Errorf("the rejection names %q", got)
	}
}

func cancelOnDisconnect(c *Config) { c.Users[0].CancelOnDisconnect = true }

func TestCancelOnDisconnectSparesWhatRuleC2Holds(t *testing.T) {
	r := serve(t, cancelOnDisconnect)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	r.moveTo(15*book.Hour + 51*book.Minute)
	bob.send(buy(1, 100, ten))
	bob.drain()
	bob.Close()
	from := alice.Next()
	alice.send(ouch.NewOrder(1, abc, book.Order{Qty: 100, Type: book.MOC}), buy(2, 100, ten)) // Both are still in flight.
	alice.socket.(interface{ CloseWrite() error }).CloseWrite()
	r.awaitLog("user=ALICE fix=false address=" + alice.socket.LocalAddr().String() + " reason=")
	r.logIn("ALICE", from).expect("accepted 1: B 100 at MKT", "accepted 2: B 100 at 10.00", "canceled 2: 100 Z")
	r.logIn("BOB", 0).expect()
	r.await("two orders to be left", func() bool { return len(r.g.orders.slots) == 2 })
}

func TestAnOrderThatAnExtensionHeldIsCancelledAfterIt(t *testing.T) {
	r := serve(t, cancelOnDisconnect)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	alice.send(buy(1, 100, 9*book.Dollar))
	alice.drain()
	bob.send(ouch.NewOrder(1, abc, book.Order{Qty: 100, Type: book.MOC}), ouch.NewOrder(2, abc, book.Order{Side: book.Sell, Qty: 100, Type: book.LOC, Price: 12 * book.Dollar}))
	bob.drain()
	r.moveTo(16*book.Hour + book.Minute)
	alice.Close()
	r.awaitLog("logged out")
	r.await("the refused cancel", func() bool { return len(r.g.sweeping) == 0 && r.g.users[0].openOrders() == 1 })
	r.moveTo(16*book.Hour + 11*book.Minute)
	r.await("the second cancel", func() bool { return r.g.users[0].openOrders() == 0 })
}

func TestANewDayRestatesTheOrdersThatCarryOver(t *testing.T) {
	r := serve(t, nil)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	alice.send(ouch.NewOrder(3, abc, book.Order{Qty: 300, Price: ten, TIF: book.GTC}).WithMemo("old"),
		ouch.NewAmend(3, 4, 0, 400).WithMemo("new"), buy(9, 100, 9*book.Dollar))
	alice.drain()
	bob.send(sell(1, 100, ten))
	bob.drain()

	r.await("a pause", r.g.Pause)
	r.submit(market.Command{Kind: market.FinishDay}, nil)
	r.await("the session's end", r.g.EndSession)
	for _, want := range []string{"executed 4: 100 at 10.00 A", "canceled 9: 100 T", "system E"} {
		if got := spell(alice.next()); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	if _, err := alice.Receive(); !errors.Is(err, soup.ErrEnded) {
		t.Fatalf("the session ended with %v", err)
	}
	r.submit(market.StartDay(market.CSE().Plan(today+3, 0, 1)), DaySettings{Partition: 1}.Note())
	r.await("the opening", func() bool { r.g.Open(); return true })

	alice = r.logIn("ALICE", 1)
	alice.send(ouch.Request{Type: ouch.AccountQuery}, ouch.NewCancel(4), buy(5, 100, ten))
	carried := alice.expect("system S", "accepted 4: B 300 at 10.00", "restated 4: P 300 at 10.00", "Q 5", "canceled 4: 300 U", "accepted 5: B 100 at 10.00")[1]
	if memo, _ := carried.Memo(); alice.Session() != "2026122101" || !carried.Carried() || carried.Filled() != 100 || carried.TIF != '1' || memo != "new" {
		t.Errorf("session %s restated %+v", alice.Session(), carried)
	}
}
