package script

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// This file reads and prints the operator's corrections: relist, delist, erroneous and break.

// none is the value that takes a term of a listing away, or says that there is no last sale.
const none = "none"

func isNone(s string) bool { return strings.EqualFold(s, none) }

var whyKey = key{"why", func(d *draft, s string) error {
	if len(s) > market.MaxWhy {
		return fmt.Errorf("give at most %d bytes", market.MaxWhy)
	}
	d.appendage().Why = strings.Clone(s)
	return nil
}}

var relistKeys = []key{
	symKey, whyKey,
	termKey("prev_close", market.NewPrevClose), termKey("market_maker", market.NewMarketMaker), termKey("gmf", market.NewGuarantee),
	termKey("participation", market.NewParticipation), termKey("tick", market.NewTick), termKey("lot", market.NewLot),
	valueKey("undo", value.ParseFlag, func(d *draft) *bool { return &d.appendage().Change.Undo }),
}

// termKey makes a key of relist, which reads its value as the symbol line does.
func termKey(name string, term market.ListingTerms) key {
	listing := verb{keys: listingKeys}
	set := listingKeys[listing.keyIndex(name)].set
	return key{name, func(d *draft, s string) (err error) {
		if !isNone(s) {
			err = set(d, s)
		}
		c, l := &d.appendage().Change, d.listing
		c.Terms |= term
		c.PrevClose, c.MarketMaker, c.Guarantee, c.Participation, c.Tick, c.Lot = l.PrevClose, l.MarketMaker, l.Guarantee, l.Participation, l.Tick, l.Lot
		return err
	}}
}

var breakKeys = []key{
	symKey, whyKey,
	valueKey("match", parseWhole[uint64], func(d *draft) *uint64 { return &d.appendage().Break.Match }),
	valueKey("traded_at", value.ParseTime, func(d *draft) *book.Time { return &d.appendage().Break.At }),
	numberKey("price", value.Notation.Price, func(d *draft) *book.Price { return &d.appendage().Break.Price }),
	numberKey("qty", value.Notation.Qty, func(d *draft) *book.Qty { return &d.appendage().Break.Qty }),
	valueKey("suppressed", value.ParseFlag, func(d *draft) *bool { return &d.appendage().Break.Suppressed }),
	valueKey("sold", parseWhole[book.Volume], func(d *draft) *book.Volume { return &d.appendage().Break.Sold }),
	{"sale", func(d *draft, s string) error {
		shares, err := d.notation.Number(s, 0)
		d.appendage().Break.Sale, d.saleGiven = book.Qty(shares), true
		return err
	}},
	{"last_sale", func(d *draft, s string) (err error) {
		b := &d.appendage().Break
		b.WasLast = true
		if !isNone(s) {
			b.LastSale, err = d.notation.Price(s)
		}
		return err
	}},
	{"buy_id", func(d *draft, s string) error { d.parties[book.Buy] = s; return nil }},
	{"sell_id", func(d *draft, s string) error { d.parties[book.Sell] = s; return nil }},
}

func parseWhole[T uint64 | book.Volume](s string) (T, error) {
	n, err := strconv.ParseUint(s, 10, 63)
	if err != nil {
		return 0, fmt.Errorf("%s is not a whole number", text.Quote(s))
	}
	return T(n), nil
}

// completeBreak fills in what a break line may leave out.
func (r *Reader) completeBreak() error {
	d := &r.draft
	b := &d.appendage().Break
	if b.Price == book.NoPrice || b.Qty == 0 {
		return errors.New("break needs the price and the qty of the trade")
	}
	if !d.saleGiven && !b.Suppressed {
		b.Sale = b.Qty
	}
	for side, id := range d.parties {
		if id != "" {
			b.Named[side], b.Orders[side] = true, r.names.OrderID(id)
		}
	}
	return nil
}

func (p *Printer) spellCorrection(l line, c *market.Command, a *market.Appendage) (line, bool) {
	var spelt bool
	switch c.Kind {
	case market.CancelErroneous:
		l, spelt = l.word("erroneous").id(c.ID), c.ID < shortText
	case market.Delist:
		l, spelt = p.symbol(l.word("delist"), c.Symbol)
		p.delisted = append(p.delisted, c.Symbol)
	case market.Relist:
		l, spelt = p.symbol(l.word("relist"), c.Symbol)
		l, spelt = spellChange(l, a.Change), spelt && spellableChange(a.Change)
	case market.BreakTrade:
		l, spelt = p.symbol(l.word("break"), c.Symbol)
		l, spelt = spellBreak(l, a.Break), spelt && spellableBreak(a.Break)
	}
	if a.Why != "" {
		l = appendValue(l.key("why"), a.Why)
	}
	return l, spelt && len(a.Why) <= market.MaxWhy
}

// SpellTerms spells the terms of a change as a relist line does.
func SpellTerms(c market.ListingChange) string {
	c.Undo = false
	return strings.TrimPrefix(string(spellChange(nil, c)), " ")
}

func spellChange(l line, c market.ListingChange) line {
	term := func(key string, term market.ListingTerms, given string, isZero bool) {
		if isZero {
			given = none
		}
		if c.Terms&term != 0 {
			l = l.key(key).word(given)
		}
	}
	term("prev_close", market.NewPrevClose, c.PrevClose.String(), c.PrevClose == book.NoPrice)
	term("market_maker", market.NewMarketMaker, fmt.Sprint(c.MarketMaker), c.MarketMaker == 0)
	term("gmf", market.NewGuarantee, fmt.Sprint(c.Guarantee), c.Guarantee == 0)
	term("participation", market.NewParticipation, fmt.Sprint(c.Participation), c.Participation == 0)
	term("tick", market.NewTick, c.Tick.String(), c.Tick == book.NoPrice)
	term("lot", market.NewLot, fmt.Sprint(c.Lot), c.Lot == 0)
	return l.flag("undo", c.Undo)
}

func spellableChange(c market.ListingChange) bool {
	return c.Terms < market.NewLot<<1 && min(c.PrevClose, c.Tick) >= 0 && min(c.Guarantee, c.Lot) >= 0 && c.Participation >= 0
}

func spellBreak(l line, b market.Break) line {
	l = strconv.AppendUint(l.key("match"), b.Match, 10)
	l = line(value.AppendTime(l.key("traded_at"), max(b.At, 0), 0, 9)).price("price", b.Price).number("qty", int64(b.Qty))
	l = l.flag("suppressed", b.Suppressed)
	if b.Sale != b.Qty || b.Suppressed {
		l = strconv.AppendInt(l.key("sale"), int64(b.Sale), 10)
	}
	if b.WasLast && b.LastSale == book.NoPrice {
		l = l.key("last_sale").word(none)
	}
	l = l.price("last_sale", b.LastSale).number("sold", int64(b.Sold))
	for side, key := range [...]string{book.Buy: "buy_id", book.Sell: "sell_id"} {
		if b.Named[side] {
			l = strconv.AppendUint(l.key(key), uint64(b.Orders[side]), 10)
		}
	}
	return l
}

func spellableBreak(b market.Break) bool {
	return b.Match < 1<<63 && b.At >= 0 && b.At < 24*book.Hour && b.Price.Valid() && b.Qty.Valid() && b.Sale >= 0 && b.Sold >= 0 &&
		(b.LastSale == book.NoPrice || b.WasLast && b.LastSale.Valid()) && max(b.Orders[0], b.Orders[1]) < shortText
}
