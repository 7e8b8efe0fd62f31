package value

import (
	"encoding/json"
	"fmt"

	"github.com/lastcall/lastcall/book"
)

// FeedPrice is a price as ITCH has it, without a sign. From $214,748.3647 up, a book.Price would take the same bits
// for "market" or for a negative price. Zero is a price that the feed has not given.
type FeedPrice uint32

// Append appends the price in dollars.
func (p FeedPrice) Append(dst []byte) []byte {
	if p < FeedPrice(book.Market) {
		return book.Price(p).Append(dst)
	}
	const dollar = FeedPrice(book.Dollar)
	fraction := book.Price(p % dollar).String() // such as 0.25
	return fmt.Appendf(dst, "%d%s", p/dollar, fraction[1:])
}

// String gives a dash for none.
func (p FeedPrice) String() string {
	if p == 0 {
		return "-"
	}
	return string(p.Append(nil))
}

// MarshalJSON gives a string, or null for none.
func (p FeedPrice) MarshalJSON() ([]byte, error) {
	if p == 0 {
		return []byte("null"), nil
	}
	return json.Marshal(p.String())
}
