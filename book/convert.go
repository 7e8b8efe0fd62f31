package book

import (
	"errors"
	"fmt"
	"math/big"
	"strings"
)

// Arithmetic on a Price or a Qty wraps around in silence, as on any int32, and the result may look valid. These
// functions return an error for what does not fit, and never round.

// priceDecimals is the number of decimal places of a Price.
const priceDecimals = 4

var (
	errNotANumber = errors.New("it must be digits with at most one decimal point")
	errPriceRange = fmt.Errorf("it must be from %v to %v", Price(1), MaxPrice)
	errPriceUnit  = fmt.Errorf("it has more than %d decimal places", priceDecimals)
	errQtyRange   = fmt.Errorf("it must be from 1 to %d", MaxQty)
	errQtyUnit    = errors.New("it is not a whole number")
)

// NewPrice returns n times a unit, such as Dollar or Cent, or an error if that is not a valid price.
func NewPrice(n int64, unit Price) (Price, error) {
	if !unit.Valid() || n < 1 || n > int64(MaxPrice/unit) {
		return NoPrice, fmt.Errorf("a price of %d times %v: %w", n, unit, errPriceRange)
	}
	return Price(n) * unit, nil
}

// NewQty returns n as a quantity, or an error if no order may have that size.
func NewQty(n int64) (Qty, error) {
	if n < 1 || n > int64(MaxQty) {
		return 0, fmt.Errorf("a quantity of %d: %w", n, errQtyRange)
	}
	return Qty(n), nil
}

// ParsePrice reads a valid price in dollars, such as "10.05", or "MKT" for Market.
func ParsePrice(s string) (Price, error) {
	if s == Market.String() {
		return Market, nil
	}
	units, err := priceMeasure.parse(s)
	return Price(units), err
}

// ParseQty reads a valid quantity, such as "500".
func ParseQty(s string) (Qty, error) {
	shares, err := qtyMeasure.parse(s)
	return Qty(shares), err
}

// Decimal is a number whose value is Coefficient times ten to the power of Exponent. The Decimal type of
// github.com/shopspring/decimal satisfies this interface.
type Decimal interface {
	Coefficient() *big.Int
	Exponent() int32
}

// PriceFromDecimal returns the valid price of so many dollars, or an error.
func PriceFromDecimal(d Decimal) (Price, error) {
	units, err := priceMeasure.fromDecimal(d)
	return Price(units), err
}

// QtyFromDecimal returns the valid quantity of so many shares, or an error.
func QtyFromDecimal(d Decimal) (Qty, error) {
	shares, err := qtyMeasure.fromDecimal(d)
	return Qty(shares), err
}

// Decimal returns a valid price in dollars, in the form that decimal.New takes.
func (p Price) Decimal() (coefficient int64, exponent int32) { return int64(p), -priceDecimals }

// measure is what differs between reading a price and reading a quantity.
type measure struct {
	name              string
	decimals          int64
	most              int64 // units
	errRange, errUnit error
}

var (
	priceMeasure = measure{"price", priceDecimals, int64(MaxPrice), errPriceRange, errPriceUnit}
	qtyMeasure   = measure{"quantity", 0, int64(MaxQty), errQtyRange, errQtyUnit}
)

func (m *measure) parse(s string) (int32, error) {
	whole, fraction, _ := strings.Cut(s, ".")
	units, err := m.units(whole+fraction, -int64(len(fraction)))
	if strings.HasPrefix(fraction, "-") {
		err = errNotANumber
	}
	if err != nil {
		return 0, fmt.Errorf("the %s %.40q: %w", m.name, s, err)
	}
	return units, nil
}

func (m *measure) fromDecimal(d Decimal) (int32, error) {
	digits := d.Coefficient().String()
	units, err := m.units(digits, int64(d.Exponent()))
	if err != nil {
		return 0, fmt.Errorf("the %s %.40se%d: %w", m.name, digits, d.Exponent(), err)
	}
	return units, nil
}

// units returns the number of units in digits times ten to the power of exponent.
func (m *measure) units(digits string, exponent int64) (int32, error) {
	digits, negative := strings.CutPrefix(digits, "-")
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return 0, errNotANumber
	}
	significant := strings.TrimRight(digits, "0")
	if negative || significant == "" {
		return 0, m.errRange
	}
	zeros := exponent + m.decimals + int64(len(digits)-len(significant))
	if zeros < 0 {
		return 0, m.errUnit
	}
	var units int64
	for k := int64(0); k < int64(len(significant))+zeros; k++ {
		units *= 10
		if k < int64(len(significant)) {
			units += int64(significant[k] - '0')
		}
		if units > m.most {
			return 0, m.errRange
		}
	}
	return int32(units), nil
}
