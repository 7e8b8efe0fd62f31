package engine

import (
	"context"
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Depth returns up to n displayed levels of each side of a symbol, best first and as of one instant. It asks the market
// through [Engine.Query].
func (e *Engine) Depth(ctx context.Context, symbol book.Symbol, n int) (bids, asks []book.Level, err error) {
	err = e.querySymbol(ctx, symbol, func(m *market.Market) (listed bool) {
		bids, _ = m.AppendDepth(nil, symbol, book.Buy, n)
		asks, listed = m.AppendDepth(nil, symbol, book.Sell, n)
		return listed
	})
	return bids, asks, err
}

// VolumeAt returns the displayed volume of one side of a symbol at exactly one price. It calls [market.Market.VolumeAt]
// through [Engine.Query].
func (e *Engine) VolumeAt(ctx context.Context, symbol book.Symbol, side book.Side, price book.Price) (volume book.Volume, err error) {
	err = e.querySymbol(ctx, symbol, func(m *market.Market) (listed bool) {
		volume, listed = m.VolumeAt(symbol, side, price)
		return listed
	})
	return volume, err
}

// Indicative returns the price and the volume that a symbol's next call would have if it were held now. It calls
// [market.Market.Indicative] through [Engine.Query].
func (e *Engine) Indicative(ctx context.Context, symbol book.Symbol) (call book.Level, err error) {
	err = e.querySymbol(ctx, symbol, func(m *market.Market) (listed bool) {
		call, listed = m.Indicative(symbol)
		return listed
	})
	return call, err
}

func (e *Engine) querySymbol(ctx context.Context, symbol book.Symbol, f func(*market.Market) (listed bool)) error {
	var listed bool
	if err := e.Query(ctx, func(m *market.Market) { listed = f(m) }); err != nil {
		return err
	}
	if !listed {
		return fmt.Errorf("symbol number %d is not listed", symbol)
	}
	return nil
}
