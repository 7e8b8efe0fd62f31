package client

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
)

type request map[string]any

func (r request) setIf(needed bool, key string, content any) {
	if needed {
		r[key] = content
	}
}

var flagKeys = map[book.Flags]string{
	book.Anonymous: "anon", book.Jitney: "jitney", book.PostOnly: "post_only", book.NoPeg: "no_peg", book.GuaranteedFill: "gmf",
}

// wordFor spells a value. One that has no word goes as its number, which the server refuses by name.
func wordFor[T ~uint8](words value.Words[T], v T) string {
	if !words.Has(v) {
		return strconv.Itoa(int(v))
	}
	return words[v]
}

func orderRequest(id, symbol string, o book.Order) (request, error) {
	key, dark := strings.TrimRight(string(o.Key[:]), "\x00"), o.Flags&book.Dark != 0
	switch {
	case !utf8.ValidString(id) || !utf8.ValidString(key):
		return nil, errors.New("an id and a self-trade key must be UTF-8")
	case o.Cross != 0:
		return nil, errors.New("only a cross has a cross type, and Enter sends an order")
	case dark && o.Show != 0:
		return nil, errors.New(book.DarkIceberg.Message())
	}
	r := request{
		"op": wordFor(value.Sides, o.Side), "id": id, "sym": symbol, "qty": o.Qty,
		"type": wordFor(value.OrderTypes, o.Type), "tif": wordFor(value.TimesInForce, o.TIF),
		"peg": wordFor(value.Pegs, o.Peg), "seek": wordFor(value.Seeks, o.Seek),
		"opr": wordFor(value.Protections, o.Protection), "stp": wordFor(value.SelfTrades, o.SelfTrade),
	}
	r.setIf(o.Price != book.NoPrice, "price", o.Price.String())
	r.setIf(o.Stop != book.NoPrice, "stop", o.Stop.String())
	r.setIf(dark || o.Show != 0, "show", o.Show)
	r.setIf(o.MinQty != 0, "min_qty", o.MinQty)
	r.setIf(o.Expire != 0, "expire", o.Expire.String())
	r.setIf(o.Broker != 0, "broker", o.Broker)
	r.setIf(o.Terms != 0, "terms", o.Terms)
	r.setIf(key != "", "stp_key", key)
	unsent := o.Flags &^ book.Dark
	for flag, name := range flagKeys {
		r.setIf(o.Flags&flag != 0, name, true)
		unsent &^= flag
	}
	if unsent != 0 {
		return nil, errors.New("the order has a flag that does not exist")
	}
	return r, nil
}
