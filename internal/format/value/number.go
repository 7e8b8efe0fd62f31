// Package value reads and shows the values that every text format shares: prices, quantities, times, dates and the
// words for an order's attributes.
package value

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
)

// unfit stands for a number that its field cannot hold. The market rejects it with that field's reason.
const unfit = -1

// ParsePrice reads a price in dollars, or MKT. A number that is no valid price gives a Price that is not Valid.
func ParsePrice(s string) (book.Price, error) { return ScriptNotation.Price(s) }

// ParseQty reads a number of shares. A number that is no valid quantity gives a Qty that is not Valid.
func ParseQty(s string) (book.Qty, error) { return ScriptNotation.Qty(s) }

// Notation is what a file has shown of its decimal mark. It only matters for a number such as 1,250 or 1.250.
type Notation uint8

const (
	UnknownNotation Notation = iota
	PointNotation
	CommaNotation
	MixedNotation  // both of the above
	ScriptNotation // a point, by definition
)

// Price is ParsePrice in this notation.
func (n Notation) Price(s string) (book.Price, error) {
	if strings.EqualFold(s, "MKT") {
		return book.Market, nil
	}
	units, err := n.Number(withoutCurrency(s), 4)
	if units == 0 || book.Price(units) == book.Market {
		units = unfit
	}
	return book.Price(units), err
}

// Qty is ParseQty in this notation.
func (n Notation) Qty(s string) (book.Qty, error) {
	shares, err := n.Number(s, 0)
	if shares == 0 {
		shares = unfit
	}
	return book.Qty(shares), err
}

// Percent is Number with or without a percent sign.
func (n Notation) Percent(s string, places int) (int32, error) {
	return n.Number(strings.TrimSpace(strings.TrimSuffix(s, "%")), places)
}

var currency = regexp.MustCompile(`(?i)^(-?)(?:(?:C|CA|CAD|US)?\$|CAD)\pZ*|\pZ*(?:\$(?:\pZ*CAD?)?|CAD)$`)

func withoutCurrency(s string) string {
	if bare := strings.TrimPrefix(s, "$"); bare != "" && IsDigit(bare[0]) && IsDigit(bare[len(bare)-1]) {
		return bare
	}
	return currency.ReplaceAllString(s, "$1")
}

// Number returns s times ten to the power of places, or unfit if that is not a whole number that an int32 holds.
func (n Notation) Number(s string, places int) (int32, error) {
	whole, fraction, _ := strings.Cut(s, ".")
	if whole != "" && AllDigits(whole) && AllDigits(fraction) && (len(fraction) != 3 || n == ScriptNotation) {
		return scale(whole, fraction, places), nil
	}

	parts := numberForm.FindStringSubmatch(s)
	if parts == nil {
		return 0, fmt.Errorf("%s is not a number", text.Quote(s))
	}
	sign, digits, power := parts[1], parts[2], parts[3]
	mark := decimalMark(digits)
	if power == "" && eitherWay.MatchString(digits) {
		var settled bool
		mark, settled = n.settle(mark, places > 0)
		if !settled {
			whole, fraction := digits[:len(digits)-4], digits[len(digits)-3:]
			return 0, fmt.Errorf("%s is ambiguous: write %s if the mark separates thousands, or %s if it is a decimal mark",
				text.Quote(s), whole+fraction, digits+"0")
		}
	}
	if mark == "," && n == ScriptNotation {
		return 0, fmt.Errorf("%s is not a number: the decimal mark is a point", text.Quote(s))
	}
	whole, fraction = digits, ""
	if mark != "" {
		whole, fraction, _ = strings.Cut(digits, mark)
	}
	if grouped.MatchString(whole) {
		whole = separator.ReplaceAllString(whole, "")
	}
	if whole+fraction == "" || !AllDigits(whole) || !AllDigits(fraction) {
		return 0, fmt.Errorf("%s is not a number", text.Quote(s))
	}
	exponent, _ := strconv.ParseInt(power, 10, 32) // Zero if absent, and clamped if huge.
	value := scale(whole, fraction, places+int(exponent))
	if value > 0 && sign != "" && sign != "+" {
		value = -value
	}
	return value, nil
}

var (
	numberForm = regexp.MustCompile(`^([-+−]?)([\d.,][\d.,'’_\pZ]*)(?:[eE]([-+]?\d+))?$`)
	eitherWay  = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	grouped    = regexp.MustCompile(`^[1-9]\d{0,2}(\D\d{3})+$`)
	separator  = regexp.MustCompile(`\D`)
)

// decimalMark returns the last point or comma of a number, unless it is repeated and so separates thousands.
func decimalMark(digits string) string {
	last := strings.LastIndexAny(digits, ".,")
	if last < 0 || strings.IndexByte(digits, digits[last]) != last {
		return ""
	}
	return digits[last : last+1]
}

// settle decides a number with one mark and three digits after it: it returns the mark if that is a decimal mark,
// and nothing if it separates thousands. A reading must suit both the file and the field, so "2,000" shares among
// decimal commas is left unsettled: nobody means two shares by it.
func (n Notation) settle(mark string, fractional bool) (decimal string, settled bool) {
	switch {
	case n == PointNotation && mark == ".", n == CommaNotation && mark == ",":
		return mark, fractional
	case n == PointNotation:
		return "", true
	case n == ScriptNotation && mark == ".":
		return mark, true
	case n == ScriptNotation, n == CommaNotation:
		return "", !fractional
	}
	return "", false
}

// NotationOf returns what one price shows of its file's notation.
func NotationOf(price string) Notation {
	digits := withoutCurrency(price)
	mark := decimalMark(digits)
	switch {
	case mark == "", len(digits)-strings.Index(digits, mark) == 4 && eitherWay.MatchString(digits):
		return UnknownNotation
	case mark == ",":
		return CommaNotation
	}
	return PointNotation
}

// scale returns whole.fraction times ten to the power of shift. Its cost follows the digits, whatever the shift.
func scale(whole, fraction string, shift int) int32 {
	var value int64
	kept := len(whole) + shift
	for _, digits := range [...]string{whole, fraction} {
		for i := range len(digits) {
			if kept > 0 {
				value = value*10 + int64(digits[i]-'0')
			}
			if value > math.MaxInt32 || kept <= 0 && digits[i] != '0' {
				return unfit
			}
			kept--
		}
	}
	for ; kept > 0 && value != 0; kept-- {
		value *= 10
		if value > math.MaxInt32 {
			return unfit
		}
	}
	return int32(value)
}

// IsDigit reports whether b is one of 0 to 9.
func IsDigit(b byte) bool { return b-'0' <= 9 }

// AllDigits reports whether s holds nothing but digits, as an empty string does.
func AllDigits(s string) bool {
	for i := range len(s) {
		if !IsDigit(s[i]) {
			return false
		}
	}
	return true
}
