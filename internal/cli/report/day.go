package report

import (
	"cmp"
	"slices"
	"sync"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/market"
)

// The limits of a page, which also bound the memory of a run of many days. Each symbol counts once a day.
const (
	chartedMax = 1000   // past it, the least notable are only in the table
	listedMax  = 10_000 // past it, they are only in the totals
	fillsMax   = 5      // a call's largest
	salesMax   = 400    // points of a symbol's price through the day; reached, they are merged in pairs
)

// Day gathers what the page of a run shows. The run may have several days.
type Day struct {
	names *script.Names

	mu      sync.Mutex // Observe is called on the market's thread, ahead of See.
	pending map[book.Symbol][]*market.CloseReport

	venue     market.Venue
	bySession bool // see symbolDay
	dates     []book.Date
	today     map[book.Symbol]*symbolDay
	symbols   []*symbolDay
	unlisted  int
	totals    struct {
		orders, rejected, trades, calls, extensions int64
		volume, callVolume                          book.Volume
	}
}

// symbolDay is one symbol on one day.
type symbolDay struct {
	name             string
	date             book.Date
	prevClose, close book.Price
	last, low, high  book.Price
	volume           book.Volume
	value            float64            // in price units
	tradesAt         map[book.Price]int // for the low and the high after a break; nil once the day is over
	callVolume       book.Volume
	outcome          market.Outcome // zero if it never came to a close
	extended         bool
	bySession        bool // its venue has no Market-on-Close facility
	*detail               // nil once it is too far down the list for charts
}

type detail struct {
	attempts   []*market.CloseReport // two if the close was extended
	imbalances []imbalance
	freeze     book.Time
	extension  market.Extension
	fills      []market.Event
	fillCount  int
	tape       tape
	broken     int
}

type imbalance struct {
	at book.Time
	market.Imbalance
}

// NewDay returns a Day that spells ids as names does.
func NewDay(names *script.Names) *Day {
	return &Day{names: names, venue: market.CSE(), pending: map[book.Symbol][]*market.CloseReport{}, today: map[book.Symbol]*symbolDay{}}
}

// Observe is for market.Config.
func (d *Day) Observe(r *market.CloseReport) {
	r.Orders = nil
	d.mu.Lock()
	defer d.mu.Unlock()
	d.pending[r.Symbol] = append(d.pending[r.Symbol], r)
}

// takeReport returns the working behind an Extended or Closed event. The market makes one report for each.
func (d *Day) takeReport(symbol book.Symbol) *market.CloseReport {
	d.mu.Lock()
	defer d.mu.Unlock()
	queue := d.pending[symbol]
	r := queue[0]
	d.pending[symbol] = slices.Delete(queue, 0, 1)
	return r
}

// See takes a command, its appendage or nil, and its events.
func (d *Day) See(c *market.Command, a *market.Appendage, events []market.Event) {
	for i := range events {
		switch e := &events[i]; e.Kind {
		case book.Accepted:
			d.totals.orders++
		case book.Rejected:
			d.totals.rejected++
		case market.Done:
			if c.Kind == market.ChangeVenue {
				d.venue = cmp.Or(c.VenueWith(a), market.CSE())
			}
		case market.DayChanged:
			if step, date := market.StepOf(e); step == market.DayBegan {
				d.prune()
				d.dates, d.bySession = append(d.dates, date), !d.venue.FullModel().Close.MarketOnClose
			}
		case market.Listed:
			entry := market.EntryOf(e)
			s := &symbolDay{name: entry.Name.String(), date: d.dates[len(d.dates)-1], prevClose: entry.PrevClose, detail: new(detail)}
			s.bySession, s.tradesAt = d.bySession, map[book.Price]int{}
			d.today[e.Symbol], d.symbols = s, append(d.symbols, s)
		case book.Traded, market.TradeBroken, market.StateChanged, market.ImbalancePublished, market.Extended, market.Closed:
			if s := d.today[e.Symbol]; s != nil {
				d.seeSymbol(s, e)
			}
		}
	}
}

