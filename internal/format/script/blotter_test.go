package script

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func TestABlotterIsTheScript(t *testing.T) {
	plain := Options{Venue: new(market.Plain())}
	want := mustRead(t, `day 2026-12-18
09:31 symbol RY
09:31 buy id=2 qty=100 price=150
13:32 sell id=3 qty=200 price=MKT
day 2026-12-21
09:30 symbol TD
09:30 sell id=4 sym=TD qty=300 price=80.10
`, plain)
	for _, blotter := range []string{
		"Date,Time,Side,Symbol,Quantity,Type,Price\n2026-12-18,09:31:00,Buy,RY,100,Limit,150\n,13:32,Sell,RY,200,Market,\n2026-12-21,9:30,Sell,TD,300,,80.10",
		"Time,B/S,Ticker,Shares,Order Type,Limit Price\n2026-12-18 09:31:00,B,RY,100,LMT,150\n2026-12-18T13:32:00,s,RY,200,MKT,0.00\n20261221-09:30:00,SS,TD,300,LMT,80.10",
		"Timestamp,Side,Symbol,Qty,Price\n2026-12-18T14:31:00Z,B,RY,100,150\n2026-12-19T03:32:00+09:00,S,RY,200,MKT\n2026-12-21 9:30 AM EST,S,TD,300,80.10",
		"Date,Time (UTC),Side,Symbol,Qty,Price (CAD)\n12/18/26,14:31,B,RY,100,150\n,13:32 ET,S,RY,200,MKT\n12/21/26,08:30 US/Central,S,TD,300,80.10",
		"Date;Time;Side;Symbol;Qty;Price\n46374;0,396527778;B;RY;100;150\n46374;46374,56389;S;RY;200;MKT\n46377;0,395833333333333;S;TD;300;80,10",
		",time,side,symbol,qty,price\n0,2026-12-18 09:31:00-05:00,buy,RY,100.0,150.00000000000003\n1,13:32,sell,RY,200.0,MKT\n2,2026-12-21 9:30,sell,TD,300.0,80.09999999999999",
		"Date/Time,Side,Symbol,Qty,Price\n46374.39653,B,RY,100,150\n46374.5638888889,S,RY,200,MKT\n46377.39583,S,TD,300,80.10",
		"Trade Date,Order Time,Exec Time,Account,Security,Symbol,Venue,Side,Filled,Order Qty,Type,Order Type,Price,Limit Price,Stop Price,TIF,Broker,Ccy,Reason,Sleeve\n" +
			"2026-12-18 00:00,09:31,09:40,A1,Royal Bank,RY,TSX,Buy to Cover,0,100,Equity,LMT,149.99,150,0.00,Good for Day,RBC,CAD,rebalance,x\n" +
			"2026-12-18 00:00,13:32,13:32,A1,Royal Bank,RY,CHIX,Sell,200,-200,Equity,Market,150.01,150.01,N/A,DAY,RBC,CAD,,\n" +
			"2026-12-21 00:00,09:30,,A2,TD Bank,TD,,Sell,,(300),Equity,Limit,-,80.10,-,,,CAD,,\nTotal,,,,,,,,200,600",
		"Date,Action,Symbol,Qty,Price\n12/18/2026 9:31 AM,BOT,RY,100,150\n12/18/2026 1:32:00 PM,SLD,RY,200,MKT\n\"Dec 21, 2026, 9:30\",Sell Short,TD,300,80.10",
		"Trade Date;Timestamp;Action;Side;Sym;Qty;Price\n18.12.2026;2026-12-18 09:31;New;B;RY;100;150\n18.12.2026;13 h 32;;S;RY;200;Market\n21.12.2026;9:30;Sell;S;TD;300;80,10",
	} {
		if diff := cmp.Diff(want, mustRead(t, blotter, plain)); diff != "" {
			t.Errorf("%s\n%s", blotter, diff)
		}
	}
}

