package script

import (
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// marketMakerID stands for the market maker, whose fills have no order.
const marketMakerID = "MM"

// AppendJSON appends an event as one line of JSON. Events that only serve the feed append nothing.
func (n *Names) AppendJSON(dst []byte, e *market.Event) []byte {
	o := object(dst)
	switch e.Kind {
	case book.Accepted:
		o = o.open(e, "accepted").id("id", n, e.ID)
	case book.Amended:
		o = o.open(e, "amended").id("id", n, e.ID)
	case book.Triggered:
		o = o.open(e, "triggered").id("id", n, e.ID)
	case book.Rejected:
		o = o.open(e, "rejected").text("id", n.subject(e)).text("reason", e.Reason.String()).text("message", e.Reason.Message())
	case book.Cancelled:
		o = o.open(e, "cancelled").id("id", n, e.ID).number("qty", int64(e.Qty)).word("reason", e.Reason.String())
	case book.Traded:
		buyer, seller := Parties(e)
		o = o.open(e, "trade").text("sym", n.Symbol(e.Symbol)).price("price", e.Price).number("qty", int64(e.Qty))
		o = o.party("buy", n, buyer).party("sell", n, seller).word("active", value.Sides[e.Side]).word("kind", value.TradeKinds[e.Trade])
		o = strconv.AppendBool(o.key("public"), e.Marks&book.Suppressed == 0)
		// An order may have the market maker's id for its own.
		if buyer.MarketMaker {
			o = o.word("market_maker", "buy")
		} else if seller.MarketMaker {
			o = o.word("market_maker", "sell")
		}
	case book.Resting:
		o = o.open(e, "resting").text("sym", n.Symbol(e.Symbol)).id("id", n, e.ID).word("side", value.Sides[e.Side])
		o = o.price("price", e.Price).number("qty", int64(e.Qty)).number("shown", int64(e.Shown))
	case market.EligibilityChanged:
		o = o.open(e, "eligible").text("sym", n.Symbol(e.Symbol))
		o = strconv.AppendBool(o.key("moc"), market.EligibleOf(e))
	case market.StateChanged:
		o = o.open(e, "state").text("sym", n.Symbol(e.Symbol)).word("state", market.StateOf(e).String())
	case market.ImbalancePublished:
		o = o.open(e, "imbalance").text("sym", n.Symbol(e.Symbol)).imbalance(market.ImbalanceOf(e))
	case market.Extended:
		x := market.ExtensionOf(e)
		o = o.open(e, "extension").text("sym", n.Symbol(e.Symbol)).price("reference", x.Reference)
		o = o.word("side", value.Sides[x.Side]).number("qty", int64(x.Volume)).price("vwap", x.VWAP)
	case market.Closed:
		o = o.open(e, "close").text("sym", n.Symbol(e.Symbol)).price("price", e.Price).number("volume", int64(e.Volume()))
	case market.Relisted:
		entry := market.EntryOf(e)
		o = o.open(e, "relisted").text("sym", n.Symbol(e.Symbol)).price("prev_close", entry.PrevClose).number("lot", int64(entry.Lot))
	case market.Delisted:
		o = o.open(e, "delisted").text("sym", n.Symbol(e.Symbol))
	case market.TradeBroken:
		b := market.BrokenOf(e)
		o = o.open(e, "broken").text("sym", n.Symbol(e.Symbol)).word("match", strconv.FormatUint(b.Match, 10))
		o = o.price("price", b.Price).number("qty", int64(b.Qty)).price("last_sale", b.LastSale)
	default:
		date, began := dayBegun(e)
		if !began {
			return dst
		}
		o = o.open(e, "day").word("date", date.String())
	}
	return append(o, "}\n"...)
}

// dayBegun returns the date if e begins a day that has one.
func dayBegun(e *market.Event) (book.Date, bool) {
	step, date := market.StepOf(e)
	return date, e.Kind == market.DayChanged && step == market.DayBegan && date != 0
}

// subject names what a rejection is about: an order by its id, an operator's command by its symbol.
func (n *Names) subject(e *market.Event) string {
	switch kind := market.CommandKind(e.Detail); {
	case kind == market.NewDay:
		return "day"
	case kind == market.ChangeVenue:
		return "venue"
	case kind >= market.Away && kind != market.CancelErroneous && e.ID == 0:
		return n.Symbol(e.Symbol)
	}
	return n.ID(e.ID)
}

// object is a JSON object in the making. It is built by hand because a long run prints millions.
type object []byte

func (o object) open(e *market.Event, name string) object {
	o = value.AppendTime(append(o, `{"time":"`...), e.Time, 9, 9)
	return append(o, '"').word("event", name)
}

func (o object) key(name string) object { return append(append(append(o, `,"`...), name...), `":`...) }

// word adds a value that needs no escapes.
func (o object) word(key, s string) object { return append(append(append(o.key(key), '"'), s...), '"') }

func (o object) number(key string, n int64) object { return strconv.AppendInt(o.key(key), n, 10) }

func (o object) price(key string, p book.Price) object {
	if !p.Valid() {
		return append(o.key(key), "null"...)
	}
	return append(p.Append(append(o.key(key), '"')), '"')
}

func (o object) text(key, s string) object {
	o = o.key(key)
	return append(append(o, '"'), s...).closeString(len(o))
}

func (o object) id(key string, n *Names, id book.OrderID) object {
	o = o.key(key)
	return object(n.appendID(append(o, '"'), id)).closeString(len(o))
}

// closeString ends the string whose opening quote is at start, and escapes it if it needs that.
func (o object) closeString(start int) object {
	for _, b := range o[start+1:] {
		if b < ' ' || b > '~' || b == '"' || b == '\\' {
			escaped, _ := json.Marshal(string(o[start+1:]))
			return append(o[:start], text.Inert(string(escaped))...)
		}
	}
	return append(o, '"')
}

func (o object) party(key string, n *Names, p book.Party) object {
	if p.MarketMaker {
		return o.word(key, marketMakerID)
	}
	return o.id(key, n, p.ID)
}

func (o object) imbalance(i market.Imbalance) object {
	o = o.price("reference", i.Reference).word("side", value.Sides[i.Side]).number("qty", int64(i.Volume)).number("paired", int64(i.Paired))
	o = o.word("market_side", value.Sides[i.MarketSide]).number("market_qty", int64(i.MarketVolume)).price("near", i.Near).price("far", i.Far)
	if variation, ok := formatVariation(i); ok {
		return o.word("variation", variation)
	}
	return append(o.key("variation"), "null"...)
}

func formatVariation(i market.Imbalance) (string, bool) {
	hundredths, ok := i.Variation()
	return fmt.Sprintf("%d.%02d", hundredths/100, hundredths%100), ok
}
