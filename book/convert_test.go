package book_test

import (
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/lastcall/lastcall/book"
)

func TestParsePrice(t *testing.T) {
	for text, want := range map[string]book.Price{
		"10.05": 100_500, "0.0001": 1, ".5": 5000, "7.": 70_000, "007": 70_000, "1.230000": 12_300,
		"199999.99": book.MaxPrice, "MKT": book.Market,
	} {
		if got, err := book.ParsePrice(text); got != want || err != nil {
			t.Errorf("%q gives %d and %v, want %d", text, got, err, want)
		}
	}
	for cause, texts := range map[string][]string{
		"digits":                   {"", ".", "-", ".-5", "1,000", "1.2.3", "$5", " 5", "1e3", "+1", "NaN", "１"},
		"from 0.0001 to 199999.99": {"0", "0.00000", "-1", "450000", "199999.9901", "214748.3647", strings.Repeat("9", 1e6)},
		"more than 4 decimal":      {"1.00001", "0.00005"},
	} {
		for _, text := range texts {
			got, err := book.ParsePrice(text)
			if got != book.NoPrice || err == nil || !strings.Contains(err.Error(), cause) || len(err.Error()) > 120 {
				t.Errorf("%.20q gives %d and %.200v, want an error with %q", text, got, err, cause)
			}
		}
	}
}

func TestConstructorsRefuseWhatWouldWrap(t *testing.T) {
	for _, c := range []struct {
		n          int64
		unit, want book.Price
	}{
		{1005, book.Cent, 100_500}, {199_999, book.Dollar, 1_999_990_000}, {int64(book.MaxPrice), 1, book.MaxPrice},
		{200_000, book.Dollar, 0}, {450_000, book.Dollar, 0}, {1<<32 + 1, 1, 0}, {math.MaxInt64, book.Cent, 0},
		{0, book.Cent, 0}, {-1, -book.Cent, 0}, {1, 0, 0}, {1, book.Market, 0},
	} {
		if got, err := book.NewPrice(c.n, c.unit); got != c.want || (err == nil) != (c.want != 0) {
			t.Errorf("%d times %v gives %v and %v", c.n, c.unit, got, err)
		}
	}
	for n, want := range map[int64]book.Qty{1: 1, 999_999_999: book.MaxQty, 1e9: 0, 1<<32 + 100: 0, 0: 0, -1: 0} {
		if got, err := book.NewQty(n); got != want || (err == nil) != (want != 0) {
			t.Errorf("a quantity of %d gives %d and %v", n, got, err)
		}
	}
	for _, d := range []decimal.Decimal{decimal.New(1, math.MaxInt32), decimal.New(1, math.MinInt32), decimal.New(0, math.MaxInt32), {}} {
		if got, err := book.PriceFromDecimal(d); err == nil {
			t.Errorf("an exponent of %d gives %v", d.Exponent(), got)
		}
	}
}

// FuzzConversions holds the parsers and the conversions to the arithmetic of package decimal.
func FuzzConversions(f *testing.F) {
	for _, text := range []string{"10.05", "500", "500.0", "0.00001", "-3", "199999.99", "200000", "999999999", "1000000000"} {
		f.Add(text)
	}
	number := regexp.MustCompile(`^-?\d+(\.\d+)?$`)
	f.Fuzz(func(t *testing.T, text string) {
		price, priceErr := book.ParsePrice(text)
		qty, qtyErr := book.ParseQty(text)
		if !number.MatchString(text) {
			return
		}
		d := decimal.RequireFromString(text)
		fits := func(units decimal.Decimal, most int64) bool {
			return units.IsInteger() && units.IsPositive() && units.LessThanOrEqual(decimal.NewFromInt(most))
		}
		if (priceErr == nil) != fits(d.Shift(4), int64(book.MaxPrice)) || priceErr == nil && !decimal.New(price.Decimal()).Equal(d) {
			t.Errorf("the price %s gives %v and %v", text, price, priceErr)
		}
		if (qtyErr == nil) != fits(d, int64(book.MaxQty)) || qtyErr == nil && int64(qty) != d.IntPart() {
			t.Errorf("the quantity %s gives %v and %v", text, qty, qtyErr)
		}
		if got, err := book.PriceFromDecimal(d); got != price || (err == nil) != (priceErr == nil) {
			t.Errorf("the decimal %s gives the price %v and %v", text, got, err)
		}
		if got, err := book.QtyFromDecimal(d); got != qty || (err == nil) != (qtyErr == nil) {
			t.Errorf("the decimal %s gives the quantity %v and %v", text, got, err)
		}
	})
}
