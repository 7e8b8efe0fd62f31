package admin

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/fix"
	"github.com/lastcall/lastcall/market"
)

// none is the value that takes a term of a listing away.
const none = "none"

// Relist changes a listing from the next day that begins.
type Relist struct {
	Symbol        string `json:"sym" arg:"" help:"The symbol."`
	PrevClose     Term   `json:"prev_close,omitempty" placeholder:"PRICE" help:"A previous close to use in place of the closing price, as after a split. Orders that would carry over are cancelled."`
	MarketMaker   Term   `json:"market_maker,omitempty" placeholder:"BROKER" help:"The market maker's broker number, or none."`
	Guarantee     Term   `json:"gmf,omitempty" name:"gmf" placeholder:"SHARES" help:"The guaranteed minimum fill, or none."`
	Participation Term   `json:"participation,omitempty" placeholder:"PERCENT" help:"The market maker's percentage of each order that asks for a guaranteed fill, or none."`
	Tick          Term   `json:"tick,omitempty" placeholder:"PRICE" help:"A new tick, or none to use the venue's. Orders whose prices are not on the new tick are cancelled."`
	Lot           Term   `json:"lot,omitempty" placeholder:"SHARES" help:"A new board lot, or none to use the venue's."`
	Undo          bool   `json:"undo,omitempty" help:"First withdraw the changes, or the delisting, that are waiting."`
	Why           string `json:"why,omitempty" placeholder:"TEXT" help:"An explanation, for the journal."`
}

// Term is a number or "none". In JSON it may be a string or a number.
type Term string

// UnmarshalJSON takes the text of either. What that means is checked later, when the key is known.
func (t *Term) UnmarshalJSON(data []byte) error {
	if string(data) != "null" {
		*t = Term(strings.Trim(string(data), `"`))
	}
	return nil
}

func (Relist) name() string { return "relist" }

func (c Relist) run(ctx context.Context, x Exchange) (Result, error) {
	var r termReader
	change := market.ListingChange{
		Undo:          c.Undo,
		PrevClose:     r.price("prev_close", market.NewPrevClose, c.PrevClose),
		MarketMaker:   book.Broker(r.number("market_maker", market.NewMarketMaker, c.MarketMaker, 16)),
		Guarantee:     book.Qty(r.number("gmf", market.NewGuarantee, c.Guarantee, 31)),
		Participation: int32(r.number("participation", market.NewParticipation, c.Participation, 31)),
		Tick:          r.price("tick", market.NewTick, c.Tick),
		Lot:           book.Qty(r.number("lot", market.NewLot, c.Lot, 31)),
	}
	if r.err != nil {
		return Result{}, r.err
	}
	change.Terms = r.terms
	return changeListing(ctx, x, market.Relist, c.Symbol, market.Appendage{Change: change, Why: c.Why})
}

// termReader reads the terms of a Relist, and notes which are given.
type termReader struct {
	prices
	terms market.ListingTerms
}

// hasValue notes a term, and reports whether it is more than left out or none.
func (r *termReader) hasValue(term market.ListingTerms, given Term) bool {
	if given != "" {
		r.terms |= term
	}
	return given != "" && given != none
}

func (r *termReader) price(key string, term market.ListingTerms, given Term) book.Price {
	if !r.hasValue(term, given) {
		return book.NoPrice
	}
	return r.read(key, string(given))
}

func (r *termReader) number(key string, term market.ListingTerms, given Term, bits int) uint64 {
	if !r.hasValue(term, given) {
		return 0
	}
	n, err := strconv.ParseUint(string(given), 10, bits)
	if err != nil {
		r.err = badRequest("%s: %s is neither none nor a whole number in range", key, text.Quote(string(given)))
	}
	return n
}

// ChangeText spells what is waiting for a symbol's next day, or nothing.
func ChangeText(s market.Standing) string {
	if s.Delisting {
		return "delisted"
	}
	return script.SpellTerms(s.Waiting)
}

// Delist ends a listing from the next day that begins.
type Delist struct {
	Symbol string `json:"sym" arg:"" help:"The symbol."`
	Why    string `json:"why,omitempty" placeholder:"TEXT" help:"An explanation, for the journal."`
}

func (Delist) name() string { return "delist" }

