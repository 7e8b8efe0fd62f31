package script

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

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
		",09:32,,B,RY,100,Market,150":                `cell H3: a market order has no price`,
		",09:32,,B,RY,100,Markt,":                    `cell G3: unknown type "Markt"; did you mean "market"?`,
		",09:32,,B,,100,,150":                        `buy needs a symbol under "Symbol"`,
		"2026-12-17,09:32,,B,RY,100,,150":            `cell A3: time goes back`,
		"01/02/2027,09:32,,B,RY,100,,150":            `cell A3: "01/02/2027" is ambiguous`,
		"2026-12-18,2026-12-21 09:32,,B,RY,100,,150": `cell B3: the row has two dates`,
		",2026-12-18T09:32:00Z,,B,RY,100,,150":       `cell B3: "09:32:00Z" is not a time`,
		",2026-12-18,,B,RY,100,,150":                 `cell B3: buy needs a time`,
	} {
		_, err := readAll(NewReader(strings.NewReader(head+row), Options{Name: "f"}))
		if err == nil || !strings.HasPrefix(err.Error(), "f:3: "+want) {
			t.Errorf("%s\n got %v\nwant %s", row, err, want)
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
