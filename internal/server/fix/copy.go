package fix

import (
	"cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

var ouchSides = map[byte]string{'B': "1", 'S': "2", 'T': "5", 'E': "6"}

// termsOf returns the fields of an order that the ledger describes. One that came over OUCH has no preface.
func termsOf(f *gateway.OrderFacts) message {
	preface, err := entryOf(&gateway.Record{Kind: gateway.RemarkRecord, Remark: gateway.Remark{Text: f.Preface}})
	if err == nil && preface.kind == requestEntry {
		return preface.message
	}
	ordType := typeLimit
	switch {
	case f.Type == book.MOC:
		ordType = typeMOC
	case f.Type != book.Limit:
		ordType = typeLOC
	case !f.Price.Valid():
		ordType = typeMarket
	}
	return message{
		{tagClOrdID, printable(f.ClOrdID.String())}, {tagSymbol, f.Symbol.String()}, {tagSide, ouchSides[f.Side]},
		{tagOrdType, ordType}, {tagPrice, priceText(f.Price)},
	}
}

// printable makes an OUCH client's id safe in a FIX message, in which an SOH would begin a field of its choosing.
func printable(id string) string {
	safe := []byte(id)
	for i, b := range safe {
		if b < ' ' || b > '~' {
			safe[i] = '?'
		}
	}
	return string(safe)
}

// copyOf reports a fill to the drop copy.
func (s *orders) copyOf(f *gateway.OrderFacts, fill *ouch.Reply) message {
	terms := termsOf(f)
	if f.Side == ouch.CrossSide {
		terms = terms.with(field{tagSide, ouchSides[fill.ExecutedSide()]})
	}
	for _, route := range returnRoutes { // They lead to the order's own user.
		terms = terms.with(field{route[0], ""})
	}
	o := &order{terms: terms, id: noOrderID, total: f.Open + f.Filled, open: f.Open, filled: f.Filled, valued: f.Valued, value: f.Value}
	if f.User != "" {
		o.id = cmp.Or(terms.get(tagOrderID), s.orderID(f))
	}
	o.status = o.fillStatus()
	return s.fill(o, fill).with(field{tagClientID, f.User}, field{tagCopyMsgIndicator, "Y"})
}
