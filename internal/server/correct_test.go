package server_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

func breakOf[T uint64 | string](match T) admin.BreakTrade {
	return admin.BreakTrade{Match: admin.Term(fmt.Sprint(match))}
}

func (f *floor) symbols() []admin.SymbolStatus {
	f.t.Helper()
	status, err := f.Status(f.t.Context())
	if err != nil {
		f.t.Fatal(err)
	}
	return status.Symbols
}

func (f *floor) nextDay() {
	f.Stop()
	f.Market = testmarket.StartNextDay(f.t, f.config)
}

func TestOnlySalesThatStandSetTheLastSale(t *testing.T) {
	f := openFloor(t, bob, bob+`, { name = "ANN", password = "tulip-3", broker = 7 }`)
	alice, bob, ann := f.logIn("ALICE", "tulip-1"), f.logIn("BOB", "tulip-2"), f.logIn("ANN", "tulip-3")
	trade := func(seller *member, o book.Order) {
		alice.enter(o, ouch.Accepted)
		o.Side = book.Sell
		seller.enter(o, ouch.Accepted)
	}
	traded := func(seller *member, o book.Order) uint64 {
		trade(seller, o)
		return alice.await(ouch.Executed).Match
	}
	inCall := func(seller *member, o book.Order) uint64 {
		f.do(admin.Halt{Symbol: "ABC"})
		trade(seller, o)
		f.do(admin.Resume{Symbol: "ABC"})
		return alice.await(ouch.Executed).Match
	}
	cross := func(qty book.Qty, price book.Price, kind book.CrossType) uint64 {
		alice.last++
		alice.ask(ouch.NewCross(alice.last, market.NameOf("ABC"), book.Order{Qty: qty, Price: price, Cross: kind}), ouch.Executed)
		return alice.await(ouch.Executed).Match
	}
	washed := func(price book.Price) book.Order {
		return book.Order{Qty: 100, Price: price, SelfTrade: book.Suppress, Key: book.SelfTradeKey{'K'}}
	}
	first, second := traded(bob, buy(100, 10_0100)), traded(bob, buy(200, 10_0200))
	called := inCall(bob, washed(10_0300)) // another broker, so it is public
	crossed := cross(150, 10_0400, book.RegularCross)
	washedInCall, washedLater := inCall(ann, washed(10_0500)), traded(ann, washed(10_0600))
	special := traded(bob, book.Order{Qty: 100, Price: 10_0700, Terms: 1})
	basis := cross(100, 10_0800, book.BasisCross)
	odd := cross(50, 10_0900, book.RegularCross)
	latest := traded(bob, buy(100, 10_1000))

	for i, step := range []struct {
		match uint64
		last  string
	}{
		{second, "10.10"}, {latest, "10.04"}, {crossed, "10.03"}, {called, "10.01"},
		{washedInCall, "10.01"}, {washedLater, "10.01"}, {special, "10.01"}, {basis, "10.01"}, {odd, "10.01"}, {first, ""},
	} {
		if got := f.do(breakOf(step.match)).Broken.LastSale; got != step.last || f.symbols()[0].LastSale != got {
			t.Fatalf("after break %d the last sale is %q, want %q", i+1, got, step.last)
		}
	}
}

func TestABreakIsToldOverOUCHAndHappensOnce(t *testing.T) {
	f := openFloor(t)
	alice, bob := f.logIn("ALICE", "tulip-1"), f.logIn("BOB", "tulip-2")
	order := ouch.NewOrder(5, market.NameOf("ABC"), buy(300, 10_0000))
	order.ClOrdID = ouch.ClOrdIDOf("MINE")
	alice.ask(order, ouch.Accepted)
	match := bob.enter(sell(100, 10_0000), ouch.Executed).Match
	kept := bob.enter(sell(100, 10_0000), ouch.Executed).Match

	f.refuses(breakOf(kept+1), "unknown_trade", "no trade of today")
	f.refuses(breakOf("7x"), "bad_request", "match")
	f.do(admin.BreakTrade{Match: breakOf(match).Match, Reason: "consent"})
	if told := alice.await(ouch.Broken); told.Ref != 5 || told.Match != match || told.Code != 'C' || told.ClOrdID != order.ClOrdID {
		t.Errorf("the buyer was told %+v", told)
	}
	if told := bob.await(ouch.Broken); told.Ref != 1 || told.Match != match {
		t.Errorf("the seller was told %+v", told)
	}
	f.refuses(breakOf(match), "already_broken", "already")
	f.Stop()
	f.start()
	f.refuses(breakOf(match), "already_broken", "already")
	f.nextDay()
	f.refuses(breakOf(kept), "unknown_trade", "earlier day")
}

