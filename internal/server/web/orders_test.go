package web_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

func TestAnOrdersLife(t *testing.T) {
	m := testmarket.Start(t, webConfig(t))
	alice, bob := logIn(t, m, "ALICE"), logIn(t, m, "BOB")
	alice.send(`{"op":"buy","id":"<b>é","sym":"ABC","qty":500,"price":10.01}`)
	alice.expect(`{"event":"accepted","id":"<b>é","sym":"ABC","side":"buy","qty":500,"price":"10.01","open":500,"type":"limit","tif":"day"}`)
	bob.send(`{"op":"sell","id":"S","sym":"ABC","qty":"200","price":"MKT","tif":"fok","anon":true,"stop":null}`)
	sold := bob.expect(`{"event":"accepted","price":"MKT","tif":"fok"}`, `{"event":"fill","id":"S","side":"sell","qty":200,"price":"10.01","open":0}`)
	alice.expect(fmt.Sprintf(`{"event":"fill","id":"<b>é","qty":200,"open":300,"kind":"continuous","match":%q}`, sold[1]["match"]))
	alice.send(`{"op":"amend","id":"<b>é","qty":900,"price":"10.00"}`, `{"op":"cancel","id":"<b>é"}`)
	alice.expect(`{"event":"amended","price":"10.00","open":700}`, `{"event":"cancelled","qty":700,"open":0,"reason":"requested"}`)
	alice.send(`{"op":"buy","id":"M","sym":"ABC","qty":100,"type":"moc"}`, `{"op":"cross","id":"X","sym":"ABC","qty":100,"price":"10.00"}`, `{"op":"logout"}`)
	alice.expect(`{"event":"accepted","type":"moc","price":null}`, `{"event":"accepted","side":"cross"}`,
		`{"event":"fill","side":"buy","kind":"cross"}`, `{"event":"fill","side":"sell","open":0}`, `{"event":"logout","reason":"requested"}`)
}

func TestRequestsSentAtOnceAreAnsweredInOrder(t *testing.T) {
	c := webConfig(t)
	c.Users[0].Limits.OrderQty = 1000
	alice := logIn(t, testmarket.Start(t, c), "ALICE")
	steps := [][]string{
		{`{"op":"buy","id":"A","sym":"ABC","qty":2000,"price":"9"}`, `{"event":"rejected","id":"A","reason":"over_size_limit"}`},
		{`{"op":"buy","id":"A","sym":"TOOLONGNAME","qty":100,"price":"9"}`, `{"reason":"unknown_symbol"}`},
		{`{"op":"buy","id":"A","sym":"ABC","qty":-100,"price":"9"}`, `{"event":"rejected"}`},
		{`{"op":"buy","id":"A","sym":"ABC","qty":100,"price":9.000000001}`, `{"reason":"bad_price"}`},
		{`{"op":"buy","id":"A","sym":"ABC","qty":100,"price":"9","tif":"ioc"}`, `{"event":"accepted"}`, `{"reason":"unfilled"}`},
		{`{"op":"buy","id":"A","sym":"ABC","qty":100,"price":"9"}`, `{"event":"accepted"}`},
		{`{"op":"buy","id":"A","sym":"ABC","qty":100,"price":"9"}`, `{"reason":"duplicate_id"}`},
		{`{"op":"amend","id":"A","price":"9.001"}`, `{"event":"rejected","id":"A","reason":"off_tick"}`},
		{`{"op":"amend","id":"A","price":"9.01"}`, `{"event":"amended","price":"9.01"}`},
		{`{"op":"amend","id":"A","qty":300}`, `{"event":"amended","price":"9.01","open":300}`},
		{`{"op":"cancel","id":"A"}`, `{"event":"cancelled","qty":300}`},
		{`{"op":"cancel","id":"A"}`, `{"event":"rejected","id":"A","reason":"unknown_order"}`},
		{`{"op":"amend","id":"B","qty":300}`, `{"event":"rejected","id":"B","reason":"unknown_order"}`},
	}
	for _, step := range steps {
		alice.send(step[0])
	}
	for _, step := range steps {
		alice.expect(step[1:]...)
	}
}

