package script

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/market"
)

const oneOrder = "symbol ABC prev_close=10\n09:31 buy id=B qty=100 price=10\n"

func TestTitlesAndCommentsAreNotTakenForAHeader(t *testing.T) {
	const asTable = "time,action,id,sym,qty,price,prev_close\n,symbol,,ABC,,,10\n9:31,buy,B,ABC,100,10,\n"
	for _, file := range []string{
		"#fields: id, time, side, size\n" + oneOrder,
		"venue cse # has stock, size, limit, duration\n" + oneOrder,
		"Date:,2026-12-18,Side:,both\n" + asTable,
		"Date,Action\n2026-12-18,a test\n\n" + asTable,
		"#," + strings.ReplaceAll(asTable, "\n", "\n,"),
	} {
		for _, o := range []Options{{}, {Client: true}, {Name: "f.csv"}} {
			if o.Client && strings.HasPrefix(file, "Date") { // At a prompt, the first line decides.
				continue
			}
			if diff := cmp.Diff(mustRead(t, oneOrder, o), mustRead(t, file, o)); diff != "" {
				t.Errorf("%+v: %s\n%s", o, file, diff)
			}
		}
	}
}

func TestATitleAboveAListOfSymbols(t *testing.T) {
	r := NewReader(strings.NewReader(""), Options{})
	if err := r.ListSymbols(strings.NewReader("Stock,\nsym,prev_close\nABC,10\n"), "f"); err != nil || r.Names().Symbol(1) != "ABC" {
		t.Errorf("listed %q: %v", r.Names().Symbol(1), err)
	}
}

func TestATableThatListsASymbolLateKeepsItsOwnListing(t *testing.T) {
	plain := Options{Venue: new(market.Plain())}
	want := mustRead(t, "09:30 buy id=A sym=ABC qty=1 price=10\n09:31 symbol ABC tick=0.05", plain)
	got := mustRead(t, "time,action,id,sym,qty,price,tick\n9:30,buy,A,ABC,1,10,\n9:31,symbol,,ABC,,,0.05", plain)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