func (c Delist) run(ctx context.Context, x Exchange) (Result, error) {
	return changeListing(ctx, x, market.Delist, c.Symbol, market.Appendage{Why: c.Why})
}

func changeListing(ctx context.Context, x Exchange, kind market.CommandKind, name string, a market.Appendage) (Result, error) {
	if err := checkWhy(a.Why); err != nil {
		return Result{}, err
	}
	symbol, listed := x.Symbol(name)
	if !listed {
		return Result{}, rejection(book.UnknownSymbol)
	}
	reason, err := x.Correct(ctx, market.Command{Kind: kind, Symbol: symbol}, a)
	return Result{}, cmp.Or(err, rejection(reason))
}

func checkWhy(why string) error {
	if len(why) > market.MaxWhy {
		return badRequest("why: give at most %d bytes", market.MaxWhy)
	}
	return nil
}

// CancelErroneous cancels one erroneous order, even if it is committed to the close.
type CancelErroneous struct {
	User    string `json:"user" arg:"" help:"The user whose order it is."`
	Order   string `json:"order" arg:"" help:"Its UserRefNum over OUCH, or its OrderID (tag 37) over FIX."`
	Channel uint8  `json:"channel,omitempty" placeholder:"INDEX" help:"Its UserRefIdx over OUCH, if it has one."`
	Why     string `json:"why" required:"" placeholder:"TEXT" help:"Why the exception is made, for the journal and the log."`
}

func (CancelErroneous) name() string { return "cancel-erroneous" }

func (c CancelErroneous) run(ctx context.Context, x Exchange) (Result, error) {
	if strings.TrimSpace(c.Why) == "" {
		return Result{}, badRequest("why: say why the order is cancelled, since this is an exception to the rules")
	}
	if err := checkWhy(c.Why); err != nil {
		return Result{}, err
	}
	reason, err := x.CancelErroneous(ctx, c)
	return Result{}, cmp.Or(err, rejection(reason))
}

// BreakTrade breaks one of today's trades.
type BreakTrade struct {
	Match  Term   `json:"match" arg:"" help:"The match number that its parties were given, or the ExecID (tag 17) of a fill over FIX."`
	Reason string `json:"reason,omitempty" enum:"erroneous,consent,supervisory,external" default:"erroneous" help:"What its parties are told: erroneous, consent, supervisory or external."`
	Why    string `json:"why,omitempty" placeholder:"TEXT" help:"An explanation, for the journal and the log."`
}

// TradeID names a trade. Its Session is empty unless it was named by an ExecID.
type TradeID struct {
	Session string
	Match   uint64
}

// tradeIDOf reads a match number or an ExecID, which is all that a strict FIX user is given.
func tradeIDOf(name string) (id TradeID, ok bool) {
	if match, err := strconv.ParseUint(name, 10, 64); err == nil {
		return TradeID{Match: match}, true
	}
	id.Session, id.Match, ok = fix.TradeOf(name)
	return id, ok
}

// BrokenTrade describes a trade that has been broken.
type BrokenTrade struct {
	Symbol   string   `json:"sym"`
	Price    string   `json:"price"`
	Qty      book.Qty `json:"qty"`
	LastSale string   `json:"last_sale,omitempty"` // the symbol's, from now on
}

// BrokenTradeOf spells out the market's answer to a break.
func BrokenTradeOf(symbol market.Name, b market.Broken) BrokenTrade {
	return BrokenTrade{symbol.String(), b.Price.String(), b.Qty, priceText(b.LastSale)}
}

func (BreakTrade) name() string { return "break-trade" }

func (c BreakTrade) run(ctx context.Context, x Exchange) (Result, error) {
	id, ok := tradeIDOf(string(c.Match))
	if !ok {
		return Result{}, badRequest("match: %s is neither a match number nor the ExecID of a fill", text.Quote(string(c.Match)))
	}
	if err := checkWhy(c.Why); err != nil {
		return Result{}, err
	}
	for letter, word := range ouch.BreakReasons {
		if word == cmp.Or(c.Reason, "erroneous") {
			broken, reason, err := x.BreakTrade(ctx, id, letter, c.Why)
			return Result{Broken: &broken}, cmp.Or(err, rejection(reason))
		}
	}
	return Result{}, badRequest("reason: give erroneous, consent, supervisory or external")
}