func TestABreakIsToldOverFIX(t *testing.T) {
	for version, cancel := range map[string]string{"FIX.4.2": "20=1|150=1", "FIX.4.4": "20=|150=H"} {
		for _, strict := range []string{"false", "true"} {
			t.Run(version+" strict "+strict, func(t *testing.T) {
				f := openFloor(t, bob, bob+", "+strings.Replace(dropCopy, " }", ", fix_strict = "+strict+" }", 1),
					`"tulip-1"`, `"tulip-1", fix_strict = `+strict)
				logOn := func(user, password string) *testmarket.FIXClient {
					c := testmarket.DialFIX(t, f.Listen().FIX, user)
					c.Version = version
					return c.Logon(password)
				}
				alice, copies, bob := logOn("ALICE", "tulip-1"), logOn("COPY", "tulip-4"), f.logIn("BOB", "tulip-2")
				first := bob.enter(sell(100, 10_0000), ouch.Accepted)
				bob.enter(sell(100, 10_0200), ouch.Accepted)
				alice.Send("35=D|11=B1|55=ABC|54=1|38=500|40=2|44=10.02|60=20261218-15:00:00")
				alice.Expect("35=8|150=0")
				fill := alice.Expect("35=8|14=100")
				alice.Expect("35=8|14=200")
				copies.Expect("35=8|14=100")
				copies.Expect("35=8|14=200")
				executed := bob.await(ouch.Executed)
				if executed.Ref != first.Ref {
					t.Fatalf("the first fill is %+v", executed)
				}

				f.do(breakOf(executed.Match))
				want := fmt.Sprintf("35=8|%s|19=%s|37=%s|11=B1|39=1|32=100|31=10.00|38=400|14=100|151=300|6=10.02|58=trade_broken: erroneous", cancel, fill[17], fill[37])
				report := alice.Expect(want)
				copies.Expect(want)
				for tag := range report {
					if strict == "true" && tag > 5000 || report[17] == fill[17] {
						t.Fatalf("the report is %v", report)
					}
				}
				// The market agrees that 100 are filled, and the numbers go on as they should after a resend.
				alice.Send("35=G|11=B2|41=B1|55=ABC|54=1|38=200|40=2|44=10.02|60=20261218-15:00:00")
				alice.Expect("35=8|150=5|38=200|14=100|151=100")
				alice.Send("35=2|7=%s|16=%[1]s", report[34])
				alice.Expect(want + "|43=Y|17=" + report[17])
				last := bob.enter(sell(100, 10_0200), ouch.Accepted)
				copies.Expect("35=8|39=2|38=200|14=200|6=10.02")
				for executed.Ref != last.Ref {
					executed = bob.await(ouch.Executed)
				}
				f.do(breakOf(executed.Match))
				alice.Expect("35=8|39=2")
				alice.Expect("35=8|39=4|38=200|14=100|151=0")
				copies.Expect("35=8|39=4|38=200|14=100|151=0")
			})
		}
	}
}

