package book

import "github.com/lastcall/lastcall/internal/hosted"

// Where the text formats have a word for a value, String gives that word, so it never changes.

// String returns "buy", "sell" or "none".
func (s Side) String() string { return hosted.Name(s, "buy", "sell", "none") }

// String returns a word such as "enter".
func (o Op) String() string { return hosted.Name(o, "enter", "cancel", "amend", "replace") }

// String returns a word such as "limit".
func (t OrderType) String() string { return hosted.Name(t, "limit", "moc", "loc", "offset") }

// String returns a word such as "ioc".
func (t TimeInForce) String() string { return hosted.Name(t, "day", "ioc", "fok", "gtc", "gtd", "opg") }

// String returns a word such as "mid".
func (p Peg) String() string { return hosted.Name(p, "no", "mid", "primary", "improve", "market") }

// String returns a word such as "touch".
func (s Seek) String() string { return hosted.Name(s, "no", "improve", "touch") }

// String returns a word such as "reprice".
func (p Protection) String() string { return hosted.Name(p, "directed", "cancel", "reprice") }

// String returns a word such as "newest".
func (s SelfTrade) String() string {
	return hosted.Name(s, "no", "newest", "oldest", "decrement", "suppress")
}

// String returns a word such as "basis".
func (t CrossType) String() string {
	return hosted.Name(t, "regular", "internal", "contingent", "derivative", "basis", "vwap", "ccp")
}

// String returns a word such as "continuous".
func (k TradeKind) String() string {
	return hosted.Name(k, "continuous", "open", "close", "closing_price", "cross")
}

// String returns a word such as "traded". It knows the kinds of package market too.
func (k EventKind) String() string {
	if name, ok := hosted.EventKinds[uint8(k)]; ok {
		return name
	}
	return hosted.Name(k, "", "accepted", "rejected", "amended", "cancelled", "triggered", "traded", "displayed",
		"withdrawn", "executed", "called", "resting")
}