func TestADoubtfulRowOfABlotterStopsTheRun(t *testing.T) {
	const head = "Date,Time,Action,Side,Symbol,Qty,Type,Price\n2026-12-18,09:31,,B,RY,100,,150\n"
	for row, want := range map[string]string{
		",09:32,buy,S,RY,100,,150":                   `cell D3: the side is sell, but the action is buy`,
		",09:32,,X,RY,100,,150":                      `cell D3: unknown side "X"`,
		",09:32,,B,RY,100,Stop,150":                  `cell G3: a stop order needs its stop price`,
		",09:30,,B,RY,100,,150":                      `cell B3: time goes back, from 09:31:00 to 09:30:00; sort the rows`,
		",09:32,,B,RY,1,250,,":                       `cell F3: the row has more cells than the others`,
		",09:32 IST,,B,RY,100,,150":                  `cell B3: "09:32 IST": "IST" is not the exchange's zone`,
		",09:32 EDT,,B,RY,100,,150":                  `cell B3: "09:32 EDT": "EDT" is not the exchange's zone`,
		"2026-12-21,00:30Z,,B,RY,100,,150":           `cell B3: "00:30Z" is on another day`,
		",46377.5,,B,RY,100,,150":                    `cell B3: "46377.5" could be a spreadsheet's number for a time on 2026-12-21, or the seconds`,
		",0.3972,,B,RY,100,,150":                     `cell B3: "0.3972" is a spreadsheet's number for a time, with too few digits`,
		",0.40,,B,RY,100,,150":                       `cell B3: "0.40" is a spreadsheet's number for a time, with too few digits`,
		",10:05.5,,B,RY,100,,150":                    `cell B3: "10:05.5" has lost its hour`,
		",9.45,,B,RY,100,,150":                       `cell B3: "9.45" is not a time`,
		"26/12/21,09:32,,B,RY,100,,150":              `cell A3: "26/12/21" is ambiguous`,
		",09:32,,B,RY,100,Markt,":                    `cell G3: unknown type "Markt"; did you mean "market"?`,
		",09:32,,B,,100,,150":                        `buy needs a symbol under "Symbol"`,
		"2026-12-17,09:32,,B,RY,100,,150":            `cell A3: time goes back`,
		"01/02/2027,09:32,,B,RY,100,,150":            `cell A3: "01/02/2027" is ambiguous`,
		"2026-12-18,2026-12-21 09:32,,B,RY,100,,150": `cell B3: the row has two dates`,
		",2026-12-18,,B,RY,100,,150":                 `cell B3: buy needs a time`,
	} {
		_, err := readAll(NewReader(strings.NewReader(head+row), Options{Name: "f"}))
		if err == nil || !strings.HasPrefix(err.Error(), "f:3: "+want) {
			t.Errorf("%s\n got %v\nwant %s", row, err, want)
		}
	}
}

func TestATradersOrderTypes(t *testing.T) {
	for cells, keys := range map[string]string{
		"Market on Close,0.00,,":        "type=moc",
		"MOC,10.02,,Day":                "type=moc",
		"Limit on Close,10,,":           "type=loc price=10",
		"MKT,,,At the Close":            "type=moc",
		"LMT,10,,CLS":                   "type=loc price=10",
		"STP,,10.50,":                   "price=MKT stop=10.50",
		"Stop Limit,11,10.50,":          "price=11 stop=10.50",
		"Limit,10,,Good 'til Cancelled": "price=10 tif=gtc",
	} {
		want := mustRead(t, "symbol A prev_close=10\n10:00 buy id=3 qty=100 "+keys, Options{})
		got := mustRead(t, "Time,Side,Sym,Prev Close,Qty,Type,Price,Stop,TIF\n,symbol,A,10\n10:00,B,A,,100,"+cells, Options{})
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s\n%s", cells, diff)
		}
	}
}

func TestTheOrderOfDayAndMonthComesFromTheFile(t *testing.T) {
	for blotter, want := range map[string]book.Date{
		"Date,Side,Sym,Qty\n12/01/2026 10:00,B,A,1\n12/14/2026 10:00,B,A,1": 2026_12_01,
		"Date,Side,Sym,Qty\n12/01/2026 10:00,B,A,1\n14/01/2026 10:00,B,A,1": 2026_01_12,
		"Date (DD/MM/YYYY),Time,Side,Sym,Qty\n12/01/2026,10:00,B,A,1":       2026_01_12,
		"Date (YY/MM/DD),Time,Side,Sym,Qty\n26/12/18,10:00,B,A,1":           2026_12_18,
	} {
		if got := mustRead(t, blotter, Options{})[1].Day().Date; got != want {
			t.Errorf("%s\nstarts on %s, want %s", blotter, got, want)
		}
	}
}

