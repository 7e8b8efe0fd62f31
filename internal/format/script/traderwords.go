package script

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
)

// sideWords gives the verb for each word for a side, as the function letters reduces it.
var sideWords = map[string]string{
	"buy": "buy", "b": "buy", "bot": "buy", "bought": "buy", "cover": "buy", "buytocover": "buy", "buytoopen": "buy", "buytoclose": "buy",
	"sell": "sell", "s": "sell", "sld": "sell", "sold": "sell", "ss": "sell", "short": "sell", "sellshort": "sell", "shortsell": "sell",
	"sshort": "sell", "selllong": "sell", "sellshortexempt": "sell", "selltoopen": "sell", "selltoclose": "sell",
	"achat": "buy", "vente": "sell",
}

// changeWords does the same for a change to an order.
var changeWords = map[string]string{"cxl": "cancel", "modify": "amend", "replace": "amend", "cancelreplace": "amend"}

// actionOf returns the verb that a cell stands for, or else the cell.
func actionOf(cell string) string {
	if verbNamed(cell) != nil {
		return cell
	}
	word := letters(cell)
	return cmp.Or(sideWords[word], changeWords[word], cell)
}

// takeSide joins the cell of a Side column with that of an Action column beside it.
func (s *statement) takeSide(side field) error {
	if side.value == "" {
		return nil
	}
	verb, known := sideWords[letters(side.value)]
	stated, isOrder := sideWords[letters(s.verb.value)]
	switch {
	case !known:
		return table.InColumn(side.column, value.Unknown("side", side.value, []string{"buy", "sell"}))
	case s.verb.value == "" || slices.Contains([]string{"new", "neworder"}, letters(s.verb.value)):
		s.verb = field{actionColumn, verb, side.column}
	case isOrder && stated != verb:
		return table.InColumn(side.column, fmt.Errorf("the side is %s, but the action is %s", verb, stated))
	}
	return nil
}

// typeWords gives a script's word for each of a trader's words for an order's type. A script has no word for the
// market, stop and stop_limit types, which it tells by their prices.
var typeWords = map[string]string{
	"market": "market", "mkt": "market", "lmt": "limit", "lim": "limit", "marketonclose": "moc", "limitonclose": "loc",
	"stop": "stop", "stp": "stop", "stopmarket": "stop", "stoploss": "stop", "stoplimit": "stop_limit", "stplmt": "stop_limit",
}

// timeInForceWords does the same for a time in force. A script has no word for "close", which it tells by the type.
var timeInForceWords = map[string]string{
	"goodtillcancel": "gtc", "goodtillcancelled": "gtc", "goodtillcanceled": "gtc", "goodtilcancelled": "gtc", "goodtilcanceled": "gtc",
	"goodtilldate": "gtd", "goodtildate": "gtd", "goodforday": "day", "immediateorcancel": "ioc", "fillorkill": "fok",
	"attheopening": "opg", "attheclose": "close", "atc": "close", "cls": "close",
}

// onClose returns the type of an order whose time in force is the close.
func onClose(word, price string) string {
	switch {
	case word != "" && word != "limit":
		return word
	case strings.EqualFold(price, "MKT"):
		return "moc"
	}
	return "loc"
}

func isZero(price string) bool { return strings.Trim(price, "0.,$ \u00a0") == "" }

// respellOrder puts an order's type, prices and time in force as a script has them.
func (t *rows) respellOrder(s *statement) error {
	if !t.isBlotter && s.index("type") < 0 && s.index("tif") < 0 && !strings.EqualFold(s.valueOf("price"), "market") {
		return nil
	}
	kind, price, stop, tif := s.take("type"), s.take("price"), s.take("stop"), s.take("tif")
	word := cmp.Or(typeWords[letters(kind.value)], strings.ToLower(kind.value))
	if strings.EqualFold(price.value, "market") {
		price.value = "MKT"
	}
	if t.isBlotter && isZero(stop.value) {
		stop = field{}
	}
	switch word {
	case "stop", "stop_limit":
		if stop.value == "" {
			return table.InColumn(kind.column, fmt.Errorf("a stop order needs its stop price under %s", t.heading("stop")))
		}
	case "", "market":
	default:
		if _, err := value.OrderTypes.Parse(word); err != nil {
			return table.InColumn(kind.column, value.Unknown("type", kind.value, append([]string{"market", "stop", "stop limit"}, value.OrderTypes...)))
		}
	}
	if word == "market" || word == "stop" || word == "moc" && t.isBlotter {
		if !isZero(price.value) && !strings.EqualFold(price.value, "MKT") {
			t.tellOnce("market", "a market order has no limit, so its price, %s, has no effect; make the type Limit if it should", text.Quote(price.value))
		}
		price = field{"price", "MKT", price.column}
	}
	if word == "market" || word == "stop" || word == "stop_limit" {
		word = "limit"
	}
	tif.value = cmp.Or(timeInForceWords[letters(tif.value)], tif.value)
	if tif.value == "close" {
		tif, word = field{}, onClose(word, price.value)
	}
	if word == "moc" && t.isBlotter {
		price = field{}
	}
	for _, f := range []field{{"type", word, kind.column}, price, stop, tif} {
		if f.value != "" {
			s.fields = append(s.fields, f)
		}
	}
	return nil
}
