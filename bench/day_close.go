package bench

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/synthetic"
	"github.com/lastcall/lastcall/market"
)

// planClose fills the agenda from the first on-close order to the closing price session.
func (d *day) planClose() {
	const closes, extensionEnds, sessionOpens = market.FullDayClose, 10 * book.Minute, 15 * book.Minute
	published := d.Venue.ImbalanceStart
	orders := min(max(d.Commands/d.Symbols/200, 6), synthetic.CloseOrdersMost)
	rebalance := func(s *synthetic.Stock) { d.Rebalance(s, d.Venue.Trigger) }
	for i := range d.stocks {
		s := &d.stocks[i]
		spread := func(n int, from, to book.Time, do func(*synthetic.Stock)) {
			gap := (to - from) / book.Time(n)
			for k := range book.Time(n) {
				d.agenda = append(d.agenda, errand{d.between(from+k*gap, from+(k+1)*gap), s, do})
			}
		}
		// A third of the orders come in the last ninth of the time, and a third in the two ninths before.
		ninth := (published - market.Opening) / 9
		spread(orders/3, market.Opening, published-3*ninth, d.Commit)
		spread(orders/3, published-3*ninth, published-ninth, d.Commit)
		spread(orders/3, published-ninth, published, d.Commit)
		if i == min(2, len(d.stocks)-1) {
			spread(1, published-book.Second, published, rebalance)
			spread(12, closes, closes+extensionEnds, d.OffsetInExtension)
		} else {
			spread(10+orders/10, published, closes, d.Offset)
		}
		spread(orders/6, closes+sessionOpens, closes+book.Hour, d.TradeAtClose)
	}
	slices.SortStableFunc(d.agenda, func(a, b errand) int { return cmp.Compare(a.at, b.at) })
}
