package script

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// Pair is a key of a line and its value.
type Pair struct{ Key, Value string }

// Request is an order, cross, amend or cancel, for a market that runs elsewhere.
type Request struct {
	Kind       market.CommandKind
	ID, Symbol string
	Order      book.Order
}

// RequestVerbs are the verbs that make a Request.
var RequestVerbs = []string{"buy", "sell", "cross", "amend", "cancel"}

// ParseRequest reads a line that another format has already split into its verb and its pairs.
func ParseRequest(verb string, pairs []Pair) (Request, error) {
	if !slices.Contains(RequestVerbs, verb) {
		return Request{}, value.Unknown("action", verb, RequestVerbs)
	}
	fields := make([]field, len(pairs))
	for i, p := range pairs {
		fields[i] = field{key: p.Key, value: p.Value}
	}
	v := verbNamed(verb)
	d := draft{notation: value.ScriptNotation}
	if err := d.fill(v, fields, ""); err != nil {
		return Request{}, err
	}
	r := Request{Kind: v.kind, ID: d.id, Symbol: d.name, Order: d.command.Order}
	switch {
	case d.name == "" && (v.kind == market.Enter || v.kind == market.Cross):
		return Request{}, fmt.Errorf("%s needs a value for sym", verb)
	case d.appended != nil:
		return Request{}, errors.New("the order has an attribute that only a script can give")
	}
	if verb == "sell" {
		r.Order.Side = book.Sell
	}
	if d.terms != "" {
		r.Order.Terms, _ = new(termsCodes).of(d.terms) // An empty table always has a free code.
	}
	return r, nil
}
