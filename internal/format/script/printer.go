package script

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"slices"
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// Printer writes commands as a script that a Reader turns back into commands with the same events.
// The zero value is ready.
type Printer struct {
	symbols  map[book.Symbol]market.Name
	numbers  map[market.Name]book.Symbol
	highest  book.Symbol
	delisted []book.Symbol // those that may be listed again
	venue    market.Venue  // the last one set; zero for the default
	date     book.Date
	now      book.Time
	dated    bool // a day line has been printed
	begun    bool // and so has a line that ends the head of that day
}

// Append appends the line of a command. One that the format cannot spell, which only a faulty client can have sent,
// becomes a raw line of its stored form.
func (p *Printer) Append(dst []byte, c *market.Command) []byte { return p.AppendWith(dst, c, nil) }

// AppendWith is Append for a command that has an appendage, which may be nil.
func (p *Printer) AppendWith(dst []byte, c *market.Command, a *market.Appendage) []byte {
	if a == nil {
		a = &noAppendage
	}
	if a == &noAppendage || hasKeysFor(c.Kind, *a) {
		if line, spelt := p.spell(dst, *c, a); spelt {
			return append(line, '\n')
		}
	}
	p.begun = true
	stored, _ := c.AppendBinary(nil)
	dst = hex.AppendEncode(append(dst, "raw "...), stored)
	stored, _ = a.AppendBinary(nil)
	if len(stored) > 0 {
		dst = hex.AppendEncode(append(dst, " appendage="...), stored)
	}
	return append(dst, '\n')
}

var noAppendage market.Appendage

// hasKeysFor reports whether the verb of a kind of command can spell all the fields that an appendage has set.
func hasKeysFor(kind market.CommandKind, a market.Appendage) bool {
	switch kind {
	case market.List:
		a.Listing = market.Listing{}
	case market.ChangeVenue:
		a.Venue = market.Venue{}
	case market.Enter:
		a.Instructions.AuctionOnly = false
	case market.Relist:
		a.Change, a.Why = market.ListingChange{}, ""
	case market.BreakTrade:
		a.Break, a.Why = market.Break{}, ""
	case market.Delist, market.CancelErroneous:
		a.Why = ""
	}
	return a == noAppendage
}

func (p *Printer) spell(l line, c market.Command, a *market.Appendage) (line, bool) {
	if c.Kind == market.NewDay {
		return p.spellDay(l, c.Day())
	}
	if c.Kind == market.ChangeRules {
		return l.word("rules " + strconv.Itoa(int(c.Rules()))), c.Rules().Valid()
	}
	c.Time = max(c.Time, p.now)
	if c.Time >= 24*book.Hour {
		return l, false
	}
	inHead := c.Time == 0 && !p.begun && (c.Kind == market.List || c.Kind == market.ChangeVenue && !p.dated)
	if !inHead {
		l = append(value.AppendTime(l, c.Time, 0, 9), ' ')
	}
	var spelt bool
	switch c.Kind {
	case market.Enter, market.Cross, market.Amend, market.Cancel:
		l, spelt = p.spellOrder(l, &c)
		l = l.flag("auction_only", a.Instructions.AuctionOnly)
	case market.List:
		l, spelt = p.spellListing(l, c.Symbol, cmp.Or(a.Listing, c.Listing()))
	case market.Relist, market.Delist, market.CancelErroneous, market.BreakTrade:
		l, spelt = p.spellCorrection(l, &c, a)
	case market.ChangeVenue:
		l, spelt = p.spellVenue(l, c.VenueWith(a))
	default:
		l, spelt = p.spellOperation(l, &c)
	}
	if spelt {
		p.now, p.begun = c.Time, p.begun || !inHead
	}
	return l, spelt
}

// spellVenue gives a venue that no preset stands for as its whole file, so that the script needs no other.
func (p *Printer) spellVenue(l line, v market.Venue) (line, bool) {
	if v.Validate() != nil {
		return l, false
	}
	p.venue = v
	if preset, ok := venue.AsPreset(v); ok {
		return l.word("venue ").word(preset), true
	}
	file := venue.Encode(v)
	back, err := venue.Decode("", []byte(file))
	return appendValue(l.word("venue").key(venueTextKey), file), err == nil && back == v
}

