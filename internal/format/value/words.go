package value

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
)

// Words spells the values of an enumeration, from zero.
type Words[T ~uint8] []string

var (
	Sides        = wordsUpTo(book.NoSide)
	OrderTypes   = wordsUpTo(book.Offset)
	TimesInForce = wordsUpTo(book.OPG)
	Pegs         = wordsUpTo(book.PegMarket)
	Seeks        = wordsUpTo(book.SeekTouch)
	Protections  = wordsUpTo(book.ProtectReprice)
	SelfTrades   = wordsUpTo(book.Suppress)
	CrossTypes   = wordsUpTo(book.ClosingPriceCross)
	TradeKinds   = wordsUpTo(book.CrossTrade)
	Cancellers   = Words[book.Reason]{"owner", "requested", "disconnect", "operator"}
)

// wordsUpTo spells the values from zero to last as they print.
func wordsUpTo[T ~uint8](last T) (words Words[T]) {
	for value := range last + 1 {
		words = append(words, fmt.Sprint(value))
	}
	return words
}

// TradeKindName returns the word for a kind of trade, such as "closing_price".
func TradeKindName(kind book.TradeKind) string { return TradeKinds[kind] }

// Has reports whether a value has a word.
func (w Words[T]) Has(value T) bool { return int(value) < len(w) }

// Parse returns the value of a word, in any case.
func (w Words[T]) Parse(s string) (T, error) {
	i := slices.IndexFunc(w, func(word string) bool { return strings.EqualFold(word, s) })
	if i < 0 {
		return 0, Unknown("value", s, w)
	}
	return T(i), nil
}

// Unknown is the error for a word that is none of the choices. It names the nearest, or else all.
func Unknown(what, word string, choices []string) error {
	return fmt.Errorf("unknown %s %s%s", what, text.Quote(word),
		cmp.Or(text.Suggest(word, choices), "; choose from "+strings.Join(choices, ", ")))
}

// ParseFlag reads yes or no, as people and spreadsheets write them.
func ParseFlag(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "yes", "y", "true", "1", "oui", "vrai":
		return true, nil
	case "no", "n", "false", "0", "non", "faux":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither yes nor no", text.Quote(s))
}
