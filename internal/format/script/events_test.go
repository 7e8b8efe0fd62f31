package script

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// checkPrinted holds an event's JSON to be valid, and both its forms to be one line that cannot drive a terminal.
func checkPrinted(t *testing.T, names *Names, e *market.Event) {
	object := names.AppendJSON(nil, e)
	if len(object) > 0 && !json.Valid(object) {
		t.Fatalf("not JSON: %s", object)
	}
	for _, line := range []string{string(object), string(names.AppendProse(nil, e))} {
		if strings.ContainsFunc(strings.TrimSuffix(line, "\n"), func(r rune) bool { return r < ' ' }) {
			t.Fatalf("a control character in %q", line)
		}
	}
}

func playScript(t *testing.T, script string) (*Names, []market.Event) {
	t.Helper()
	r := NewReader(strings.NewReader(script), Options{})
	commands, err := readAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return r.Names(), eventsOf(t, commands)
}

func TestWellFormedCommandsPastALimitAreRejectedAndTheRunGoesOn(t *testing.T) {
	for command, want := range map[string]book.Reason{
		"buy id=1 qty=0 price=10":                           book.BadQty,
		"buy id=1 qty=-100 price=10":                        book.BadQty,
		"buy id=1 qty=100.5 price=10":                       book.BadQty,
		"buy id=1 qty=4294967396 price=10":                  book.BadQty,
		"buy id=1 qty=1e999999999999 price=10":              book.BadQty,
		"buy id=1 price=10":                                 book.BadQty,
		"buy id=1 qty=100":                                  book.MissingPrice,
		"buy id=1 qty=100 price=0":                          book.BadPrice,
		"buy id=1 qty=100 price=-10":                        book.BadPrice,
		"buy id=1 qty=100 price=200000":                     book.BadPrice,
		"buy id=1 qty=100 price=214748.3647":                book.BadPrice,
		"buy id=1 qty=100 price=10.00001":                   book.BadPrice,
		"buy id=1 qty=100 price=10.001":                     book.OffTick,
		"buy id=1 qty=100 price=10 broker=65543":            book.BadBroker,
		"buy id=1 qty=100 price=10 broker=-7":               book.BadBroker,
		"buy id=1 qty=100 price=10 show=-100":               book.BadShow,
		"buy id=1 qty=100 price=10 show=0 min_qty=0":        book.BadMinQty,
		"buy id=1 qty=100 price=10 stop=0":                  book.BadStop,
		"buy id=1 qty=100 price=10 sym=XYZ":                 book.UnknownSymbol,
		"amend id=LIVE qty=0":                               book.BadQty,
		"amend id=LIVE price=0":                             book.BadPrice,
		"cancel id=NOBODY":                                  book.UnknownOrder,
		"halt sym=XYZ":                                      book.UnknownSymbol,
		"symbol ABC prev_close=10":                          book.DuplicateSymbol,
		"symbol NINECHARS prev_close=10":                    book.BadSymbolName,
		"symbol XYZ prev_close=10 participation=4294967297": book.BadListing,
	} {
		_, events := playScript(t, "symbol ABC prev_close=10\n10:00 buy id=LIVE qty=100 price=9\n10:01 "+command+"\n10:02 cancel id=LIVE")
		var got []book.Reason
		for _, e := range events {
			if e.Kind == book.Rejected || e.Kind == book.Cancelled {
				got = append(got, e.Reason)
			}
		}
		if !slices.Equal(got, []book.Reason{want, book.Requested}) {
			t.Errorf("%s: got %v, want %v and then the cancel", command, got, want)
		}
	}
}