func TestBadRequestsAreExplainedAndCostNothing(t *testing.T) {
	m := testmarket.Start(t, webConfig(t))
	stranger := dial(t, m.Listen().Web)
	stranger.send(`{"op":"cancel","id":"A"}`, `{"op":"login","user":"ALICE","password":"x"}`, `{"op":"login","user":"ALICE","password":"tulip-1","from":-1}`)
	stranger.expect(`{"event":"error","op":"cancel","id":"A","message":"log in first"}`,
		`{"event":"error","op":"login","message":"login rejected: wrong user or password"}`,
		`{"message":"from: \"-1\" is not a whole number from 0 up"}`)

	alice := logIn(t, m, "ALICE")
	for request, cause := range map[string]string{
		``: "not JSON", `{"op":"buy",}`: "not JSON at byte 13", `{"op":"logout"} {}`: "not JSON", "\xff": "not UTF-8",
		`[1]`: "one JSON object", `{}`: `needs an "op"`, `{"op":"bye"}`: `unknown op "bye"`,
		`{"op":"buy","qty":1,"qty":2}`:                            `"qty" is given twice`,
		`{"op":"buy","qty":[1]}`:                                  `"qty" must be a string`,
		`{"op":"buy","id":"A","sym":"ABC","prise":1}`:             `did you mean "price"`,
		`{"op":"buy","id":"A","sym":"ABC","qty":"many"}`:          `qty: "many" is not a number`,
		`{"op":"buy","id":"A"}`:                                   "needs a value for sym",
		`{"op":"buy","sym":"ABC"}`:                                "needs a value for id",
		`{"op":"buy","id":"#1","sym":"ABC"}`:                      "other programs",
		`{"op":"buy","id":"A","sym":"ABC","broker":8}`:            "own broker",
		`{"op":"cancel","id":"` + strings.Repeat("x", 129) + `"}`: "1 to 128 bytes",
		`{"op":"subscribe","symbol":"ABC"}`:                       `unknown key "symbol"`,
		`{"op":"subscribe","sym":"NONE"}`:                         "not among the symbols",
		`{"op":"logout","now":true}`:                              "takes no keys",
		`{"op":"login"}`:                                          "logged in already",
	} {
		alice.send(request)
		if message := alice.expect(`{"event":"error"}`)[0]["message"].(string); !strings.Contains(message, cause) {
			t.Errorf("%s: got %q, want %q", request, message, cause)
		}
	}
	longest := strings.Repeat("x", 128)
	alice.send(`{"op":"buy","id":"` + longest + `","sym":"ABC","qty":100,"price":"9"}`)
	alice.expect(`{"event":"accepted","id":"` + longest + `"}`)
}

func TestAReplayAfterARestartIsWhatWasTold(t *testing.T) {
	c := webConfig(t)
	m := testmarket.Start(t, c)
	alice := logIn(t, m, "ALICE")
	alice.send(`{"op":"buy","id":"A","sym":"ABC","qty":500,"price":"10"}`, `{"op":"amend","id":"A","price":"9.999"}`,
		`{"op":"amend","id":"A","price":"9.99"}`, `{"op":"sell","id":"B","sym":"ABC","qty":100,"price":"9.99"}`)
	told := alice.expect(`{"event":"accepted"}`, `{"event":"rejected"}`, `{"event":"amended"}`, `{"event":"accepted"}`, `{"event":"fill"}`, `{"event":"fill"}`)
	m.Stop()

	m = testmarket.Start(t, c)
	for _, first := range []int{0, 3} {
		again := dial(t, m.Listen().Web)
		again.send(fmt.Sprintf(`{"op":"login","user":"alice","password":"tulip-1","from":%v}`, told[first]["seq"]))
		again.expect(`{"event":"login","user":"ALICE","session":"2026121801"}`)
		for _, want := range told[first:] {
			if diff := cmp.Diff(want, again.next()); diff != "" {
				t.Error(diff)
			}
		}
		again.expect(`{"event":"ready"}`)
	}
	alice = logIn(t, m, "ALICE")
	alice.send(`{"op":"cancel","id":"A"}`)
	alice.expect(`{"event":"cancelled","id":"A","qty":400}`)
}

func TestTheNextDayRestatesOrdersAndKeepsYesterday(t *testing.T) {
	c := webConfig(t)
	m := testmarket.Start(t, c)
	alice := logIn(t, m, "ALICE")
	alice.send(`{"op":"buy","id":"G","sym":"ABC","qty":500,"price":"9","tif":"gtc"}`, `{"op":"sell","id":"M","sym":"ABC","qty":100,"type":"loc","price":"11"}`)
	alice.expect(`{"event":"accepted"}`, `{"event":"accepted","type":"loc"}`)
	m.Stop()

	alice = dial(t, testmarket.StartNextDay(t, c).Listen().Web)
	alice.send(`{"op":"login","user":"ALICE","password":"tulip-1","session":"2026121801","from":1}`)
	alice.await(`{"event":"cancelled","id":"M","reason":"expired"}`)
	alice.await(`{"event":"logout","reason":"session_ended"}`)
	alice.send(`{"op":"login","user":"ALICE","password":"tulip-1","from":1}`, `{"op":"cancel","id":"G"}`)
	alice.expect(`{"session":"2026122101"}`, `{"event":"accepted","id":"G","tif":"gtc"}`, `{"event":"ready"}`, `{"event":"cancelled","id":"G"}`)
}

