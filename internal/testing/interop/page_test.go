package interop

import (
	"strconv"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/client"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

func TestATradersDayOnThePage(t *testing.T) {
	t.Parallel()
	b := startBrowser(t)
	c := webMarket(t)
	c.Symbols = append(c.Symbols, config.Symbol{Listing: market.Listing{Name: market.NameOf("<b>&amp"), PrevClose: 4500}})
	m := testmarket.Start(t, c)
	bobQuotes(t, m)
	ctx := t.Context()

	// Markup in a symbol or in an id must stay text.
	const markup = `<img src=x onerror="alert(1)">`
	alice, err := client.Dial(ctx, m.Listen().Web)
	check(t, err)
	defer alice.Close()
	check(t, alice.Login(ctx, client.Login{User: "ALICE", Password: "tulip-1"}))
	check(t, alice.Enter(ctx, markup, "ABC", book.Order{Qty: 200, Price: 9_9000}))
	testmarket.Await(t, "the order", func() bool { return m.OpenOrders(t, 7) == 1 })

	b.resize(1366, 768)
	b.call("Page.navigate", params{"url": "http://" + m.Listen().Web})
	b.await("#symbols", "ABC 10.00 <b>&amp 0.450")
	b.await("#ladder", "10.02 500 Spread 0.02 500 10.00 200 9.90")
	b.fill("user", "alice")
	b.fill("password", "daisy")
	b.click("#login button")
	b.await("#notice", "wrong user or password")
	b.fill("password", "tulip-1")
	b.click("#login button")
	b.await("#orders", markup+" ABC Buy Limit 9.90 200")
	b.click("#orders button")
	b.await("#no-orders", "No open orders")

	b.fill("price", "10.001")
	b.click("#send")
	b.await("#notice", "rejected: put the price on a tick")
	b.click("#asks tr")
	b.await("#send", "Buy 100 ABC at 10.02")
	b.click("#send")
	b.await("#fills", "ABC Buy 10.02 100")
	b.await("#tape", "10.02 100 7/8")
	b.await("#position", "+100")

	// The rest happens on a phone.
	b.resize(360, 740)
	b.click("[value=sell]")
	b.choose("type", "moc")
	b.fill("qty", "300")
	b.await("#deadline", "MOC orders are due by 15:56:00.")
	b.await("#send", "Sell 300 ABC on close")
	b.click("#send")
	b.await("#orders", "ABC Sell MOC – 300")
	check(t, m.SkipTo(ctx, 15*book.Hour+51*book.Minute))
	b.await("#auction", "300 to sell")
	b.await("#near", "10.00")
	if wide := b.evaluate(`[...document.querySelectorAll('html, #bar, .panel, .scroll')].filter(e => e.scrollWidth > e.clientWidth).map(e => e.outerHTML.slice(0, 200)).join()`); wide != "" {
		t.Error("wider than a phone:", wide)
	}

	// The page finds a restarted server by itself, and logs in again.
	c.Listen = m.Listen()
	m.Stop()
	b.await("#link", "Connecting")
	m = testmarket.Start(t, c)
	check(t, m.SkipTo(ctx, 16*book.Hour+book.Second))
	b.await("#auction", "Closed at 10.00")
	b.await("#fills", "16:00:00 ABC Sell 10.00 300")
	b.await("#deadline", "were due by 15:56:00. To start the next day now")
	b.await("#fill-count", "2")
	b.await("#tape", "16:00:00 10.00 300 Call")

	first, err := strconv.ParseUint(b.evaluate(`document.querySelector('#tape tr:last-child').dataset.key`).(string), 10, 64)
	check(t, err)
	_, refusal, err := m.BreakTrade(ctx, admin.TradeID{Match: first}, 'E', "a test")
	if err != nil || refusal != 0 {
		t.Fatal(refusal, err)
	}
	b.await("#fills", "ABC Buy 10.02 100 Broken")
	b.await("#position", "−300")

	// A link logs in, and its password does not stay in the address.
	b.click("#logout")
	b.await("#notice", "Logged out")
	b.evaluate(`location.hash = 'user=BOB&password=tulip-2'`)
	b.await("#user", "BOB")
	b.await("#fills", "ABC Sell 10.02 100")
	if fragment := b.evaluate("location.hash"); fragment != "#sym=ABC" {
		t.Error("the address ends in", fragment)
	}
}
