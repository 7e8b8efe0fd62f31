package script

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
)

// words spells the values of an enumeration, from zero.
type words[T ~uint8] []string

var (
	sides        = words[book.Side]{"buy", "sell", "none"}
	orderTypes   = words[book.OrderType]{"limit", "moc", "loc", "offset"}
	timesInForce = words[book.TimeInForce]{"day", "ioc", "fok", "gtc", "gtd", "opg"}
	pegs         = words[book.Peg]{"no", "mid", "primary", "improve", "market"}
	seeks        = words[book.Seek]{"no", "improve", "touch"}
	protections  = words[book.Protection]{"directed", "cancel", "reprice"}
	selfTrades   = words[book.SelfTrade]{"no", "newest", "oldest", "decrement", "suppress"}
	crossTypes   = words[book.CrossType]{"regular", "internal", "contingent", "derivative", "basis", "vwap", "ccp"}
	tradeKinds   = words[book.TradeKind]{"continuous", "open", "close", "closing_price", "cross"}
	cancellers   = words[book.Reason]{"owner", "requested", "disconnect", "operator"}
)

// TradeKindName returns the word for a kind of trade, such as "closing_price".
func TradeKindName(kind book.TradeKind) string { return tradeKinds[kind] }

func (w words[T]) has(value T) bool { return int(value) < len(w) }

func (w words[T]) parse(s string) (T, error) {
	i := slices.IndexFunc(w, func(word string) bool { return strings.EqualFold(word, s) })
	if i < 0 {
		return 0, unknown("value", s, w)
	}
	return T(i), nil
}

// unknown is the error for a word that is none of the choices. It names the nearest, or else all.
func unknown(what, word string, choices []string) error {
	return fmt.Errorf("unknown %s %s%s", what, text.Quote(word),
		cmp.Or(text.Suggest(word, choices), "; choose from "+strings.Join(choices, ", ")))
}

func parseFlag(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "yes", "y", "true", "1", "oui", "vrai":
		return true, nil
	case "no", "n", "false", "0", "non", "faux":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither yes nor no", text.Quote(s))
}
