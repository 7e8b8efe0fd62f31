package value

import (
	"strconv"

	"github.com/lastcall/lastcall/book"
)

// PriceOrDash gives a price, or a dash for none.
func PriceOrDash(p book.Price) string {
	if p == book.NoPrice {
		return "-"
	}
	return p.String()
}

type integer interface {
	~int | ~int32 | ~int64 | ~uint64
}

// Counted gives a count with its noun, such as "1 trade" or "1,200 trades".
func Counted[T integer](count T, thing string) string {
	if count != 1 {
		thing += "s"
	}
	return Grouped(count) + " " + thing
}

// Grouped gives a count with commas between its thousands.
func Grouped[T integer](count T) string { return string(AppendGrouped(nil, int64(count))) }

// AppendGrouped appends what Grouped gives.
func AppendGrouped(dst []byte, count int64) []byte {
	if count < 1000 {
		return strconv.AppendInt(dst, count, 10)
	}
	rest := count % 1000
	return append(AppendGrouped(dst, count/1000), ',', byte('0'+rest/100), byte('0'+rest/10%10), byte('0'+rest%10))
}
