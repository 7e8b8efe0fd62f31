package load

import (
	"cmp"
	"errors"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/market"
)

// Period is a stretch of a close in which the same orders are taken.
type Period struct {
	Name     string
	From, To book.Time
	// takesMOC says that half of its on-close orders are MOC orders. The rest are LOC orders.
	takesMOC bool
}

// Periods returns those of a venue's close on a day that closes at some time, in order.
func Periods(v market.Venue, close book.Time) ([]Period, error) {
	if !v.FullModel().Close.MarketOnClose {
		return nil, errors.New("the venue has no Market-on-Close facility")
	}
	// Each period stops short of the next, since the clock runs on while its last answers come in.
	const lead, margin = 2 * book.Minute, 10 * book.Second
	early := v.Plan(0, 0, 0).Close - close
	published, beforeCall := v.ImbalanceStart-early, close-3*margin
	periods := []Period{
		{"continuous", published - lead, published - margin, true},
		{"imbalance", published, beforeCall, v.ImbalanceEvery != 0},
	}
	if v.FreezeTo != 0 { // The freeze begins at a secret instant, which is passed over.
		periods[1].To = v.FreezeFrom - early - margin
		periods = append(periods, Period{"freeze", v.FreezeTo - early, beforeCall, false})
	}
	periods = append(periods, Period{"call", close - margin, close + margin, false})
	return slices.DeleteFunc(periods, func(p Period) bool { return p.To <= p.From }), nil
}

// In a close a fifth of the requests are on-close orders. Those of each tenth of a second are all due at its start.
const (
	burstsPerSecond = 10
	burstShare      = 5
)

// inBurst returns the first request of the burst that a request belongs to, if it belongs to one.
func (s *schedule) inBurst(i int) (first int, ok bool) {
	if s.period == nil {
		return 0, false
	}
	cycle := max(s.rate/burstsPerSecond, burstShare)
	return i - i%cycle, i%cycle < cycle/burstShare
}

// onClose returns an on-close order. Limits lie on both sides of the price, so that a call has much to pair.
func (t *trader) onClose(p *Period) ouch.Request {
	s := t.anySymbol()
	order := book.Order{Side: book.Side(t.random.IntN(2)), Qty: s.lot * book.Qty(1+t.random.IntN(lotsMax)), Type: book.MOC}
	if !p.takesMOC || t.random.IntN(2) == 0 {
		order.Type, order.Price = book.LOC, t.passivePrice(s, book.Side(t.random.IntN(2)))
	}
	return ouch.NewOrder(t.Ref(), s.name, order)
}

// playClose offers the load once in each period.
func playClose(workers []*worker, o Options, record func(Step)) error {
	for i := range o.Close {
		period := &o.Close[i]
		if err := o.Enter(*period); err != nil {
			return err
		}
		step, err := offer(workers, o.Rate, o.Duration, o.P99Max, period)
		step.Period = period.Name
		record(step)
		if err := cmp.Or(err, o.Leave()); err != nil {
			return err
		}
	}
	return nil
}
