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
	o, key := s.copiedOrder(f, fill)
	s.keepCopied(key, o)
	return s.fill(o, fill).with(copyFields(f)...)
}

func copyFields(f *gateway.OrderFacts) message {
	return message{{tagClientID, f.User}, {tagCopyMsgIndicator, "Y"}}
}

// copyKey names an order in a drop copy, or one side of a cross. Its zero value is the market maker, who has no order.
type copyKey struct {
	serial  uint64
	entered book.Date
	port    uint16
	side    byte
}

func (s *orders) keepCopied(key copyKey, o *order) {
	if key != (copyKey{}) {
		s.copied[key] = o.quantities
	}
}

// copiedOrder returns an order as a fill left it.
func (s *orders) copiedOrder(f *gateway.OrderFacts, fill *ouch.Reply) (o *order, key copyKey) {
	terms := termsOf(f)
	if f.Side == ouch.CrossSide {
		terms = terms.with(field{tagSide, ouchSides[fill.ExecutedSide()]})
	}
	for _, route := range returnRoutes { // They lead to the order's own user.
		terms = terms.with(field{route[0], ""})
	}
	o = &order{terms: terms, id: noOrderID, quantities: quantities{f.Open + f.Filled, f.Open, f.Filled, f.Valued, f.Value}}
	if f.User != "" {
		o.id = cmp.Or(terms.get(tagOrderID), s.orderID(f))
		key = copyKey{f.Serial, f.Entered, f.Port, fill.ExecutedSide()}
	}
	o.status = o.fillStatus()
	return o, key
}
