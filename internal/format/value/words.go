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
	Sides        = Words[book.Side]{"buy", "sell", "none"}
	OrderTypes   = Words[book.OrderType]{"limit", "moc", "loc", "offset"}
	TimesInForce = Words[book.TimeInForce]{"day", "ioc", "fok", "gtc", "gtd", "opg"}
	Pegs         = Words[book.Peg]{"no", "mid", "primary", "improve", "market"}
	Seeks        = Words[book.Seek]{"no", "improve", "touch"}
	Protections  = Words[book.Protection]{"directed", "cancel", "reprice"}
	SelfTrades   = Words[book.SelfTrade]{"no", "newest", "oldest", "decrement", "suppress"}
	CrossTypes   = Words[book.CrossType]{"regular", "internal", "contingent", "derivative", "basis", "vwap", "ccp"}
	TradeKinds   = Words[book.TradeKind]{"continuous", "open", "close", "closing_price", "cross"}
	Cancellers   = Words[book.Reason]{"owner", "requested", "disconnect", "operator"}
)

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
