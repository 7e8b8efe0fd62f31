package reference_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/testing/reference"
	"github.com/lastcall/lastcall/market"
)

// trial is a few random days.
type trial struct {
	seed         uint64
	venue        market.Venue
	maxOrders    int
	restoreEvery uint64 // one command in so many, on average, is followed by a restore
	commands     []market.Command
	appendages   map[market.Command]*market.Appendage // of the commands that have one, which all differ
}

// habit is something that the traders of one trial do. Each trial has its own odds for each, many of them zero:
// a fault that needs three features at once shows far sooner when the others keep out of the way.
type habit int

const (
	icebergs habit = iota
	darkOrders
	pegs
	seeks
	minimums
	postOnly
	stops
	specialTerms
	oddLots
	largeOrders
	marketOrders
	immediate
	lasting
	openingOnly
	protection
	selfTrades
	guarantees
	unattributed
	onClose
	farPrices
	amends
	cancels
	crosses
	awayQuotes
	halts
	eligibility
	corrections
	hostility
	habits
)

type stock struct {
	number book.Symbol
	centre book.Price
	tick   book.Price // zero for those of the grid
	grid   book.Grid
	lot    book.Qty

	closedAt  book.Price
	extension market.Extension
}

type generator struct {
	*rand.Rand
	trial
	odds     [habits]int // percent
	width    int         // how many ticks from the centre most prices lie
	stocks   []*stock
	today    market.Venue
	day      market.Day
	now      book.Time
	entered  []market.Command
	model    *reference.Market // tells the traders which orders are live, and how the close went
	numbered *market.Market    // nil unless the operator makes corrections
	trades   []book.Event
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) chance(percent int) bool { return g.IntN(100) < percent }
func (g *generator) does(h habit) bool       { return g.chance(g.odds[h]) }

func (g *generator) add(c market.Command) {
	g.commands = append(g.commands, c)
	if g.numbered != nil {
		g.noteTrades(&c)
	}
	for _, e := range g.model.ApplyWith(&c, g.appendages[c], nil) {
		switch s := g.stock(e.Symbol); {
		case s == nil:
		case e.Kind == market.Closed:
			s.closedAt = e.Price
		case e.Kind == market.Extended:
			s.extension = market.ExtensionOf(&e)
		}
	}
}

func (g *generator) stock(number book.Symbol) *stock {
	for _, s := range g.stocks {
		if s.number == number {
			return s
		}
	}
	return nil
}

func newGenerator(seed uint64) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), trial: trial{seed: seed, restoreEvery: 20}}
	g.appendages = map[market.Command]*market.Appendage{}
	for h := range g.odds {
		g.odds[h] = pick(g, 0, 0, 8, 20, 45)
	}
	g.odds[onClose] = pick(g, 0, 20, 40, 70)
	for _, rare := range []habit{halts, eligibility, corrections, hostility, crosses, specialTerms} {
		g.odds[rare] /= 4
	}
	if g.chance(20) { // the dark rules need several habits at once
		for _, h := range []habit{darkOrders, darkOrders, minimums, awayQuotes, largeOrders, amends} {
			g.odds[h] = min(g.odds[h]+25, 80)
		}
	}
	plain := g.chance(12)
	if g.chance(15) { // ordinary orders have a fast path of their own, which one odd order in the book can turn off
		plain = g.chance(50)
		for h := range habits {
			if !slices.Contains([]habit{amends, cancels, immediate, farPrices, lasting}, h) {
				g.odds[h] /= pick(g, 10, 100, 100)
			}
		}
	}
	g.width = pick(g, 1, 2, 3, 5, 12)
	g.venue = g.someVenue(plain)
	if g.venue.Model.PriceBand != 0 { // A band moves only overnight.
		g.odds[lasting] = max(g.odds[lasting], 30)
	}
	g.today, g.model, g.maxOrders = g.venue, reference.New(g.venue), 1024
	if g.chance(6) {
		g.maxOrders = 2 + g.IntN(14)
	}
	return g
}

