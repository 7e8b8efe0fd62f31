package script

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

func readAll(r *Reader) (commands []market.Command, err error) {
	for {
		c, err := r.Next()
		if err == io.EOF {
			return commands, nil
		} else if err != nil {
			return commands, err
		}
		commands = append(commands, c)
	}
}

func mustRead(t *testing.T, script string, o Options) []market.Command {
	t.Helper()
	commands, err := readAll(NewReader(strings.NewReader(script), o))
	if err != nil {
		t.Fatal(err)
	}
	return commands
}

func TestEveryKeyOfAnOrder(t *testing.T) {
	got := mustRead(t, `symbol ABC prev_close=10
3:00:00 PM SELL id=12 Qty=2,000 price=$10.02 broker = 7 type=LOC tif=gtd expire=2026-12-18 show=100 anon=yes jitney=yes `+
		`post_only=yes no_peg=yes gmf=yes min_qty=300 stop=9.99 peg=mid seek=touch opr=reprice stp=oldest stp_key="a #1" terms=9 # all`, Options{})
	want := market.Command{Time: 15 * book.Hour, Kind: market.Enter, ID: 12, Symbol: 1, Order: book.Order{
		Side: book.Sell, Qty: 2000, Price: 100200, Broker: 7, Type: book.LOC, TIF: book.GTD, Expire: 20261218, Show: 100,
		Flags:  book.Anonymous | book.Jitney | book.PostOnly | book.NoPeg | book.GuaranteedFill,
		MinQty: 300, Stop: 99900, Peg: book.PegMid, Seek: book.SeekTouch, Protection: book.ProtectReprice,
		SelfTrade: book.CancelOldest, Key: book.SelfTradeKey{'a', ' ', '#', '1'}, Terms: 9,
	}}
	if diff := cmp.Diff(want, got[len(got)-2]); diff != "" {
		t.Error(diff)
	}
}

func TestAVerbAboutASymbolTakesItsBareName(t *testing.T) {
	const head = "symbol ABC prev_close=10\nsymbol XYZ prev_close=10\n10:00 "
	for _, line := range []string{"away XYZ bid=9.99", "halt XYZ", "resume XYZ", "book XYZ", "eligible XYZ moc=no", "delist XYZ"} {
		want := mustRead(t, head+strings.Replace(line, "XYZ", "sym=XYZ", 1), Options{})
		if diff := cmp.Diff(want, mustRead(t, head+line, Options{})); diff != "" {
			t.Errorf("%s:\n%s", line, diff)
		}
	}
}