func TestAnErroneousOrderIsCancelledThoughCommitted(t *testing.T) {
	f := openFloor(t, `start = "10:00:00"`, `start = "15:51:00"`)
	alice, bob := f.logIn("ALICE", "tulip-1"), testmarket.DialFIX(t, f.Listen().FIX, "BOB").Logon("tulip-2")
	alice.enter(book.Order{Qty: 900_000, Type: book.MOC}, ouch.Accepted)
	alice.ask(ouch.NewCancel(1), ouch.CancelRejected)
	bob.Send("35=D|11=M1|55=ABC|54=2|38=500|40=5|60=20261218-20:51:00")
	id := bob.Expect("35=8|150=0")[37]

	f.refuses(admin.CancelErroneous{User: "ALICE", Order: "1"}, "bad_request", "why")
	f.refuses(admin.CancelErroneous{User: "ALICE", Order: "2", Why: "x"}, "unknown_order", "")
	f.refuses(admin.CancelErroneous{User: "ALICE", Order: id, Why: "x"}, "unknown_order", "")
	f.do(admin.CancelErroneous{User: "alice", Order: "1", Why: "meant 900"})
	if told := alice.await(ouch.Canceled); told.Qty != 900_000 || told.Code != 'S' {
		t.Errorf("the owner was told %+v", told)
	}
	f.do(admin.CancelErroneous{User: "BOB", Order: id, Why: "wrong side"})
	bob.Expect("35=8|150=4|11=M1|58=erroneous*")
	if log := f.Log(); !strings.Contains(log, `exception to rule C2" user=ALICE order=1 id=1 why="meant 900"`) {
		t.Errorf("the log is\n%s", log)
	}
}

func TestAListingChangesAndEndsFromTheNextDay(t *testing.T) {
	f := openFloor(t)
	alice := f.logIn("ALICE", "tulip-1")
	alice.enter(book.Order{Qty: 100, Price: 9_9500, TIF: book.GTC}, ouch.Accepted)
	alice.enter(book.Order{Qty: 100, Price: 9_9900, TIF: book.GTC}, ouch.Accepted)
	f.refuses(admin.Relist{Symbol: "ABC"}, "empty_change", "")
	f.refuses(admin.Relist{Symbol: "ABC", Participation: "41"}, "bad_listing", "")
	f.refuses(admin.Relist{Symbol: "ABC", Lot: "ten"}, "bad_request", "lot")
	f.do(admin.Relist{Symbol: "ABC", Tick: "0.05", MarketMaker: "none"})
	if s := f.symbols()[0]; s.NextDay != "market_maker=none tick=0.05" || s.Orders != 2 || !s.Eligible {
		t.Errorf("today: %+v", s)
	}
	f.nextDay()
	if s := f.symbols()[0]; s.NextDay != "" || s.Orders != 1 || s.Bid != "9.95" || s.Eligible {
		t.Errorf("the next day: %+v", s)
	}

	f.do(admin.Delist{Symbol: "ABC"})
	f.nextDay()
	f.Stop()
	f.start()
	if len(f.symbols()) != 0 || f.OpenOrders(t, 7) != 0 || !strings.Contains(f.Log(), "has been delisted") {
		t.Fatalf("after the delisting: %+v\n%s", f.symbols(), f.Log())
	}
	f.do(admin.AddSymbol{Symbol: "XYZ", PrevClose: "1.00"})
	f.do(admin.AddSymbol{Symbol: "ABC", PrevClose: "2.00"})
	alice = f.logIn("ALICE", "tulip-1")
	alice.last = 2 // The day began with one of its orders.
	alice.enter(buy(100, 2_0000), ouch.Accepted)
}

func TestNoChangeToAListedSymbolInTheFileGoesUnsaid(t *testing.T) {
	f := openFloor(t)
	f.logIn("ALICE", "tulip-1").enter(buy(100, 10_5000), ouch.Accepted)
	f.logIn("BOB", "tulip-2").enter(sell(100, 10_5000), ouch.Executed)
	f.nextDay() // The previous close moves on, and that is no change to the file.
	for _, c := range []struct{ from, to, want string }{
		{"moc", "moc", ""},
		{`"10.00"`, `"5.00"`, "relist ABC --prev-close 5.00"},
		{"market_maker = 99", "lot = 500, gmf = 1000, participation = 5, tick = 0.05", "ABC --market-maker none --gmf 1000 --participation 5 --tick 0.05 --lot 500"},
		{"moc = true", "moc = false", "eligible ABC no"},
		{`"ABC"`, `"XYZ"`, `delist" symbols=ABC`},
	} {
		f.Stop()
		f.edit(c.from, c.to)
		f.start()
		if log := f.Log(); !strings.Contains(log, c.want) || strings.Contains(log, "the file") != (c.want != "") {
			t.Errorf("with %s, want %q in\n%s", c.to, c.want, log)
		}
	}
}