func generate(seed uint64) trial {
	g := newGenerator(seed)
	if g.odds[corrections] > 0 && g.maxOrders > 100 {
		g.numbered, _ = market.New(g.config())
		g.odds[lasting] = max(g.odds[lasting], 45)
	}
	for range pick(g, 1, 1, 1, 2, 3) {
		g.list()
	}
	date := time.Date(2026, time.December, 29, 0, 0, 0, 0, time.UTC)
	for n := range pick(g, 1, 1, 2, 3) {
		date = date.AddDate(0, 0, pick(g, 1, 1, 3))
		if g.chance(10) {
			g.today = g.someVenue(g.today.Plain)
			g.appendages[market.SetVenue(g.now, g.today)] = &market.Appendage{Venue: g.today}
			g.add(market.SetVenue(g.now, g.today))
		}
		g.day = g.today.Plan(book.DateOf(date), g.someClose(), seed)
		if g.day.Freeze != 0 && g.chance(30) {
			g.day.Freeze -= g.day.Freeze % (10 * book.Second) // on the instant of a message
		}
		if n == 0 && g.chance(10) {
			g.day.Date = 0
		}
		g.add(market.StartDay(g.day))
		if g.chance(pick(g, 0, 60)) { // Orders that carry over meet the other version, as after an upgrade.
			g.add(market.UseRules(pick(g, market.Rules1, market.Rules1, market.Rules2)))
		}
		g.playDay()
	}
	g.add(market.Command{Time: g.now, Kind: market.FinishDay})
	return g.trial
}

func (g *generator) someVenue(plain bool) market.Venue {
	switch {
	case g.seed&ownModels != 0:
		return g.someModel(plain)
	case plain:
		return market.Plain()
	}
	return g.canadianVenue()
}

func (g *generator) canadianVenue() market.Venue {
	v := pick(g, market.CSE(), market.CSE(), market.TSX(), market.TSXV(), market.TSX2019())
	if v.ImbalanceEvery != 0 && g.chance(80) {
		v.ImbalanceEvery = pick(g, 70*book.Second, 2*book.Minute) // fewer messages leave time for more trials
	}
	if g.chance(40) { // a narrow trigger makes extensions common
		v.Trigger, v.PennyTrigger = pick[market.Percent](g, 0, 10, 25), pick[market.Percent](g, 0, 1_00, 2_00)
		v.Bound, v.PennyBound = pick[market.Percent](g, 0, 20, 50, 100_00), pick[market.Percent](g, 0, 2_00, 5_00)
		v.TriggerTicks = pick[int32](g, 0, 1, 2)
	}
	if g.chance(20) {
		for _, on := range []*bool{
			&v.TriggerOnLastSale, &v.PriceBeforeBroker, &v.PassivePegs, &v.CancelInExtension, &v.OffsetOrders, &v.NeedsMarketMaker,
		} {
			*on = g.chance(50)
		}
		v.ImbalanceStart -= pick(g, 0, 15*book.Minute)
		v.ImbalanceEvery = pick(g, v.ImbalanceEvery, v.ImbalanceEvery, 0, 4*book.Minute)
	}
	return v
}

func (g *generator) list() {
	s := &stock{number: book.Symbol(1 + (len(g.stocks)*3+2)%7), lot: 100}
	s.centre = pick[book.Price](g, 100, 950, 1000, 4950, 5000, 5100, 9900, 1_0000, 1_0200, 4_9900, 6_0000,
		10_0000, 10_0000, 10_0000, 50_0000, 99_9900, 1000_0000, book.MaxPrice-300)
	l := market.Listing{
		Name: market.NameOf("SYM" + string(rune('A'+len(g.stocks)))), PrevClose: s.centre + pick[book.Price](g, 0, 0, 0, -25, 100),
		Eligible: g.chance(90), MarketMaker: pick[book.Broker](g, 0, 99, 99, 99, 99, 2), Participation: pick[int32](g, 0, 25, 40),
	}
	switch {
	case g.seed&ownModels != 0:
		s.grid, s.lot = g.today.Model.TickTable.Grid(), 1
		for _, row := range g.today.Model.LotTable.Rows() {
			if l.PrevClose >= row.From {
				s.lot = row.Lot
			}
		}
	case g.today.Plain:
		s.tick, s.lot = 1, 1
		l.PrevClose = pick(g, l.PrevClose, book.NoPrice)
	case l.PrevClose < 10*book.Cent:
		s.lot = 1000
	case l.PrevClose < book.Dollar:
		s.lot = 500
	}
	if g.chance(12) {
		l.Tick = pick[book.Price](g, 1, 5, 100, 500, 2500)
		s.tick = l.Tick
	}
	if g.chance(12) {
		l.Lot = pick[book.Qty](g, 1, 10, 100)
		s.lot = l.Lot
	}
	l.Guarantee = s.lot * pick[book.Qty](g, 0, 3, 8)
	g.stocks = append(g.stocks, s)
	g.add(market.ListSymbol(g.now, s.number, l))
}