func TestItSharesThePortWithOUCH(t *testing.T) {
	m := testmarket.Start(t, webConfig(t))
	alice := logIn(t, m, "ALICE")
	link, err := soup.Dial(t.Context(), m.Listen().OUCH, soup.Login{User: "ALICE", Password: "tulip-1"})
	if err != nil {
		t.Fatal(err)
	}
	defer link.Close()
	alice.expect(`{"event":"logout","reason":"disconnected"}`)

	plain := ouch.NewOrder(5, market.NameOf("ABC"), book.Order{Qty: 100, Price: 9 * book.Dollar})
	onAChannel := plain
	onAChannel.Options = onAChannel.Options.WithNumber(ouch.TagChannel, 2)
	if err := link.Send(plain.Append(nil), onAChannel.Append(nil)); err != nil {
		t.Fatal(err)
	}
	testmarket.Await(t, "two orders", func() bool { return m.OpenOrders(t, 7) == 2 })
	alice.send(`{"op":"login","user":"ALICE","password":"tulip-1","from":1}`, `{"op":"amend","id":"#5","qty":200}`, `{"op":"cancel","id":"#5"}`, `{"op":"cancel","id":"#2.5"}`)
	alice.expect(`{"event":"login"}`, `{"id":"#5"}`, `{"id":"#2.5"}`, `{"event":"ready"}`,
		`{"event":"amended","id":"#5"}`, `{"event":"cancelled","id":"#5","qty":200}`, `{"event":"cancelled","id":"#2.5"}`)
}

func TestCancelOnDisconnect(t *testing.T) {
	c := webConfig(t)
	c.Users[0].CancelOnDisconnect = true
	m := testmarket.Start(t, c)
	alice := logIn(t, m, "ALICE")
	alice.send(`{"op":"buy","id":"A","sym":"ABC","qty":500,"price":"9"}`)
	alice.expect(`{"event":"accepted"}`)
	alice.socket.CloseNow()
	testmarket.Await(t, "the cancel", func() bool { return m.OpenOrders(t, 7) == 0 })
}

func TestWrongPasswordsCountAgainstTheClientsOwnAddress(t *testing.T) {
	m := testmarket.Start(t, webConfig(t))
	guesser := dial(t, m.Listen().Web)
	for range 3 {
		guesser.send(`{"op":"login","user":"ALICE","password":"daisy"}`)
		guesser.expect(`{"event":"error"}`)
	}
	began := time.Now()
	link, err := soup.Dial(t.Context(), m.Listen().OUCH, soup.Login{User: "BOB", Password: "tulip-2"})
	if err != nil {
		t.Fatal(err)
	}
	defer link.Close()
	if waited := time.Since(began); waited < 100*time.Millisecond {
		t.Errorf("an OUCH login from the guesser's address waited only %v", waited)
	}
	if log := m.Log(); strings.Contains(log, "daisy") || !strings.Contains(log, `msg="connection refused" address=127.0.0.1:`) {
		t.Error(log)
	}
}

func TestABrokenTradeIsToldToItsPartiesAndThePublic(t *testing.T) {
	m := testmarket.Start(t, webConfig(t))
	alice, viewer := logIn(t, m, "ALICE"), dial(t, m.Listen().Web)
	alice.send(`{"op":"buy","id":"an id too long for a ClOrdID","sym":"ABC","qty":100,"price":"10"}`, `{"op":"sell","id":"S","sym":"ABC","qty":100,"price":"10"}`)
	match, _ := strconv.ParseUint(alice.await(`{"event":"fill"}`)["match"].(string), 10, 64)
	viewer.send(`{"op":"subscribe","sym":"ABC"}`)
	viewer.expect(`{"event":"snapshot"}`)
	if _, refusal, err := m.BreakTrade(t.Context(), admin.TradeID{Match: match}, 'E', "a test"); err != nil || refusal != 0 {
		t.Fatal(refusal, err)
	}
	told := fmt.Sprintf(`{"event":"broken","match":"%d","reason":"erroneous"}`, match)
	ids := map[any]bool{alice.await(told)["id"]: true, alice.await(told)["id"]: true}
	if !ids["S"] || !ids["an id too long for a ClOrdID"] {
		t.Error(ids)
	}
	viewer.await(fmt.Sprintf(`{"event":"trade_broken","sym":"ABC","match":"%d","price":"10.00","qty":100}`, match))
	viewer.await(`{"event":"quote","volume":0}`)
}