func (d *Day) seeSymbol(s *symbolDay, e *market.Event) {
	switch e.Kind {
	case book.Traded:
		if e.Marks&book.Suppressed == 0 {
			d.totals.trades++
			d.totals.volume += book.Volume(e.Qty)
			s.trade(e)
		}
	case market.TradeBroken:
		if b := market.BrokenOf(e); !b.Suppressed {
			d.totals.trades--
			d.totals.volume -= book.Volume(b.Qty)
			s.takeBack(b)
		}
	case market.StateChanged:
		if market.StateOf(e) == market.StateFreeze && s.freeze == 0 {
			s.freeze = e.Time
		}
	case market.ImbalancePublished:
		if e.Trade == book.OpeningTrade { // The charts are of the close.
			return
		}
		if now := market.ImbalanceOf(e); len(s.imbalances) == 0 || s.imbalances[len(s.imbalances)-1].Imbalance != now {
			s.imbalances = append(s.imbalances, imbalance{e.Time, now})
		}
	case market.Extended:
		d.totals.extensions++
		s.attempts, s.extended, s.extension = append(s.attempts, d.takeReport(e.Symbol)), true, market.ExtensionOf(e)
	case market.Closed:
		r := d.takeReport(e.Symbol)
		if r.Outcome == market.OutcomeExtended { // A call session is extended with no event but the symbol's state.
			d.totals.extensions++
			s.attempts, s.extended = append(s.attempts, r), true
			r = d.takeReport(e.Symbol)
		}
		s.attempts, s.outcome, s.close, s.callVolume = append(s.attempts, r), r.Outcome, e.Price, e.Volume()
		d.totals.callVolume += s.callVolume
		if s.called() {
			d.totals.calls++
		}
	}
}

func (s *symbolDay) called() bool {
	return s.outcome == market.OutcomeCall || s.outcome == market.OutcomeBounded
}

func (s *symbolDay) trade(e *market.Event) {
	s.volume += book.Volume(e.Qty)
	s.value += float64(e.Qty) * float64(e.Price)
	s.last, s.low, s.high = e.Price, min(cmp.Or(s.low, e.Price), e.Price), max(s.high, e.Price)
	s.tradesAt[e.Price]++
	s.tape.add(sale{e.Time, e.Price, book.Volume(e.Qty)})
	if e.Trade == book.ClosingTrade {
		s.fillCount++
		place := len(s.fills)
		for place > 0 && s.fills[place-1].Qty < e.Qty {
			place--
		}
		s.fills = slices.Insert(s.fills, place, *e)
		s.fills = s.fills[:min(len(s.fills), fillsMax)]
	}
}

// takeBack takes a broken trade out of the figures. The charts keep it, since they show what the market saw at the time.
func (s *symbolDay) takeBack(b market.Broken) {
	s.broken++
	s.volume -= book.Volume(b.Qty)
	s.value -= float64(b.Qty) * float64(b.Price)
	s.tradesAt[b.Price]--
	s.last, s.low, s.high = b.LastSale, book.NoPrice, book.NoPrice
	for price, trades := range s.tradesAt {
		if trades > 0 {
			s.low, s.high = min(cmp.Or(s.low, price), price), max(s.high, price)
		}
	}
}

// prune puts the most notable first, and holds the rest to the limits. It is called between days.
func (d *Day) prune() {
	rank := func(s *symbolDay) int {
		switch {
		case s.extended:
			return 0
		case s.called():
			return 1
		}
		return 2
	}
	slices.SortStableFunc(d.symbols, func(a, b *symbolDay) int { return cmp.Or(rank(a)-rank(b), cmp.Compare(b.value, a.value)) })
	for _, s := range d.symbols[min(len(d.symbols), chartedMax):] {
		s.detail = nil
	}
	kept := min(len(d.symbols), listedMax)
	d.unlisted += len(d.symbols) - kept
	d.symbols = slices.Delete(d.symbols, kept, len(d.symbols))
	for _, s := range d.today {
		s.tradesAt = nil
	}
	clear(d.today)
}

// tape is a symbol's trades in intervals, which grow as the day does.
type tape struct {
	interval book.Time
	sales    []sale
}

// sale is the last price and the whole volume of the interval that starts at a time.
type sale struct {
	at     book.Time
	price  book.Price
	volume book.Volume
}

func (t *tape) add(s sale) {
	t.interval = max(t.interval, book.Second)
	s.at -= s.at % t.interval
	if last := len(t.sales) - 1; last >= 0 && t.sales[last].at == s.at {
		t.sales[last] = sale{s.at, s.price, t.sales[last].volume + s.volume}
		return
	}
	t.sales = append(t.sales, s)
	if len(t.sales) > salesMax {
		*t = t.coarser(2 * t.interval)
	}
}

func (t *tape) coarser(interval book.Time) tape {
	merged := tape{interval: interval}
	for _, s := range t.sales {
		merged.add(s)
	}
	return merged
}