// playDay spreads commands over the parts of the day, and onto their very edges.
func (g *generator) playDay() {
	end := g.day.Close
	start := end - (market.FullDayClose - g.today.ImbalanceStart)
	if g.today.Plain {
		start = end - 10*book.Minute
	}
	edges := []book.Time{
		6 * book.Hour, market.StartOfDay, market.Opening, end - 30*book.Minute, end - 20*book.Minute, start,
		max(g.day.Freeze, start), end, end + 10*book.Minute, end + 15*book.Minute, end + book.Hour, market.EndOfDay, 21 * book.Hour,
	}
	slices.Sort(edges)
	busy := []int{1, 14, 50, 12, 12, 14, 14, 12, 2, 22, 3, 1}
	if g.seed&ownModels != 0 && !g.today.Plain {
		edges, busy = g.sessionEdges()
	}
	var times []book.Time
	for i, most := range busy {
		for range g.IntN(most+1) * pick(g, 0, 1, 1, 2) {
			inside := edges[i] + book.Time(g.Int64N(int64(edges[i+1]-edges[i])+1))
			times = append(times, pick(g, inside, inside, inside, inside, inside, inside, edges[i], edges[i+1]-1))
		}
	}
	slices.Sort(times)
	for _, g.now = range times {
		g.command(pick(g, g.stocks...))
	}
	if g.chance(20) {
		g.add(market.Command{Time: g.now, Kind: market.FinishDay})
		g.add(market.Command{Time: g.now, Kind: market.Resume, Symbol: g.stocks[0].number})
		g.command(g.stocks[0])
	}
}

func (g *generator) command(s *stock) {
	c := market.Command{Time: g.now, Symbol: s.number}
	extended := slices.ContainsFunc(g.model.Symbols(), func(s market.Status) bool { return s.State == market.StateExtension })
	switch {
	case g.numbered != nil && g.does(corrections):
		g.correct(s)
		return
	case g.does(amends) && len(g.entered) > 0:
		c = g.amend()
	case extended && g.chance(4):
		c = market.SetEligible(g.now, s.number, false)
	case (g.does(cancels) && g.chance(50) || extended && g.chance(25)) && len(g.entered) > 0:
		c = market.Command{Time: g.now, Kind: market.Cancel, ID: g.recent().ID, Reason: pick(g, 0, 0, book.Disconnected, book.ByOperator)}
	case g.does(awayQuotes):
		c = market.SetAway(g.now, s.number, book.Quote{g.awayPrice(s, book.Buy), g.awayPrice(s, book.Sell)})
	case g.does(halts):
		c.Kind = pick(g, market.Halt, market.Resume, market.Resume)
	case g.does(eligibility) && g.chance(50):
		c = market.SetEligible(g.now, s.number, g.chance(70))
	case g.does(crosses):
		c.Kind, c.ID, c.Order = market.Cross, g.newID(), g.cross(s)
	case g.chance(2):
		c.Kind = pick(g, market.ShowBook, market.ShowBook, market.Tick)
	case g.IntN(400) == 0 && len(g.stocks) < 5:
		g.list()
		return
	default:
		c.Kind, c.ID, c.Order = market.Enter, g.newID(), g.order(s)
		g.instruct(&c)
		g.entered = append(g.entered, c)
	}
	if g.does(hostility) {
		g.corrupt(&c)
	}
	g.add(c)
}

