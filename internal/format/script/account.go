package script

import (
	"bytes"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// Account is the readable account of a run: each event in prose, with repeated imbalance lines folded into one.
type Account struct {
	names      *Names
	imbalances map[book.Symbol]*shownImbalance
}

// shownImbalance is a symbol's last imbalance line, and the repeats of it that are not told yet.
type shownImbalance struct {
	line    []byte // without its time
	repeats int
	until   book.Time
}

// NewAccount starts the account of a flow with these names.
func NewAccount(names *Names) *Account { return &Account{names, map[book.Symbol]*shownImbalance{}} }

// Append appends the line of an event, unless it repeats its symbol's last imbalance. The repeats get one line when
// the imbalance or the symbol's state changes, or its closing call trades.
func (a *Account) Append(dst []byte, e *market.Event) []byte {
	switch e.Kind {
	case market.ImbalancePublished:
		return a.appendImbalance(dst, e)
	case book.Traded:
		if e.Trade == book.ClosingTrade {
			dst = a.appendRepeats(dst, e)
		}
	case market.StateChanged, market.Extended, market.Closed:
		dst = a.appendRepeats(dst, e)
		delete(a.imbalances, e.Symbol)
	}
	return a.names.AppendProse(dst, e)
}

func (a *Account) appendImbalance(dst []byte, e *market.Event) []byte {
	shown := a.imbalances[e.Symbol]
	if shown == nil {
		shown = new(shownImbalance)
		a.imbalances[e.Symbol] = shown
	}
	_, line, _ := bytes.Cut(a.names.AppendProse(dst, e)[len(dst):], []byte(" "))
	if bytes.Equal(line, shown.line) {
		shown.repeats++
		shown.until = e.Time
		return dst
	}
	shown.line = append(shown.line[:0], line...)
	return a.names.AppendProse(a.appendRepeats(dst, e), e)
}

// appendRepeats gives its line the time of the event that ends the repeats, so that the account stays in order.
func (a *Account) appendRepeats(dst []byte, end *market.Event) []byte {
	shown := a.imbalances[end.Symbol]
	if shown == nil || shown.repeats == 0 {
		return dst
	}
	s := sentence(dst).open(a.names, end, "imbalance")
	s = s.say("repeated ", value.Counted(shown.repeats, "time"), ", until ", value.FormatTime(shown.until), "\n")
	shown.repeats = 0
	return s
}
