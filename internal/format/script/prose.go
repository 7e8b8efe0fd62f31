package script

import (
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// AppendProse appends an event as one line for people to read. Events that only serve the feed append nothing.
func (n *Names) AppendProse(dst []byte, e *market.Event) []byte {
	s := sentence(dst)
	switch e.Kind {
	case book.Accepted:
		s = s.open(n, e, "accepted").id(n, e.ID).say(": ").order(e)
	case book.Amended:
		s = s.open(n, e, "amended").id(n, e.ID).say(": now ").order(e)
	case book.Triggered:
		s = s.open(n, e, "triggered").id(n, e.ID)
	case book.Rejected:
		s = s.open(n, e, "rejected").say(text.Printable(n.subject(e)), ": ", e.Reason.Message(), " (", e.Reason.String(), ")")
	case book.Cancelled:
		s = s.open(n, e, "cancelled").id(n, e.ID).say(": ").shares(book.Volume(e.Qty)).say(", ", n.whyCancelled(e))
	case book.Traded:
		s = s.open(n, e, "trade").trade(n, e)
	case book.Resting:
		s = s.open(n, e, "resting").id(n, e.ID).say(": ").order(e).say(", ").shares(book.Volume(e.Shown)).say(" shown")
	case market.EligibilityChanged:
		s = s.open(n, e, "eligible")
		if !market.EligibleOf(e) {
			s = s.say("no longer, ")
		}
		s = s.say("for on-close orders")
	case market.StateChanged:
		s = s.open(n, e, "state").say(strings.ReplaceAll(market.StateOf(e).String(), "_", " "))
	case market.ImbalancePublished:
		s = s.open(n, e, "imbalance")
		if market.IsIndication(e) {
			s = s.indication(market.ImbalanceOf(e))
		} else {
			s = s.imbalance(market.ImbalanceOf(e))
		}
	case market.Extended:
		x := market.ExtensionOf(e)
		s = s.open(n, e, "extension").excess(x.Side, x.Volume).price(" at ", x.Reference).price(", VWAP ", x.VWAP)
	case market.Closed:
		s = s.open(n, e, "close").price("", e.Price).say(", ").shares(e.Volume()).say(" shares in the call")
	case market.Relisted:
		entry := market.EntryOf(e)
		s = s.open(n, e, "relisted").say("board lot ").shares(book.Volume(entry.Lot)).price(", previous close ", entry.PrevClose)
	case market.Delisted:
		s = s.open(n, e, "delisted").say("from today")
	case market.TradeBroken:
		b := market.BrokenOf(e)
		s = s.open(n, e, "broken").shares(book.Volume(b.Qty)).price(" at ", b.Price).price(", last sale now ", b.LastSale)
	default:
		date, began := dayBegun(e)
		if !began {
			return dst
		}
		s = s.open(n, e, "day").say(date.String())
	}
	return append(s, '\n')
}

func (n *Names) whyCancelled(e *market.Event) string {
	if n.ofReplay && e.Reason == tradedInFile {
		return "these shares traded in the file"
	}
	return e.Reason.Message()
}

// sentence is a line of the readable account in the making.
type sentence []byte

func (s sentence) open(n *Names, e *market.Event, event string) sentence {
	const blanks = "          "
	symbol := text.Printable(n.Symbol(e.Symbol))
	s = value.AppendTime(s, e.Time, 3, 3)
	return s.say("  ", symbol, blanks[min(len(symbol), 8)+1:], event, blanks[len(event):], " ")
}

func (s sentence) say(words ...string) sentence {
	for _, word := range words {
		s = append(s, word...)
	}
	return s
}

func (s sentence) id(n *Names, id book.OrderID) sentence {
	if id < shortText {
		return n.appendID(s, id)
	}
	return s.say(text.Printable(n.ID(id)))
}

func (s sentence) shares(v book.Volume) sentence { return value.AppendGrouped(s, int64(v)) }

// price adds a price with its introduction, or neither if there is none.
func (s sentence) price(before string, p book.Price) sentence {
	if p == book.NoPrice {
		return s
	}
	return p.Append(s.say(before))
}

func (s sentence) order(e *market.Event) sentence {
	verb := "cross"
	if e.Side != book.NoSide {
		verb = value.Sides[e.Side]
	}
	return s.say(verb, " ").shares(book.Volume(e.Qty)).price(" at ", e.Price)
}

var tradeRemarks = value.Words[book.TradeKind]{"", " in the opening call", " in the closing call", " in the closing price session", " in a cross"}

func (s sentence) trade(n *Names, e *market.Event) sentence {
	kind, _, isStandIn := asStandIn(e.ID)
	switch {
	case isStandIn && kind == forHiddenTrade:
		return s.shares(book.Volume(e.Qty)).price(" at ", e.Price).say(" off the displayed book")
	case isStandIn && kind == forCall:
		return s.shares(book.Volume(e.Qty)).price(" at ", e.Price).say(" in a call")
	}
	buyer, seller := Parties(e)
	s = s.say(n.Party(buyer)).say(" buys ").shares(book.Volume(e.Qty)).say(" from ").say(n.Party(seller))
	s = s.price(" at ", e.Price).say(tradeRemarks[e.Trade])
	if e.Marks&book.Suppressed != 0 {
		s = s.say(", off the tape")
	}
	return s
}

// Party names one side of a trade, fit for a terminal.
func (n *Names) Party(p book.Party) string {
	if p.MarketMaker {
		return "the market maker"
	}
	return text.Printable(n.ID(p.ID))
}

func (s sentence) excess(side book.Side, v book.Volume) sentence {
	if side == book.NoSide {
		return s.say("none")
	}
	return s.shares(v).say(" to ", value.Sides[side])
}

func (s sentence) imbalance(i market.Imbalance) sentence {
	s = s.excess(i.Side, i.Volume).price(" at ", i.Reference)
	if i.Brief {
		return s
	}
	s = s.say(", ").shares(i.Paired).say(" paired").price(", near ", i.Near)
	if variation, ok := formatVariation(i); ok {
		s = s.say(" (", variation, "%)")
	}
	return s.price(", far ", i.Far)
}

// indication leaves out what the venue does not publish.
func (s sentence) indication(i market.Imbalance) sentence {
	if i.Near == book.NoPrice && i.Paired == 0 && i.Volume == 0 {
		return s.say("nothing to show for the call")
	}
	s = s.say("the call would trade")
	if i.Paired > 0 {
		s = s.say(" ").shares(i.Paired)
	}
	s = s.price(" at ", i.Near)
	if i.Volume > 0 {
		s = s.say(", and leave ").excess(i.Side, i.Volume)
	}
	return s
}

// Excess gives an imbalance in words, such as "1,200 to buy".
func Excess(side book.Side, v book.Volume) string { return string(sentence(nil).excess(side, v)) }