func TestUnreadableLinesNameThePlaceAndTheCause(t *testing.T) {
	const head = "symbol ABC prev_close=10\n10:00 book\n"
	const header = "time,action,id,sym,qty,price,prev_close\n,symbol,,ABC,,,10.00\n"
	for script, want := range map[string]string{
		head + "10:00 byu id=1":                      `f:3: unknown action "byu"; did you mean "buy"?`,
		head + "10:00 buy id=1 prise=10":             `f:3: unknown key "prise"; did you mean "price"?`,
		head + "10:00 buy id=1 qty=ten":              `f:3: qty: "ten" is not a number`,
		head + "10:00 buy id=1 tif=ico":              `f:3: tif: unknown value "ico"; did you mean "ioc"?`,
		head + "10:00 buy id=1 anon=maybe":           `f:3: anon: "maybe" is neither yes nor no`,
		head + "10:00 buy id=1 qty=1 qty=2":          `f:3: qty is given twice`,
		head + "10:00 buy id=1 qty= price=1":         `f:3: "qty=" is not of the form key=value`,
		head + "10:00 buy 100":                       `f:3: "100" is not of the form key=value`,
		head + "10:00 buy qty=100":                   `f:3: buy needs a value for id`,
		head + "10:00 cancel id=1 qty=100":           `f:3: cancel takes no qty`,
		head + "buy id=1":                            `f:3: buy needs a time`,
		head + "10:00":                               `f:3: the action is missing`,
		head + "09:59:59.9 book":                     `f:3: time goes back, from 10:00:00 to 09:59:59.9`,
		head + "symbol XYZ\n10:00 book":              `f:4: book needs a value for sym, as there are 2 symbols`,
		head + "venue tsx\n10:00 book":               `f:3: a venue holds from the start of a day`,
		head + "10:00 buy id=\x1b[2J qty=\x1b[2J":    `f:3: qty: "\x1b[2J" is not a number`,
		head + strings.Repeat("x", maxLine+1):        `f:3: the line is longer than 1 MiB`,
		"10:00 book":                                 `f:1: book needs a symbol`,
		"venue tsxx":                                 `f:1: unknown venue "tsxx"; did you mean "tsx"?`,
		"venue cse freeze=12:00":                     `f:1: the freeze must start inside the imbalance period`,
		"day 2026-12-18\nday 2026-12-18":             `f:2: time goes back`,
		"PK\x03\x04":                                 `f:1: this is not text`,
		header + "10:00,buy,1,,ten,10":               `f:3: cell E3: qty: "ten" is not a number`,
		header + "10:00,buy,1,,2.000,10":             `f:3: cell E3: qty: "2.000" is ambiguous: write 2000 if`,
		header + "10:00,buy,1,,100,10,,5":            `f:3: cell H3: "5" is under no heading`,
		header + "10:00,buy,1,,2,000,10":             `f:3: cell G3: buy takes no prev_close`,
		header + "10:00,buy,\"1,,100\n10:01,book":    `f:3: cell C3: the quotation mark is never closed`,
		header + "10:00,buy,\"a\nb\"\n9:00,book":     `f:5: cell A4: time goes back`,
		"Orders\n\nTime,Action,Prise\n":              `f:3: cell C3: unknown column "Prise"; did you mean "price"?`,
		"time,acton,id,qty\n":                        `f:1: cell B1: unknown column "acton"; did you mean "action"?`,
		"time,action,qty,Quantity\n":                 `f:1: cell D1: a second column for qty`,
		"action,id,qty\n":                            `f:1: the header has no "time" column`,
		"time;action;id;qty;price\n9:31;buy;1;2,000": `f:2: cell D2: qty: "2,000" is ambiguous`,
	} {
		_, err := readAll(NewReader(strings.NewReader(script), Options{Name: "f"}))
		if _, located := errors.AsType[*Error](err); !located || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.100q\n got %v\nwant %s", script, err, want)
		}
	}
}

func TestAFailedReadIsNotTakenForTheEndOfALine(t *testing.T) {
	broken := errors.New("broken")
	source := io.MultiReader(strings.NewReader("symbol A\n10:00 buy id=1 qty=10"), iotest.ErrReader(broken))
	if commands, err := readAll(NewReader(source, Options{})); len(commands) > 0 || !errors.Is(err, broken) {
		t.Errorf("got %v, %v", commands, err)
	}
}