// recent returns an order's entry, most often that of a live one.
func (g *generator) recent() market.Command {
	if live := g.model.Orders(); len(live) > 0 && g.chance(70) {
		id := pick(g, live...).ID
		if at := slices.IndexFunc(g.entered, func(c market.Command) bool { return c.ID == id }); at >= 0 {
			return g.entered[at]
		}
	}
	return g.entered[len(g.entered)-1-g.IntN(min(len(g.entered), pick(g, 3, 10, 100)))]
}

func (g *generator) newID() book.OrderID {
	if g.chance(3) && len(g.entered) > 0 {
		return g.recent().ID
	}
	return book.OrderID(len(g.commands))
}

func (s *stock) tickAt(p book.Price) book.Price {
	return cmp.Or(s.tick, s.grid.At(p))
}

// price walks from the centre, by more ticks away from the other side than towards it.
func (g *generator) price(s *stock, side book.Side) book.Price {
	steps := g.IntN(2*g.width+1) - g.width - g.IntN(2)
	if g.does(farPrices) {
		steps = (g.IntN(141) - 70) * pick(g, 1, 1, 1, 70)
	}
	if side == book.Sell {
		steps = -steps
	}
	p := max(s.centre-s.centre%s.tickAt(s.centre), s.tickAt(0))
	for ; steps > 0 && p <= book.MaxPrice-s.tickAt(p); steps-- {
		p += s.tickAt(p)
	}
	for ; steps < 0 && p > s.tickAt(0); steps++ {
		p -= s.tickAt(p - 1)
	}
	return p
}

func (g *generator) awayPrice(s *stock, side book.Side) book.Price {
	if g.chance(15) {
		return book.NoPrice
	}
	a, b := g.price(s, side), g.price(s, side)
	return side.Weaker(a, b)
}

func (g *generator) qty(s *stock) book.Qty {
	qty := s.lot * book.Qty(1+g.IntN(pick(g, 2, 5, 10)))
	if g.does(largeOrders) {
		qty = pick(g, 50*s.lot, 50*s.lot, 51*s.lot, 60*s.lot, 101*s.lot, 320*s.lot, book.MaxQty/s.lot*s.lot)
	}
	if g.does(oddLots) {
		qty += book.Qty(g.IntN(int(s.lot))) - pick(g, qty, s.lot)
	}
	return max(qty, 1)
}

func (g *generator) flag(o *book.Order, h habit, flags ...book.Flags) {
	if g.does(h) {
		o.Flags |= pick(g, flags...)
	}
}

func (g *generator) order(s *stock) book.Order {
	o := book.Order{Side: pick(g, book.Buy, book.Sell), Qty: g.qty(s), Broker: book.Broker(g.IntN(4))}
	o.Price = g.price(s, o.Side)
	g.flag(&o, unattributed, book.Anonymous, book.Jitney)
	if g.does(protection) {
		o.Protection = pick(g, book.ProtectCancel, book.ProtectReprice)
	}
	if g.chance(2 * g.odds[selfTrades]) { // it takes two
		o.Broker, o.Key[0], o.SelfTrade = pick(g, o.Broker, 1), pick[byte](g, 'J', 'K', 'K', 'K'), book.SelfTrade(g.IntN(5))
	}
	sinceClose := g.now - g.day.Close
	switch {
	case g.today.Plain, !g.takesOnClose() && g.chance(98) && sinceClose < 0:
	case sinceClose < 0 && (g.does(onClose) && (sinceClose > -30*book.Minute || g.chance(30))),
		sinceClose >= 0 && sinceClose < 10*book.Minute && g.today.FullModel().Close.MarketOnClose && g.chance(90):
		g.makeOnClose(&o)
		if x := s.extension; sinceClose >= 0 && x.Volume > 0 && g.chance(70) {
			o.Side, o.Type = x.Side.Other(), book.LOC
			o.Price = g.price(&stock{centre: x.Reference, tick: s.tick, grid: s.grid}, x.Side)
		}
		return o
	case sinceClose >= 0 && s.closedAt != book.NoPrice && g.chance(90):
		o.Price = s.closedAt
	}
	g.dress(s, &o)
	return o
}