func (p *Printer) spellDay(l line, d market.Day) (line, bool) {
	if p.venue == (market.Venue{}) {
		p.venue = market.CSE()
	}
	later := d.Date > p.date || d.Date == 0 && p.date == 0
	onTheClock := d.Close > 0 && d.Close < 24*book.Hour && d.Freeze >= 0 && d.Freeze < d.Close
	if !later || !onTheClock || p.dated && !p.begun || p.venue.ValidateDay(d) != nil {
		p.now = 0
		return l, false
	}
	p.date, p.now, p.dated, p.begun = d.Date, 0, true, false
	l = l.word("day")
	if d.Date != 0 {
		l = l.word(" " + d.Date.String())
	}
	if d.Close != fullDayClose(p.venue) {
		l = l.key("close").word(value.FormatTime(d.Close))
	}
	if d.Freeze != 0 || p.venue.FreezeTo != 0 {
		l = l.key("freeze").word(value.TimeOrNone(d.Freeze))
	}
	if d.Seed != p.venue.Plan(d.Date, 0, 0).Seed {
		l = strconv.AppendUint(l.key("draw"), d.Seed, 10)
	}
	return l, true
}

func (p *Printer) spellListing(l line, number book.Symbol, s market.Listing) (line, bool) {
	again := p.numbers[s.Name] == number && slices.Contains(p.delisted, number)
	if !s.Name.Valid() || number == 0 || !again && (p.numbers[s.Name] != 0 || p.symbols[number].Valid()) {
		return l, false
	}
	l = appendValue(l.word("symbol "), s.Name.String())
	l = l.price("prev_close", s.PrevClose).flag("moc", s.Eligible).number("market_maker", int64(s.MarketMaker))
	l = l.number("gmf", int64(s.Guarantee)).number("participation", int64(s.Participation))
	l = l.price("tick", s.Tick).number("lot", int64(s.Lot))
	if number != p.highest+1 {
		l = l.number("locate", int64(number))
	}
	if p.symbols == nil {
		p.symbols, p.numbers = map[book.Symbol]market.Name{}, map[market.Name]book.Symbol{}
	}
	p.symbols[number], p.numbers[s.Name], p.highest = s.Name, number, max(p.highest, number)
	return l, true
}

func (p *Printer) spellOperation(l line, c *market.Command) (line, bool) {
	switch c.Kind {
	case market.Tick:
		return l.word("wait").number("pace", int64(c.Pace())), !c.LacksKind()
	case market.FinishDay:
		return l.word("end"), true
	case market.Away:
		l, listed := p.symbol(l.word("away"), c.Symbol)
		return l.price("bid", c.Quote()[book.Buy]).price("ask", c.Quote()[book.Sell]), listed
	case market.Eligible:
		l, listed := p.symbol(l.word("eligible"), c.Symbol)
		if !c.Eligible() {
			return l.word(" moc=no"), listed
		}
		return l.word(" moc=yes"), listed
	case market.Halt:
		return p.symbol(l.word("halt"), c.Symbol)
	case market.Resume:
		return p.symbol(l.word("resume"), c.Symbol)
	case market.ShowBook:
		return p.symbol(l.word("book"), c.Symbol)
	}
	return l, false
}

// symbol appends the sym key. Zero, the number of every unknown symbol, gets a name too long to be listed.
func (p *Printer) symbol(l line, number book.Symbol) (line, bool) {
	if number == 0 {
		return l.word(" sym=(unlisted)"), true
	}
	name, listed := p.symbols[number]
	return appendValue(l.key("sym"), name.String()), listed
}