func TestAStrictUsersExecIDNamesItsTrade(t *testing.T) {
	f := openFloor(t, `"tulip-1"`, `"tulip-1", fix_strict = true`)
	alice, bob := testmarket.DialFIX(t, f.Listen().FIX, "ALICE").Logon("tulip-1"), f.logIn("BOB", "tulip-2")
	f.do(admin.Halt{Symbol: "ABC"})
	alice.Send("35=D|11=B1|55=ABC|54=1|38=300|40=2|44=10|60=20261218-15:00:00")
	accepted := alice.Expect("35=8|150=0")[17]
	bob.enter(sell(100, 10_0000), ouch.Accepted)
	f.do(admin.Resume{Symbol: "ABC"})
	inCall := alice.Expect("35=8|32=100")[17]
	bob.enter(sell(200, 10_0000), ouch.Accepted)
	later := alice.Expect("35=8|32=200")[17]

	f.refuses(breakOf(accepted), "bad_request", "ExecID of a fill")
	f.refuses(breakOf(strings.Replace(later, "20261218", "20261217", 1)), "unknown_trade", "session 20261217")
	for _, execID := range []string{inCall, later} {
		f.do(breakOf(execID))
		alice.Expect("35=8|20=1|19=" + execID)
	}
}

func TestWithItsOnlySaleBrokenASymbolIsValuedAtThePreviousClose(t *testing.T) {
	f := openFloor(t, `"tulip-1"`, `"tulip-1", max_order_value = 5000`)
	alice, bob := f.logIn("ALICE", "tulip-1"), f.logIn("BOB", "tulip-2")
	alice.enter(buy(100, 1_0000), ouch.Accepted)
	f.do(breakOf(bob.enter(sell(100, 1_0000), ouch.Executed).Match))
	alice.enter(book.Order{Qty: 500, Type: book.MOC}, ouch.Accepted)
	order := ouch.NewOrder(alice.last+1, market.NameOf("ABC"), book.Order{Qty: 600, Type: book.MOC})
	if err := alice.Send(order.Append(nil)); err != nil {
		t.Fatal(err)
	}
	var told ouch.Reply
	if msg, err := alice.Receive(); err != nil || told.Decode(msg) != nil || told.Reject != ouch.OverOrderValue.RejectCode() {
		t.Errorf("the answer to 600 shares at 10.00 is %+v, %v", told, err)
	}
}

func TestASuppressedTradeStaysSoAfterItsUserHasChangedBroker(t *testing.T) {
	const ann = `{ name = "ANN", password = "tulip-3", broker = 7 }`
	f := openFloor(t, bob, ann)
	alice, seller := f.logIn("ALICE", "tulip-1"), f.logIn("ANN", "tulip-3")
	f.do(admin.Halt{Symbol: "ABC"})
	washed := book.Order{Qty: 100, Price: 10_0000, SelfTrade: book.Suppress, Key: book.SelfTradeKey{'K'}}
	order := ouch.NewOrder(1, market.NameOf("ABC"), washed)
	order.Options = order.Options.With(ouch.TagMemo, []byte("W"))
	alice.ask(order, ouch.Accepted)
	washed.Side = book.Sell
	seller.enter(washed, ouch.Accepted)
	f.do(admin.Resume{Symbol: "ABC"})
	match := alice.await(ouch.Executed).Match
	alice.last = 1
	alice.enter(buy(100, 10_0100), ouch.Accepted)
	seller.enter(sell(100, 10_0100), ouch.Accepted)
	public := alice.await(ouch.Executed).Match

	f.edit(bob, strings.Replace(ann, "7", "8", 1))
	f.do(admin.Reload{})
	if last := f.do(breakOf(public)).Broken.LastSale; last != "" {
		t.Errorf("the suppressed trade became the last sale, at %s", last)
	}
	f.do(breakOf(match))
}
