package client

import (
	"fmt"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
)

func TestEveryAttributeReachesTheServer(t *testing.T) {
	for _, o := range []book.Order{
		{Qty: 100, Price: book.Market},
		{Qty: 100, Type: book.MOC, Side: book.Sell},
		{Qty: 900, Price: 4550, Show: 100, Stop: 4500, TIF: book.GTD, Expire: 20261231, Terms: 7},
		{Qty: 900, Price: book.MaxPrice, MinQty: 200, Peg: 2, Seek: 1, Protection: 2, SelfTrade: 3, Key: book.SelfTradeKey{'k'}, Flags: book.Dark},
		{Qty: 1, Price: 1, Flags: book.Anonymous | book.Jitney | book.PostOnly | book.NoPeg | book.GuaranteedFill},
	} {
		r, err := orderRequest("A", "ABC", o)
		if err != nil {
			t.Fatal(err)
		}
		var pairs []script.Pair
		for key, content := range r {
			if key != "op" {
				pairs = append(pairs, script.Pair{Key: key, Value: fmt.Sprint(content)})
			}
		}
		if got, err := script.ParseRequest(r["op"].(string), pairs); err != nil || got.Order != o {
			t.Errorf("%+v arrives as %+v, %v", o, got.Order, err)
		}
	}
	for _, o := range []book.Order{{Flags: book.Dark, Show: 100}, {Key: book.SelfTradeKey{0xff}}, {Cross: 1}, {Flags: 1 << 7}} {
		if _, err := orderRequest("A", "ABC", o); err == nil {
			t.Errorf("%+v cannot be spelt, and was sent", o)
		}
	}
}
