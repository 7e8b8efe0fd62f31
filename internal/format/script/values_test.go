package script

import (
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func TestPrices(t *testing.T) {
	for s, want := range map[string]book.Price{
		"10": 100000, "10.02": 100200, "10.005": 100050, ".5": 5000, "10.": 100000, "+10.02": 100200, "10.020000": 100200,
		"$10.02": 100200, "C$ 1,250.50": 12505000, "10.02 $": 100200, "1.002E+01": 100200, "mkt": book.Market,
		"199999.99": book.MaxPrice, "-10.02": -100200, "-$10.02": -100200,
		"0": unfit, "0.00": unfit, "10.00001": unfit, "214748.3647": unfit, "429506.7296": unfit,
		"1e999999999999999999999": unfit, "1e-999999999999999999999": unfit, "0e999999999": unfit,
		strings.Repeat("9", 100_000): unfit,
	} {
		if got, err := ParsePrice(s); got != want || err != nil {
			t.Errorf("ParsePrice(%.30q) = %d, %v, want %d", s, got, err, want)
		}
	}
	for _, s := range []string{"", ".", "-", "$", "ten", "NaN", "Inf", "0x10", "1.2.3", "10,02", "1,250", "1e", "e5", "--1", "1,23.4", "１０"} {
		if got, err := ParsePrice(s); err == nil {
			t.Errorf("ParsePrice(%q) = %d, want an error", s, got)
		}
	}
}

func TestAMarkBeforeThreeDigitsIsNeverGuessed(t *testing.T) {
	const refused = 0
	for _, c := range []struct {
		notation notation
		s        string
		qty      book.Qty
		price    book.Price
	}{
		{pointNotation, "2,000", 2000, 2000_0000},
		{pointNotation, "2.000", refused, 2_0000},
		{commaNotation, "2,000", refused, 2_0000},
		{commaNotation, "2.000", 2000, refused},
		{unknownNotation, "2,000", refused, refused},
		{mixedNotation, "2.000", refused, refused},
		{scriptNotation, "2,000", 2000, refused},
		{scriptNotation, "2.000", 2, 2_0000},
		{unknownNotation, "2\u202f000", 2000, 2000_0000},
		{unknownNotation, "2.000,00", 2000, 2000_0000},
		{unknownNotation, "2,000.00", 2000, 2000_0000},
		{unknownNotation, "2,000,000", 2_000_000, unfit},
		{unknownNotation, "0,205", unfit, 2050},
		{pointNotation, "10,02", unfit, 10_0200},
	} {
		if got, err := c.notation.qty(c.s); err == nil && got != c.qty || (err != nil) != (c.qty == refused) {
			t.Errorf("%+v: quantity %d, %v", c, got, err)
		}
		if got, err := c.notation.price(c.s); err == nil && got != c.price || (err != nil) != (c.price == refused) {
			t.Errorf("%+v: price %d, %v", c, got, err)
		}
	}
}

func TestTimes(t *testing.T) {
	for s, want := range map[string]string{
		"09:31": "09:31:00", "9:31:00": "09:31:00", "09:31:00.250": "09:31:00.25", "09:31:00,250": "09:31:00.25",
		"23:59:59.999999999": "23:59:59.999999999", "09:31:00.1234567890": "09:31:00.123456789",
		"3:00:00 PM": "15:00:00", "03:00:00\u202fp.m.": "15:00:00", "12:00 AM": "00:00:00", "12:30pm": "12:30:00",
		"15 h 45": "15:45:00", "15 h 45 min 10 s": "15:45:10",
		"": "", "24:00:00": "", "09:60:00": "", "09:31:60": "", "13:00 PM": "", "0931": "", "09:31.5": "", "0.3965": "",
		"09:31:00.0000000001": "", "-9:31:00": "", "09:31:0x": "",
	} {
		got, err := ParseTime(s)
		if (err != nil) != (want == "") || err == nil && FormatTime(got) != want {
			t.Errorf("ParseTime(%q) = %s, %v, want %q", s, got, err, want)
		}
	}
}

func TestDates(t *testing.T) {
	for s, want := range map[string]book.Date{
		"2026-12-18": 20261218, "2026/1/2": 20260102, "20261218": 20261218, "12/18/2026": 20261218, "18/12/2026": 20261218,
		"18-Dec-26": 20261218, "5/5/2026": 20260505, "01/02/2026": 0, "2026-02-30": 0, "0000-01-01": 0, "46374": 0,
	} {
		if got, err := ParseDate(s); got != want || (err != nil) != (want == 0) {
			t.Errorf("ParseDate(%q) = %s, %v, want %s", s, got, err, want)
		}
	}
}

func TestEveryVenueParameterCanBeOverridden(t *testing.T) {
	got, err := ParseVenue("cse imbalance_start=15:30 imbalance_every=2.5s freeze_from=15:40 freeze_to=15:45:00.5 centre=last_sale " +
		"trigger=1.25% penny_trigger=2 trigger_ticks=7 bound=8 penny_bound=9 allocation=a3 passive_pegs=yes " +
		"cancel_in_extension=yes offset_orders=yes needs_market_maker=no")
	want := market.Venue{
		ImbalanceStart: 930 * book.Minute, ImbalanceEvery: 2500 * millisecond,
		FreezeFrom: 940 * book.Minute, FreezeTo: 945*book.Minute + 500*millisecond, TriggerOnLastSale: true,
		Trigger: 125, PennyTrigger: 200, TriggerTicks: 7, Bound: 800, PennyBound: 900,
		PriceBeforeBroker: true, PassivePegs: true, CancelInExtension: true, OffsetOrders: true,
	}
	if got != want || err != nil {
		t.Fatalf("got %+v, %v", got, err)
	}
	for _, v := range []market.Venue{want, market.CSE(), market.TSXV(), market.TSX2019(), market.Plain()} {
		if back, err := ParseVenue(FormatVenue(v)); back != v || err != nil {
			t.Errorf("%s reads back as %+v, %v", FormatVenue(v), back, err)
		}
	}
	for _, s := range []string{"nyse", "cse triger=3", "cse trigger=101", "cse trigger=0.001", "cse imbalance_every=0", "plain bound=1"} {
		if _, err := ParseVenue(s); err == nil {
			t.Errorf("ParseVenue(%q) gave no error", s)
		}
	}
}

func TestDifferentIDsGetDifferentNumbers(t *testing.T) {
	var names Names
	seen := map[book.OrderID]string{}
	for _, id := range []string{
		"0", "00", "7", "07", "+7", "B1", "b1", "1234567", "ABCDEFG", "ABCDEFGH", "A\x00", "\x00A", "A", "clôture",
		"18302628885633695743", "18302628885633695744", "18446744073709551616", strings.Repeat("x", 5000),
	} {
		number := names.OrderID(id)
		if other, taken := seen[number]; taken || names.ID(number) != id || names.OrderID(id) != number {
			t.Errorf("%.20q is %d, which reads %.20q and was %.20q", id, number, names.ID(number), other)
		}
		seen[number] = id
	}
	if SelfTradeKey("desk-number-1") == SelfTradeKey("desk-number-2") {
		t.Error("long self-trade keys with one beginning are taken for the same")
	}
}