func (g *generator) takesOnClose() bool {
	return g.today.FullModel().Close.MarketOnClose || g.today.Model.Calls.AuctionOnly
}

func (g *generator) makeOnClose(o *book.Order) {
	o.Type = pick(g, book.MOC, book.LOC, book.LOC)
	if g.today.OffsetOrders && g.chance(25) || g.chance(1) {
		o.Type = book.Offset
	}
	if o.Type == book.MOC {
		o.Price = pick(g, book.NoPrice, book.Market)
	}
	if o.Type == book.LOC && g.chance(8) {
		o.Flags |= book.NoPeg
	}
}

// dress gives an order attributes that go together. Those that do not are left to corrupt.
func (g *generator) dress(s *stock, o *book.Order) {
	if g.does(marketOrders) {
		o.Price = book.Market
	}
	if g.does(lasting) {
		o.TIF = pick(g, book.GTC, book.GTD)
	}
	if g.does(openingOnly) && (g.now < market.Opening || g.chance(30)) {
		o.TIF = book.OPG
	}
	if g.does(immediate) {
		o.TIF = pick(g, book.IOC, book.FOK)
	}
	if o.TIF == book.GTD {
		o.Expire = pick(g, max(g.day.Date, 2026_12_30), 2026_12_31, 2027_01_02, 2027_06_30)
	}
	if g.does(specialTerms) {
		o.Terms = pick[book.Terms](g, 1, 1, 1, 200)
		return
	}
	if g.does(stops) {
		o.Stop = g.price(s, o.Side.Other())
	}
	g.flag(o, darkOrders, book.Dark)
	if g.does(pegs) {
		o.Peg, o.Qty = book.Peg(1+g.IntN(4)), max(o.Qty-o.Qty%s.lot, s.lot)
		o.Price = pick(g, o.Price, book.NoPrice)
	}
	dark := o.Flags&book.Dark != 0 || o.Peg != 0
	if half := s.tickAt(o.Price) / 2; dark && o.Price.Valid() && g.chance(25) {
		o.Price += half
	}
	if o.TIF <= book.FOK && g.does(seeks) {
		o.Seek = pick(g, book.SeekImprove, book.SeekTouch)
	}
	if o.Seek == 0 && o.TIF != book.IOC && o.TIF != book.FOK {
		g.flag(o, postOnly, book.PostOnly)
	}
	if dark || o.Seek != 0 {
		if g.does(minimums) {
			o.MinQty = g.qty(s)
		}
		return
	}
	if g.does(icebergs) {
		o.Show = s.lot * pick[book.Qty](g, 1, 1, 2, 3)
	}
	if o.Flags&book.PostOnly == 0 {
		g.flag(o, guarantees, book.GuaranteedFill)
	}
}

func (g *generator) amend() market.Command {
	target := g.recent()
	c := market.Command{Time: g.now, Kind: market.Amend, ID: target.ID}
	s := g.stock(target.Symbol)
	if g.chance(50) {
		c.Order.Price = pick(g, g.price(s, target.Order.Side), g.price(s, target.Order.Side.Other()), target.Order.Price)
		if g.does(marketOrders) && g.chance(30) {
			c.Order.Price = book.Market
		}
	}
	if target.Order.Stop != book.NoPrice && g.chance(60) || g.chance(2) {
		c.Order.Stop = pick(g, g.price(s, book.Buy), g.price(s, book.Sell), target.Order.Stop)
	}
	if c.Order == (book.Order{}) || g.chance(30) {
		c.Order.Qty = pick(g, g.qty(s), g.qty(s), target.Order.Qty, max(target.Order.Qty-s.lot, 1))
	}
	return c
}

func (g *generator) cross(s *stock) book.Order {
	o := book.Order{
		Price: g.price(s, pick(g, book.Buy, book.Sell)), Qty: g.qty(s), Broker: book.Broker(g.IntN(4)),
		Cross: pick(g, book.RegularCross, book.CrossType(g.IntN(7))),
	}
	if g.now >= g.day.Close && g.chance(80) {
		o.Price = s.closedAt
	}
	if g.chance(5) {
		o.Price += 7
	}
	g.flag(&o, unattributed, book.Anonymous)
	return o
}