func TestWhatIsIgnoredOrAssumedIsToldOnce(t *testing.T) {
	var told []string
	mustRead(t, `Date,Time,Action,Side,ID,Symbol,Qty,Type,Price,Status,Sleeve,Notes
2026-12-18,14:31Z,New,B,1,RY,100,Market,150,Filled,x,y
2026-12-18,14:32Z,New,B,2,RY,100,Market,151,Cancelled,x,y
2026-12-18,14:33Z,CXL,B,2,RY,100,,,Cancelled,x,y`, Options{Name: "f", Tell: func(notice string) { told = append(told, notice) }})
	want := []string{
		`f:1: these columns have no effect on the orders: "Status", "Sleeve"`,
		`f:2: times are converted to the exchange's zone, America/Toronto, so 14:31:00 Z is 09:31:00`,
		`f:2: a market order has no limit, so its price, "150", has no effect; make the type Limit if it should`,
		`f:3: an order whose status is "Cancelled" is entered like any other, and may trade; delete such rows, or add a row that cancels each at its time`,
		`f:4: "Qty" has no effect in a row that says cancel`,
	}
	if diff := cmp.Diff(want, told); diff != "" {
		t.Error(diff)
	}
}

func TestAColumnThatMayMatterIsNotIgnored(t *testing.T) {
	for blotter, want := range map[string]string{
		"Time,Side,Symbol,Qty,Prise":                                      `f:1: cell E1: unknown column "Prise"; did you mean "price"?`,
		"Time,Side,Symbol,Qty,Display Size":                               `f:1: cell E1: unknown column "Display Size", which may change how an order trades`,
		"Time,Side,Symbol,Qty,AON":                                        `f:1: cell E1: unknown column "AON", which may change how an order trades`,
		"Time,Side,Symbol,Qty,Time Zone":                                  `f:1: cell E1: unknown column "Time Zone"`,
		"Time,Side,Symbol,Qty,Price,Price":                                `f:1: cell F1: a second column for price`,
		"Time,Side,Symbol,Lots,Account":                                   `f:1: the header has no "qty" column`,
		"time,action,sym,qty,colour":                                      `f:1: cell E1: unknown column "colour"; start its heading with "#"`,
		"Time,Side,Symbol,Qty\n14:31Z,B,RY,1":                             `f:2: cell A2: "14:31Z": the time in America/Toronto depends on the date`,
		"Time,Side,Symbol,Qty,Currency\n9:31,B,RY,1,CAD\n9:31,B,RY,1,USD": `f:3: cell E3: "RY" is priced in "USD" here and in "CAD" above`,
	} {
		_, err := readAll(NewReader(strings.NewReader(blotter), Options{Name: "f"}))
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", blotter, err, want)
		}
	}
}

func TestAPriceWithACommaAndNoQuotesStopsTheRun(t *testing.T) {
	for blotter, want := range map[string]string{
		"Time,Side,Symbol,Qty,Price,Account\n9:31,B,A,1,4,\n9:31,B,A,1,$4,250.00,": `f:3: cell E3: the row has more cells`,
		"Time,Action,Symbol,Qty,Price,Notes\n9:31,B,A,1,10,25,\n9:31,B,A,1,10,":    `f:2: cell E2: the row has more cells`,
	} {
		_, err := readAll(NewReader(strings.NewReader(blotter), Options{Name: "f"}))
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", blotter, err, want)
		}
	}
}

func TestARowThatFallsIntoAnIgnoredColumnIsTold(t *testing.T) {
	for _, blotter := range []string{"Account,Time,Side,Symbol,Qty\n\"A,9:31,S,X,100\"", "Notes,Time,Side,Symbol,Qty\n;9:31;S;X;100"} {
		var last string
		mustRead(t, blotter, Options{Name: "f", Tell: func(notice string) { last = notice }})
		if !strings.HasPrefix(last, "f:2: a row of one cell") {
			t.Errorf("%s\nwas told %q", blotter, last)
		}
	}
}

func TestNoTradersHeadingHidesAKey(t *testing.T) {
	for _, key := range columnNames() {
		if got := columnOf(key).key; got != key {
			t.Errorf("the column %s is read as %s", key, got)
		}
	}
}

func TestASheetOnATerminalPassesNoEscapeCode(t *testing.T) {
	names, events := playScript(t, `symbol ABC prev_close=10`+"\n"+`10:00 cross id="\x1b[2J\u009b" qty=100 price=10`)
	var screen strings.Builder
	sheet := NewSheet(&screen, names)
	sheet.OnTerminal = true
	for _, e := range events {
		sheet.Add(&e)
	}
	if err := sheet.Flush(); err != nil || strings.ContainsAny(screen.String(), "\x1b\u009b") || !strings.Contains(screen.String(), `\x1b[2J\u009b`) {
		t.Errorf("got %q, %v", screen.String(), err)
	}
}
