package market_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// answers plays commands on a plain market with one symbol, and describes the first event of each.
func answers(t *testing.T, rules market.RulesVersion, commands ...market.Command) string {
	m, err := market.New(market.Config{Venue: market.Plain(), MaxOrders: 100})
	if err != nil {
		t.Fatal(err)
	}
	m.Apply(new(market.UseRules(rules)), nil)
	m.Apply(new(market.ListSymbol(0, 1, market.Listing{Name: market.NameOf("ABC")})), nil)
	m.Apply(new(market.AdvanceTo(1)), nil)
	var all []string
	for _, c := range commands {
		answer := "none"
		if events := m.Apply(&c, nil); len(events) > 0 {
			e := events[0]
			answer = strings.TrimSpace(fmt.Sprint(e.Kind, e.ID, e.Qty, e.Price, e.Reason))
		}
		all = append(all, answer)
	}
	return strings.Join(all, "; ")
}

func TestTheConstructors(t *testing.T) {
	o := book.Order{Qty: 100, Price: book.Dollar}
	got := answers(t, market.LatestRules,
		market.EnterOrder(1, 1, 7, o), market.AmendOrder(2, 7, 2*book.Dollar, 300), market.CancelOrder(3, 7),
		market.EnterCross(4, 1, 8, o), market.HaltSymbol(5, 1), market.ResumeSymbol(6, 1), market.ResumeSymbol(7, 1), market.AdvanceTo(8))
	want := "accepted 7 100 1.00; amended 7 300 2.00; cancelled 7 300 2.00 requested; " +
		"accepted 8 100 1.00; done 0 0 0.00; done 0 0 0.00; rejected 0 0 0.00 not_halted; none"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestOnlyRules1IgnoreTheOrderOfATickAndLeaveOutACancelsPrice(t *testing.T) {
	o := book.Order{Qty: 100, Price: book.Dollar}
	for rules, want := range map[market.RulesVersion]string{
		market.Rules1: "none; none; accepted 7 100 1.00; cancelled 7 100 0.00 requested",
		market.Rules2: "rejected 0 0 0.00 missing_kind; rejected 7 0 0.00 missing_kind; accepted 7 100 1.00; cancelled 7 100 1.00 requested",
	} {
		got := answers(t, rules, market.Command{Symbol: 1, Order: o}, market.Command{ID: 7}, market.EnterOrder(1, 1, 7, o), market.CancelOrder(1, 7))
		if got != want {
			t.Errorf("under version %d:\ngot  %s\nwant %s", rules, got, want)
		}
	}
}
