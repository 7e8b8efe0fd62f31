package engine

import (
	"errors"
	"fmt"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func TestDepthVolumeAndTheIndicativeCall(t *testing.T) {
	e, ctx := newEngine(t, Config{}), t.Context()
	start(t, e)
	must(t, e.Post(ctx, new(listing(1)), nil))
	for id, o := range []book.Order{
		{Side: book.Buy, Qty: 300, Price: 1001 * book.Cent}, {Side: book.Buy, Qty: 100, Price: 999 * book.Cent},
		{Side: book.Buy, Qty: 100, Price: 998 * book.Cent}, {Side: book.Sell, Qty: 900, Price: 1001 * book.Cent, Show: 200},
	} {
		_, err := e.Submit(ctx, new(market.EnterOrder(8*book.Hour, 1, book.OrderID(id), o)), nil)
		must(t, err)
	}
	bids, asks, depthErr := e.Depth(ctx, 1, 2)
	volume, volumeErr := e.VolumeAt(ctx, 1, book.Sell, 1001*book.Cent)
	call, callErr := e.Indicative(ctx, 1)
	must(t, errors.Join(depthErr, volumeErr, callErr))
	if got, want := fmt.Sprint(bids, asks, volume, call), "[{10.01 300} {9.99 100}] [{10.01 200}] 200 {10.01 300}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	_, _, depthErr = e.Depth(ctx, 2, 2)
	_, volumeErr = e.VolumeAt(ctx, 2, book.Buy, book.Dollar)
	_, callErr = e.Indicative(ctx, 2)
	if depthErr == nil || volumeErr == nil || callErr == nil {
		t.Errorf("a symbol that is not listed gives %v, %v and %v", depthErr, volumeErr, callErr)
	}
}

func TestACommandThatLacksItsKindIsRefused(t *testing.T) {
	var kept keeper
	e := newEngine(t, Config{Sinks: kept.sinks()})
	in, c := e.NewInput(), limit(1, book.Buy, book.Dollar)
	c.Kind = 0
	if _, err := e.Submit(t.Context(), c, nil); !errors.Is(err, errNoKind) {
		t.Errorf("Submit returns %v", err)
	}
	in.Offer(c, nil)
	in.Flush()
	must(t, drain(e))
	if len(kept.events) != 1 || kept.events[0][len(kept.events[0])-1].Reason != book.MissingKind {
		t.Errorf("the one that was offered gives %+v", kept.events)
	}
}