func (p *Printer) spellOrder(l line, c *market.Command) (line, bool) {
	o := &c.Order
	if c.ID >= shortText || !spellable(c) {
		return l, false
	}
	switch c.Kind {
	case market.Cancel:
		return option(l.word("cancel").id(c.ID), "reason", value.Cancellers, c.Reason), true
	case market.Amend:
		return l.word("amend").id(c.ID).number("qty", int64(o.Qty)).price("price", o.Price).price("stop", o.Stop), true
	case market.Cross:
		l = l.word("cross")
	default:
		l = l.word(value.Sides[o.Side])
	}
	l, listed := p.symbol(l.id(c.ID), c.Symbol)
	l = l.number("qty", int64(o.Qty)).price("price", o.Price)
	l = option(option(l, "type", value.OrderTypes, o.Type), "type", value.CrossTypes, o.Cross)
	l = option(l, "tif", value.TimesInForce, o.TIF)
	if o.Expire != 0 {
		l = l.key("expire").word(o.Expire.String())
	}
	l = l.number("broker", int64(o.Broker)).flag("anon", o.Flags&book.Anonymous != 0).flag("jitney", o.Flags&book.Jitney != 0)
	l = l.number("show", int64(o.Show))
	if o.Flags&book.Dark != 0 {
		l = l.word(" show=0")
	}
	l = l.number("min_qty", int64(o.MinQty)).flag("post_only", o.Flags&book.PostOnly != 0)
	l = option(option(l, "peg", value.Pegs, o.Peg), "seek", value.Seeks, o.Seek).flag("no_peg", o.Flags&book.NoPeg != 0)
	l = l.price("stop", o.Stop).number("terms", int64(o.Terms)).flag("gmf", o.Flags&book.GuaranteedFill != 0)
	l = option(option(l, "opr", value.Protections, o.Protection), "stp", value.SelfTrades, o.SelfTrade)
	if o.Key != (book.SelfTradeKey{}) {
		l = appendValue(l.key("stp_key"), string(bytes.TrimRight(o.Key[:], "\x00")))
	}
	return l, listed
}

// spellable reports whether the verb of an order, cross, amend or cancel has a key and a word for all that it holds.
func spellable(c *market.Command) bool {
	o := c.Order
	switch c.Kind {
	case market.Cancel:
		return value.Cancellers.Has(c.Reason)
	case market.Amend:
		return o == book.Order{Price: o.Price, Qty: o.Qty, Stop: o.Stop}
	case market.Cross:
		return value.CrossTypes.Has(o.Cross) &&
			o == book.Order{Price: o.Price, Qty: o.Qty, Broker: o.Broker, Cross: o.Cross, Flags: o.Flags & book.Anonymous}
	}
	const flags = book.Anonymous | book.Jitney | book.Dark | book.PostOnly | book.NoPeg | book.GuaranteedFill
	return o.Side <= book.Sell && o.Cross == 0 && o.Flags&^flags == 0 && (o.Flags&book.Dark == 0 || o.Show == 0) &&
		value.OrderTypes.Has(o.Type) && value.TimesInForce.Has(o.TIF) && value.Pegs.Has(o.Peg) && value.Seeks.Has(o.Seek) &&
		value.Protections.Has(o.Protection) && value.SelfTrades.Has(o.SelfTrade) && (o.Expire == 0 || o.Expire.Valid())
}

// line is a line of a script in the making. A key whose value is zero is left out.
type line []byte

func (l line) word(s string) line   { return append(l, s...) }
func (l line) key(name string) line { return append(append(append(l, ' '), name...), '=') }

func (l line) id(id book.OrderID) line { return strconv.AppendUint(l.key("id"), uint64(id), 10) }

func (l line) number(key string, n int64) line {
	if n == 0 {
		return l
	}
	return strconv.AppendInt(l.key(key), n, 10)
}

func (l line) price(key string, p book.Price) line {
	if p == book.NoPrice {
		return l
	}
	return p.Append(l.key(key))
}

func (l line) flag(key string, on bool) line {
	if !on {
		return l
	}
	return l.key(key).word("yes")
}

func option[T ~uint8](l line, key string, w value.Words[T], given T) line {
	if given == 0 {
		return l
	}
	return l.key(key).word(w[given])
}