func TestEachEventAsJSON(t *testing.T) {
	names, events := playScript(t, `day 2026-12-18
venue cse imbalance_every=600
symbol ABC prev_close=10 moc=yes market_maker=99
10:00:00.5 sell id=S qty=1000 price=10.50 show=100
10:01 amend id=S qty=900
10:02 buy id="a \"b\"\n" qty=50 price=MKT
10:03 halt sym=XYZ
15:00 buy id=M qty=100 type=moc
15:01 book`)
	var all []byte
	for _, e := range events {
		checkPrinted(t, names, &e)
		all = names.AppendJSON(all, &e)
	}
	for _, want := range []string{
		`{"time":"07:00:00.000000000","event":"day","date":"2026-12-18"}`,
		`{"time":"07:00:00.000000000","event":"state","sym":"ABC","state":"pre_open"}`,
		`{"time":"10:00:00.500000000","event":"accepted","id":"S"}`,
		`{"time":"10:01:00.000000000","event":"amended","id":"S"}`,
		`{"time":"10:02:00.000000000","event":"trade","sym":"ABC","price":"10.50","qty":50,"buy":"a \"b\"\n","sell":"MM","active":"buy","kind":"continuous","public":true,"market_maker":"sell"}`,
		`{"time":"10:03:00.000000000","event":"rejected","id":"XYZ","reason":"unknown_symbol","message":"` + book.UnknownSymbol.Message() + `"}`,
		`{"time":"15:01:00.000000000","event":"resting","sym":"ABC","id":"S","side":"sell","price":"10.50","qty":900,"shown":100}`,
		`{"time":"15:01:00.000000000","event":"resting","sym":"ABC","id":"M","side":"buy","price":null,"qty":100,"shown":0}`,
		`{"time":"15:50:00.000000000","event":"imbalance","sym":"ABC","reference":"10.00","side":"buy","qty":100,"paired":0,"market_side":"buy","market_qty":100,"near":"10.50","far":null,"variation":"5.00"}`,
		`{"time":"16:00:00.000000000","event":"extension","sym":"ABC","reference":"10.00","side":"buy","qty":100,"vwap":null}`,
		`{"time":"16:10:00.000000000","event":"close","sym":"ABC","price":"10.50","volume":100}`,
		`{"time":"17:00:00.000000000","event":"cancelled","id":"S","qty":800,"reason":"expired"}`,
	} {
		if !strings.Contains(string(all), want+"\n") {
			t.Errorf("no line %s in\n%s", want, all)
		}
	}
}

func TestPrintingAnOrdersEventsAllocatesNothing(t *testing.T) {
	names, events := playScript(t, "symbol ABC prev_close=10\n10:00 buy id=B1 qty=100 price=10\n10:00 sell id=a-long-id qty=200 price=10")
	line := make([]byte, 0, 1024)
	if allocations := testing.AllocsPerRun(10, func() {
		for i := range events {
			names.AppendJSON(line, &events[i])
		}
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestNoCellOfASheetStartsAFormula(t *testing.T) {
	for id, want := range map[string]string{
		"B-1": "B-1", "=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@A1": "'@A1", "\t=1": "'\t'=1", "x;=1": "x;'=1", `a,"b"`: `a,"b"`,
	} {
		names, events := playScript(t, fmt.Sprintf("symbol sym==A prev_close=10\n10:00 cross id=%q qty=100 price=10", id))
		var file strings.Builder
		sheet := NewSheet(&file, names)
		for _, e := range events {
			sheet.Add(&e)
		}
		if err := sheet.Flush(); err != nil {
			t.Fatal(err)
		}
		got, err := csv.NewReader(strings.NewReader(file.String())).ReadAll()
		if diff := cmp.Diff([][]string{
			{"date", "time", "event", "sym", "price", "qty", "buy", "sell", "active", "kind", "public"},
			{"", "10:00:00.000000000", "trade", "'=A", "10.00", "100", want, want, "none", "cross", "yes"},
			{"", "16:00:00.000000000", "close", "'=A", "10.00", "0", "", "", "", "", ""},
		}, got); diff != "" || err != nil {
			t.Error(diff, err)
		}
	}
}

func readManual(t *testing.T, name string) string {
	t.Helper()
	page, err := os.ReadFile("../../../docs/reference/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestTheManualHasEveryVerbAndKey(t *testing.T) {
	page := readManual(t, "scripts.md") + readManual(t, "venue-files.md")
	for _, v := range verbs {
		for _, word := range append(v.keyNames(), v.name) {
			if !regexp.MustCompile("`" + word + "[` =]").MatchString(page) {
				t.Errorf("the manual lacks %s of %s", word, v.name)
			}
		}
	}
}
