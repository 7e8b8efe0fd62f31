package script

import (
	"encoding"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// verb is one kind of line.
type verb struct {
	name     string
	kind     market.CommandKind
	argument string // the key that a bare word after the verb stands for
	needs    string // the key that cannot be left out
	keys     []key
}

// key reads one value into a draft.
type key struct {
	name string
	set  func(d *draft, value string) error
}

// needsTime reports false for the lines that can stand at the head of a day, and for a raw line, which holds its own.
func (v *verb) needsTime() bool {
	return !slices.Contains([]market.CommandKind{market.List, market.NewDay, market.ChangeVenue, market.ChangeRules, rawKind}, v.kind)
}

func (v *verb) keyNames() []string {
	names := make([]string, len(v.keys))
	for i, k := range v.keys {
		names[i] = k.name
	}
	return names
}

func (v *verb) keyIndex(name string) int {
	for i := range v.keys {
		if v.keys[i].name == name {
			return i
		}
	}
	return slices.IndexFunc(v.keys, func(k key) bool { return strings.EqualFold(k.name, name) })
}

func verbNamed(name string) *verb {
	for i := range verbs {
		if len(verbs[i].name) == len(name) && strings.EqualFold(verbs[i].name, name) {
			return &verbs[i]
		}
	}
	return nil
}

func verbNames() []string {
	names := make([]string, len(verbs))
	for i, v := range verbs {
		names[i] = v.name
	}
	return names
}

// rawKind stands for the kind of a raw line, which holds its own.
const rawKind market.CommandKind = math.MaxUint8

var rulesKey = key{"version", func(d *draft, value string) error {
	version, err := strconv.ParseUint(value, 10, 8)
	if err != nil || !market.RulesVersion(version).Valid() {
		return fmt.Errorf("%s is not a version of the rules; this program knows 1 to %d", text.Quote(value), market.LatestRules)
	}
	d.command.Order = market.UseRules(market.RulesVersion(version)).Order
	return nil
}}

var paceKey = key{"pace", func(d *draft, value string) error {
	symbols, err := strconv.ParseUint(value, 10, 8)
	if err != nil {
		return fmt.Errorf("%s is not a number of symbols from 0 to 255", text.Quote(value))
	}
	d.command = market.PaceRound(d.command.Time, uint8(symbols))
	return nil
}}

var verbs = []verb{
	{name: "buy", kind: market.Enter, needs: "id", keys: orderKeys},
	{name: "sell", kind: market.Enter, needs: "id", keys: orderKeys},
	{name: "cancel", kind: market.Cancel, needs: "id", keys: []key{idKey, symKey, reasonKey}},
	{name: "amend", kind: market.Amend, needs: "id", keys: []key{idKey, symKey, qtyKey, priceKey, stopKey}},
	{name: "cross", kind: market.Cross, needs: "id", keys: []key{idKey, symKey, qtyKey, priceKey, brokerKey, crossTypeKey, anonKey}},
	{name: "away", kind: market.Away, argument: "sym", keys: []key{symKey, quoteKey("bid", book.Buy), quoteKey("ask", book.Sell)}},
	{name: "halt", kind: market.Halt, argument: "sym", keys: []key{symKey}},
	{name: "resume", kind: market.Resume, argument: "sym", keys: []key{symKey}},
	{name: "book", kind: market.ShowBook, argument: "sym", keys: []key{symKey}},
	{name: "eligible", kind: market.Eligible, argument: "sym", needs: "moc", keys: []key{symKey, mocKey}},
	{name: "symbol", kind: market.List, argument: "sym", needs: "sym", keys: listingKeys},
	{name: "relist", kind: market.Relist, argument: "sym", keys: relistKeys},
	{name: "delist", kind: market.Delist, argument: "sym", keys: []key{symKey, whyKey}},
	{name: "erroneous", kind: market.CancelErroneous, needs: "id", keys: []key{idKey, symKey, whyKey}},
	{name: "break", kind: market.BreakTrade, argument: "sym", needs: "traded_at", keys: breakKeys},
	{name: "venue", kind: market.ChangeVenue, argument: "sym", keys: venueKeys()},
	{name: "day", kind: market.NewDay, argument: "date", keys: dayKeys},
	{name: "wait", kind: market.Tick, keys: []key{paceKey}},
	{name: "rules", kind: market.ChangeRules, argument: "version", needs: "version", keys: []key{rulesKey}},
	{name: "end", kind: market.FinishDay},
	{name: "raw", kind: rawKind, argument: "bytes", needs: "bytes", keys: []key{{"bytes", setRaw}, {"appendage", setRawAppendage}}},
}

// valueKey makes the key of a field whose text needs no notation.
func valueKey[T any](name string, parse func(string) (T, error), field func(*draft) *T) key {
	return numberKey(name, func(_ value.Notation, s string) (T, error) { return parse(s) }, field)
}

func numberKey[T any](name string, parse func(value.Notation, string) (T, error), field func(*draft) *T) key {
	return key{name, func(d *draft, s string) (err error) {
		*field(d), err = parse(d.notation, s)
		return err
	}}
}

func flagKey(name string, flag book.Flags) key {
	return key{name, func(d *draft, s string) error {
		on, err := value.ParseFlag(s)
		if on {
			d.command.Order.Flags |= flag
		}
		return err
	}}
}

func quoteKey(name string, side book.Side) key {
	return numberKey(name, value.Notation.Price, func(d *draft) *book.Price { return &d.quote[side] })
}

var (
	idKey        = key{"id", func(d *draft, s string) error { d.id = s; return nil }}
	symKey       = key{"sym", func(d *draft, s string) error { d.name = s; return nil }}
	qtyKey       = numberKey("qty", value.Notation.Qty, func(d *draft) *book.Qty { return &d.command.Order.Qty })
	priceKey     = numberKey("price", value.Notation.Price, func(d *draft) *book.Price { return &d.command.Order.Price })
	stopKey      = numberKey("stop", value.Notation.Price, func(d *draft) *book.Price { return &d.command.Order.Stop })
	brokerKey    = numberKey("broker", parseBroker, func(d *draft) *book.Broker { return &d.command.Order.Broker })
	anonKey      = flagKey("anon", book.Anonymous)
	crossTypeKey = valueKey("type", value.CrossTypes.Parse, func(d *draft) *book.CrossType { return &d.command.Order.Cross })
	reasonKey    = valueKey("reason", value.Cancellers.Parse, func(d *draft) *book.Reason { return &d.command.Reason })
	mocKey       = valueKey("moc", value.ParseFlag, func(d *draft) *bool { return &d.listing.Eligible })
	closeKey     = valueKey("close", parseClose, func(d *draft) *book.Time { return &d.plan.close })
	freezeKey    = valueKey("freeze", parseFreeze, func(d *draft) *book.Time { return &d.plan.freeze })
)

var orderKeys = []key{
	idKey, symKey, qtyKey, priceKey, brokerKey,
	valueKey("type", value.OrderTypes.Parse, func(d *draft) *book.OrderType { return &d.command.Order.Type }),
	valueKey("tif", value.TimesInForce.Parse, func(d *draft) *book.TimeInForce { return &d.command.Order.TIF }),
	valueKey("expire", value.ParseDate, func(d *draft) *book.Date { return &d.command.Order.Expire }),
	{"show", setShow},
	anonKey,
	flagKey("jitney", book.Jitney),
	flagKey("post_only", book.PostOnly),
	flagKey("no_peg", book.NoPeg),
	flagKey("gmf", book.GuaranteedFill),
	numberKey("min_qty", value.Notation.Qty, func(d *draft) *book.Qty { return &d.command.Order.MinQty }),
	stopKey,
	valueKey("peg", value.Pegs.Parse, func(d *draft) *book.Peg { return &d.command.Order.Peg }),
	valueKey("seek", value.Seeks.Parse, func(d *draft) *book.Seek { return &d.command.Order.Seek }),
	valueKey("opr", value.Protections.Parse, func(d *draft) *book.Protection { return &d.command.Order.Protection }),
	valueKey("stp", value.SelfTrades.Parse, func(d *draft) *book.SelfTrade { return &d.command.Order.SelfTrade }),
	{"stp_key", func(d *draft, s string) error { d.command.Order.Key = value.SelfTradeKey(s); return nil }},
	{"terms", func(d *draft, s string) error { d.terms = s; return nil }},
	{"auction_only", func(d *draft, s string) error {
		on, err := value.ParseFlag(s)
		if on {
			d.appendage().Instructions.AuctionOnly = true
		}
		return err
	}},
}

var listingKeys = []key{
	symKey, mocKey,
	numberKey("prev_close", value.Notation.Price, func(d *draft) *book.Price { return &d.listing.PrevClose }),
	numberKey("market_maker", parseBroker, func(d *draft) *book.Broker { return &d.listing.MarketMaker }),
	numberKey("tick", value.Notation.Price, func(d *draft) *book.Price { return &d.listing.Tick }),
	numberKey("lot", value.Notation.Qty, func(d *draft) *book.Qty { return &d.listing.Lot }),
	{"gmf", func(d *draft, s string) error {
		shares, err := d.notation.Number(s, 0)
		d.listing.Guarantee = book.Qty(shares)
		return err
	}},
	{"participation", func(d *draft, s string) (err error) {
		d.listing.Participation, err = d.notation.Percent(s, 0)
		return err
	}},
	{"locate", func(d *draft, s string) error {
		number, err := d.notation.Number(s, 0)
		d.command.Symbol = book.Symbol(number)
		if err == nil && (number < 1 || number > math.MaxUint16) {
			return errors.New("give a number from 1 to 65535")
		}
		return err
	}},
}

var dayKeys = []key{
	valueKey("date", value.ParseDate, func(d *draft) *book.Date { return &d.date }),
	closeKey, freezeKey,
	{"draw", func(d *draft, s string) error {
		draw, err := parseSeed(s)
		d.plan.draw = &draw
		return err
	}},
}

func venueKeys() []key {
	keys := []key{symKey, closeKey, freezeKey, valueKey("seed", parseSeed, func(d *draft) *uint64 { return &d.plan.seed })}
	keys = append(keys, key{venueTextKey, func(*draft, string) error { return nil }}) // See chooseVenue.
	for _, name := range venue.Parameters() {
		keys = append(keys, key{name, func(d *draft, s string) error { return venue.SetParameter(d.venue, d.notation, name, s) }})
	}
	return keys
}

// broker reads a broker number. One out of range becomes the highest that the type holds, which is rejected.
func parseBroker(n value.Notation, s string) (book.Broker, error) {
	number, err := n.Number(s, 0)
	if number < 1 || number > math.MaxUint16 {
		number = math.MaxUint16
	}
	return book.Broker(number), err
}

func setShow(d *draft, s string) error {
	shares, err := d.notation.Number(s, 0)
	d.command.Order.Show = book.Qty(shares)
	if shares == 0 {
		d.command.Order.Flags |= book.Dark
	}
	return err
}

func setRaw(d *draft, s string) error          { return readHex(&d.command, s) }
func setRawAppendage(d *draft, s string) error { return readHex(d.appendage(), s) }

func readHex(into encoding.BinaryUnmarshaler, s string) error {
	stored, err := hex.DecodeString(s)
	if err != nil {
		return fmt.Errorf("%s is not hexadecimal", text.Quote(s))
	}
	return into.UnmarshalBinary(stored)
}

func parseSeed(s string) (uint64, error) {
	seed, err := strconv.ParseUint(s, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%s is not a whole number from 0 to %d", text.Quote(s), uint64(math.MaxUint64))
	}
	return seed, nil
}

// parseClose refuses midnight, which would read as a close that is left out.
func parseClose(s string) (book.Time, error) {
	t, err := value.ParseTime(s)
	if err == nil && t == 0 {
		return 0, errors.New("midnight is outside the trading day")
	}
	return t, err
}

func parseFreeze(s string) (book.Time, error) {
	if strings.EqualFold(s, "none") {
		return noFreeze, nil
	}
	return parseClose(s)
}