func TestATableAsPeopleSaveItIsTheScript(t *testing.T) {
	want := mustRead(t, `venue tsx close=13:00
day 2026-12-18
symbol ABC prev_close=10.00 moc=yes
09:31:00.25 buy id=B1 qty=2000 price=10.02
12:00:00 cancel id=B1
`, Options{})
	for name, table := range map[string]string{
		"clean": `time,action,id,sym,qty,price,prev_close,moc,close
,venue,,tsx,,,,,13:00
,day,,2026-12-18,,,,,
,symbol,,ABC,,,10.00,yes,
09:31:00.25,buy,B1,ABC,2000,10.02,,,
12:00:00,cancel,B1,ABC,,,,,
`,
		"formatted": "\ufeffClosing day,,\r\n\"Desk 7, \"\"draft\"\"\",,\r\n,,\r\n" +
			" Action , Time ,ID,Symbol,Quantity,Price,Prev Close,MOC,Close,Date,Notes,\r\n" +
			"VENUE,,,TSX,,,,FALSE,1:00 PM\r\nDay,,,,,,,FALSE,,12/18/2026\r\n,,,,\r\n" +
			"Symbol,,,ABC,,,$10.00,TRUE,,,\"two\r\nlines\"\r\n# a \"comment,\"\r\n" +
			"BUY,9:31:00.250 AM, B1 ,, \"2,000\" ,$10.02,,FALSE\r\nCancel,12:00:00 PM,=\"B1\",ABC,,,,FALSE\r\n",
		"Montréal": "sep=;\rCl\xf4ture \x96 Montr\xe9al\rtime;action;id;sym;qty;price;prev_close;moc;close\r" +
			";venue;;tsx;;;;;13 h 00\r;day;;2026-12-18\r;symbol;;ABC;;;10,00 $;VRAI\r" +
			"09:31:00,25;buy;B1;;2\xa0000;10,020\r12:00;cancel;B1;ABC",
		"tabs": "time\taction\tid\tsym\tqty\tprice\tprev_close\tmoc\tclose\n\tvenue\t\ttsx\t\t\t\t\t13:00\n\tday\t\t2026-12-18\n" +
			"\tsymbol\t\tABC\t\t\t10\tyes\n09:31:00.25\tbuy\tB1\t\t2,000\t10.02\n" +
			"time\taction\tid\tsym\tqty\tprice\tprev_close\tmoc\tclose\n12:00\tcancel\tB1\tABC\n",
	} {
		got := mustRead(t, table, Options{Name: name})
		got[len(got)-2].Symbol = 0 // A cancel needs none.
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestSymbolsFromATableComeAfterTheVenue(t *testing.T) {
	r := NewReader(strings.NewReader("venue plain\n10:00 book sym=XYZ"), Options{})
	if err := r.ListSymbols(strings.NewReader("Listed today\nSymbol;Name;Prev Close\nABC;Abc Inc.;0,205\n\nXYZ;Xyz Ltée;10,5\n"), "s"); err != nil {
		t.Fatal(err)
	}
	got, err := readAll(r)
	want := mustRead(t, "venue plain\nsymbol ABC prev_close=0.205\nsymbol XYZ prev_close=10.50\n10:00 book sym=XYZ", Options{})
	if diff := cmp.Diff(want, got); diff != "" || err != nil || got[0].Kind != market.ChangeVenue {
		t.Error(diff, err)
	}
}

func TestTheFreezeSuitsTheCloseAndTheVenue(t *testing.T) {
	for _, c := range []struct{ script, override, want string }{
		{"venue cse freeze=15:56:30", "", "15:56:30"},
		{"venue cse freeze=15:56:30 close=13:00", "", "12:56:30"},
		{"venue cse freeze=12:56:30 close=13:00", "", "12:56:30"},
		{"venue cse freeze=15:56:30\nday 2026-12-24 close=13:00", "tsx", "12:56:30"},
		{"day 2026-12-24 freeze=none\nvenue tsx", "", "none"},
		{"venue cse freeze=15:56:30", "tsx-2019", "none"},
		{"day 2026-12-18 freeze=15:56:30", "plain", "none"},
		{"venue cse imbalance_start=15:00 freeze=15:10 seed=5", "tsx", value.FormatTime(market.TSX().Plan(0, 0, 5).Freeze)},
	} {
		var o Options
		if c.override != "" {
			v, _ := venue.Parse(c.override)
			o.Venue = &v
		}
		if got := value.TimeOrNone(mustRead(t, c.script, o)[1].Day().Freeze); got != c.want {
			t.Errorf("%q under %q: freeze at %s, want %s", c.script, c.override, got, c.want)
		}
	}
}

func TestEachOfManyTermsHasItsOwnCode(t *testing.T) {
	var codes termsCodes
	seen := map[book.Terms]bool{0: true}
	for i := range 255 {
		code, ok := codes.of(fmt.Sprint("delayed delivery ", i))
		if again, _ := codes.of(fmt.Sprint("delayed delivery ", i)); !ok || seen[code] || again != code {
			t.Fatalf("terms %d got code %d, then %d", i, code, again)
		}
		seen[code] = true
	}
	if code, ok := codes.of("one more"); ok {
		t.Errorf("the 256th terms share code %d", code)
	}
}

func TestAClientGoesOnAfterATypo(t *testing.T) {
	keyboard, typist := io.Pipe()
	r := NewReader(keyboard, Options{Client: true})
	go io.WriteString(typist, "byu id=1\n")
	if _, err := r.Next(); err == nil {
		t.Fatal("no error")
	}
	go io.WriteString(typist, "buy id=1 sym=XYZ qty=100 price=10\n")
	if c, err := r.Next(); err != nil || c.Kind != market.Enter || r.Names().Symbol(c.Symbol) != "XYZ" {
		t.Fatalf("got %+v, %v", c, err)
	}
	typist.Close()
	if _, err := r.Next(); err != io.EOF {
		t.Fatalf("got %v, want the end", err)
	}
}
