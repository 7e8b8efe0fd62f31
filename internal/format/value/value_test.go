package value

import (
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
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
		notation Notation
		s        string
		qty      book.Qty
		price    book.Price
	}{
		{PointNotation, "2,000", 2000, 2000_0000},
		{PointNotation, "2.000", refused, 2_0000},
		{CommaNotation, "2,000", refused, 2_0000},
		{CommaNotation, "2.000", 2000, refused},
		{UnknownNotation, "2,000", refused, refused},
		{MixedNotation, "2.000", refused, refused},
		{ScriptNotation, "2,000", 2000, refused},
		{ScriptNotation, "2.000", 2, 2_0000},
		{UnknownNotation, "2\u202f000", 2000, 2000_0000},
		{UnknownNotation, "2.000,00", 2000, 2000_0000},
		{UnknownNotation, "2,000.00", 2000, 2000_0000},
		{UnknownNotation, "2,000,000", 2_000_000, unfit},
		{UnknownNotation, "0,205", unfit, 2050},
		{PointNotation, "10,02", unfit, 10_0200},
	} {
		if got, err := c.notation.Qty(c.s); err == nil && got != c.qty || (err != nil) != (c.qty == refused) {
			t.Errorf("%+v: quantity %d, %v", c, got, err)
		}
		if got, err := c.notation.Price(c.s); err == nil && got != c.price || (err != nil) != (c.price == refused) {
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