// corrupt gives one field of a command a value from the edge of its type, or turns it into a doubtful command of the operator.
func (g *generator) corrupt(c *market.Command) {
	o := &c.Order
	small := uint8(pick(g, 1, 2, 3, 4, 5, 7, 64, 255))
	number := pick[int32](g, 0, 1, -1, 25, 50, 100, 150, 1000, int32(book.MaxQty), int32(book.MaxQty)+1,
		int32(book.MaxPrice), int32(book.MaxPrice)+100, math.MaxInt32, math.MaxInt32-1, math.MinInt32)
	pick(g,
		func() { o.Price = book.Price(number) },
		func() { o.Price = book.Price(number) },
		func() { o.Qty = book.Qty(number) },
		func() { o.Qty = book.Qty(number) },
		func() { o.Show = book.Qty(number) },
		func() { o.MinQty = book.Qty(number) },
		func() { o.Stop = book.Price(number) },
		func() { o.Expire = pick(g, book.Date(number), 2020_01_01, 2027_02_30) },
		func() { o.Broker = pick(g, book.MaxBroker, book.MaxBroker+1, math.MaxUint16) },
		func() { o.Flags ^= 1 << g.IntN(8) },
		func() { o.Flags ^= 1 << g.IntN(8) },
		func() { o.Side = book.Side(small) },
		func() { o.TIF = book.TimeInForce(small) },
		func() { o.Type = book.OrderType(small) },
		func() { o.Peg = book.Peg(small) },
		func() { o.Seek = book.Seek(small) },
		func() { o.Protection = book.Protection(small) },
		func() { o.SelfTrade = book.SelfTrade(small) },
		func() { o.Terms = book.Terms(small) },
		func() { o.Cross = book.CrossType(small) },
		func() { c.ID = pick[book.OrderID](g, 0, 1<<63, 1<<32) },
		func() { c.Symbol = pick[book.Symbol](g, 0, 9, math.MaxUint16) },
		func() { c.Time = pick(g, 0, -1, math.MinInt64, c.Time-book.Hour) },
		func() { c.Kind = market.CommandKind(pick(g, 100, 255)) },
		func() { *c = g.doubtfulListing(number) },
		func() { *c = market.StartDay(g.doubtfulDay()) },
		func() { *c = market.SetVenue(g.now, g.doubtfulVenue()) },
	)()
}

func (g *generator) doubtfulDay() market.Day {
	day := g.day
	return pick(g, day, market.Day{Date: 2027_13_01, Close: day.Close}, market.Day{Date: 2030_01_01, Close: market.Opening},
		market.Day{Date: 2030_01_01, Close: day.Close, Freeze: day.Close})
}

func (g *generator) doubtfulVenue() market.Venue {
	v := market.CSE()
	pick(g,
		func() { v = g.someVenue(!g.today.Plain) },
		func() { v.ImbalanceStart = market.Opening },
		func() { v.ImbalanceEvery = book.Second / 2 },
		func() { v.TriggerTicks = 1001 },
		func() { v.Bound = 100_01 },
		func() { v.FreezeTo = v.FreezeFrom },
	)()
	return v
}

func (g *generator) doubtfulListing(number int32) market.Command {
	symbol, l := book.Symbol(9), market.Listing{Name: market.NameOf("ODD"), PrevClose: book.Dollar}
	pick(g,
		func() { symbol = pick(g, 0, g.stocks[0].number) },
		func() { l.Name = pick(g, market.Name{}, market.NameOf("SYMA")) },
		func() { l.PrevClose = book.Price(number) },
		func() { l.Tick = book.Price(number) },
		func() { l.Lot = book.Qty(number) },
		func() { l.Guarantee = book.Qty(number) },
		func() { l.Participation = number },
		func() { l.MarketMaker = book.MaxBroker + 1 },
	)()
	return market.ListSymbol(g.now, symbol, l)
}
