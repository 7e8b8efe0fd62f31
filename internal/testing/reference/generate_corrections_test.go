package reference_test

import (
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// correct adds one of the commands of rules S7 to S9.
func (g *generator) correct(s *stock) {
	c, a := market.Command{Time: g.now, Symbol: s.number, ID: book.OrderID(len(g.commands))}, new(market.Appendage)
	switch {
	case len(g.trades) > 0 && g.chance(50):
		c.Kind = market.BreakTrade
		c.Symbol, a.Break = g.someBreak()
	case len(g.entered) > 0 && g.chance(60):
		g.add(market.Command{Time: g.now, Kind: market.CancelErroneous, ID: g.recent().ID})
		return
	case g.numbered.Sold(s.number) == 0 && g.chance(10): // It may have been delisted.
		g.add(market.ListSymbol(g.now, s.number, market.Listing{Name: market.NameOf(pick(g, "SYMA", "SYMB")), PrevClose: s.centre}))
		return
	case g.chance(8):
		c.Kind = market.Delist
	default:
		c.Kind, a.Change = market.Relist, g.someChange(s)
	}
	g.appendages[c] = a
	g.add(c)
}

func (g *generator) someChange(s *stock) market.ListingChange {
	return market.ListingChange{
		Undo:      g.chance(10),
		Terms:     pick(g, market.NewTick, market.NewTick, market.NewLot, market.NewTick|market.NewLot, market.ListingTerms(g.IntN(66))),
		PrevClose: pick(g, 0, s.centre, s.centre/2, -1), MarketMaker: pick[book.Broker](g, 0, 2, 99, book.MaxBroker+1),
		Guarantee: pick[book.Qty](g, 0, 300), Participation: pick[int32](g, 0, 25, 41),
		Tick: pick[book.Price](g, 0, 1, 50, 200, 500), Lot: pick[book.Qty](g, 0, 10, 100, 300),
	}
}

// noteTrades keeps today's trades that have not been broken. They come from a real market, for their match numbers.
func (g *generator) noteTrades(c *market.Command) {
	for _, e := range g.numbered.ApplyWith(c, g.appendages[*c], nil) {
		switch e.Kind {
		case book.Traded:
			g.trades = append(g.trades, e)
		case market.TradeBroken:
			g.trades = slices.DeleteFunc(g.trades, func(t book.Event) bool { return t.Match == e.Match })
		case market.Done:
			if c.Kind == market.NewDay {
				g.trades = nil
			}
		}
	}
}

func (g *generator) someBreak() (book.Symbol, market.Break) {
	t := pick(g, pick(g, g.trades...), g.trades[len(g.trades)-1])
	buyer, seller := t.Parties()
	b := market.Break{
		Match: t.Match, At: t.Time, Price: t.Price, Qty: t.Qty, Suppressed: t.Marks&book.Suppressed != 0, Sale: g.saleOf(t),
		Named: [2]bool{!buyer.MarketMaker, !seller.MarketMaker}, Orders: [2]book.OrderID{buyer.ID, seller.ID},
	}
	if g.chance(3) {
		b.At = g.now + 1
	}
	sales := slices.DeleteFunc(slices.Clone(g.trades), func(o book.Event) bool { return o.Symbol != t.Symbol || g.saleOf(o) == 0 })
	switch n := len(sales); {
	case b.Sale == 0:
	case sales[n-1] != t: // It may have been the last when the server looked, and the market must see that it no longer is.
		b.WasLast, b.LastSale, b.Sold = g.chance(50), book.Dollar, g.numbered.Sold(t.Symbol)+1
	case n == 1:
		b.WasLast = true
	default:
		b.WasLast, b.LastSale, b.Sold = true, sales[n-2].Price, pick(g, 0, g.numbered.Sold(t.Symbol))
	}
	return t.Symbol, b
}

// saleOf returns the shares of a trade that set the last sale (rule N6).
func (g *generator) saleOf(t book.Event) book.Qty {
	anyPrice := t.Trade == book.CrossTrade && slices.Contains([]book.CrossType{book.BasisCross, book.VWAPCross}, book.CrossType(t.Detail))
	late := t.Time >= g.numbered.SalesEnd() && t.Trade != book.ClosingTrade
	if anyPrice || late || t.Marks&(book.Suppressed|book.SpecialTerms) != 0 {
		return 0
	}
	symbols := g.numbered.Symbols()
	lot := symbols[slices.IndexFunc(symbols, func(s market.Status) bool { return s.Symbol == t.Symbol })].Listing.Lot
	return t.Qty - t.Qty%lot
}
