package value

import (
	"crypto/sha256"

	"github.com/lastcall/lastcall/book"
)

// SelfTradeKey returns a key's own bytes or, for a long one, a digest that starts with a byte that no text has.
func SelfTradeKey(s string) (key book.SelfTradeKey) {
	if copy(key[:], s) < len(s) {
		digest := sha256.Sum256([]byte(s))
		key = book.SelfTradeKey(digest[:])
		key[0] = 0xff
	}
	return key
}
