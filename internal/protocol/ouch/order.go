package ouch

import (
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// CrossSide is the side of an Enter message that is a cross.
const CrossSide = 'X'

// letters holds the wire code of each value of an enumeration, at the value's index.
type letters string

const (
	tifLetters        letters = "034162"
	pegLetters        letters = "LMRIP"
	seekLetters       letters = "NIT"
	protectionLetters letters = "DCR"
	selfTradeLetters  letters = "NWODT"
	crossLetters      letters = "RICDBVP"
	typeLetters       letters = "NMLO"
	yesLetters        letters = "NY"
	postOnlyLetters   letters = "NP"
)

func letterOf[T ~uint8](l letters, value T) byte {
	if int(value) >= len(l) {
		return '?'
	}
	return l[value]
}

// parse sets a value from its letter, and returns unknown if there is none such.
func parse[T ~uint8](value *T, l letters, letter byte, unknown Reason) Reason {
	i := strings.IndexByte(string(l), letter)
	if i < 0 {
		return unknown
	}
	*value = T(i)
	return 0
}

// firmWide is the self-trade key of an order that gives a strategy and no group: OUCH then means the whole firm.
var firmWide = book.SelfTradeKey{'*'}

// NewOrder returns the request that enters an order. Request.Order gives the same order back, even one whose
// attributes contradict each other, so that it is the market that rejects it. The broker is the user's own.
func NewOrder(ref Ref, symbol market.Name, o book.Order) Request {
	r := Request{
		Type: Enter, Ref: ref, Side: letterOf("BS", o.Side), Qty: uint32(o.Qty), Symbol: symbol,
		Price: PriceField(o.Price), TIF: letterOf(tifLetters, o.TIF), Display: 'A', Capacity: 'A', Sweep: 'N',
		CrossType: 'N', ClOrdID: ClOrdIDOf(""),
	}
	option := func(tag Tag, needed bool, value uint64) {
		if needed {
			r.Options = r.Options.WithNumber(tag, value)
		}
	}
	switch {
	case o.Flags&book.Dark != 0:
		r.Display = 'N'
		option(TagAnonymous, o.Flags&book.Anonymous != 0, 'Y')
	case o.Flags&book.Anonymous != 0:
		r.Display = 'Y'
	}
	if o.Type != book.Limit {
		r.CrossType = 'C'
	}
	// An order that OUCH's idioms would turn into another goes as it stands, with its type spelt out.
	literal := o.TIF == book.IOC && o.MinQty == o.Qty ||
		o.Type == book.MOC && o.Price != book.NoPrice || o.Type == book.LOC && o.Price == book.Market
	if o.Type == book.MOC && !literal {
		r.Price = MarketPrice
	}
	option(TagHandleInst, o.Type == book.Offset, 'I')
	option(TagOrderType, literal, uint64(letterOf(typeLetters, o.Type)))
	option(TagMinQty, o.MinQty != 0, uint64(uint32(o.MinQty)))
	option(TagMaxFloor, o.Show != 0, uint64(uint32(o.Show)))
	option(TagPriceType, o.Peg != 0, uint64(letterOf(pegLetters, o.Peg)))
	option(TagPostOnly, o.Flags&book.PostOnly != 0, 'P')
	option(TagAIQStrategy, o.SelfTrade != 0, uint64(letterOf(selfTradeLetters, o.SelfTrade)))
	option(TagSelfTradeKey, o.SelfTrade != 0 || o.Key != book.SelfTradeKey{}, be.Uint64(o.Key[:]))
	option(TagJitney, o.Flags&book.Jitney != 0, 'Y')
	option(TagNoPeg, o.Flags&book.NoPeg != 0, 'Y')
	option(TagGuaranteedFill, o.Flags&book.GuaranteedFill != 0, 'Y')
	option(TagSeek, o.Seek != 0, uint64(letterOf(seekLetters, o.Seek)))
	option(TagProtection, o.Protection != 0, uint64(letterOf(protectionLetters, o.Protection)))
	option(TagTerms, o.Terms != 0, uint64(o.Terms))
	option(TagStopPrice, o.Stop != 0, PriceField(o.Stop))
	option(TagExpireDate, o.Expire != 0, uint64(uint32(o.Expire)))
	option(TagCross, o.Cross != 0, uint64(letterOf(crossLetters, o.Cross)))
	return r
}

// NewCross returns the request that enters a cross.
func NewCross(ref Ref, symbol market.Name, o book.Order) Request {
	r := NewOrder(ref, symbol, o)
	r.Side = CrossSide
	return r
}

// NewAmend returns the request that gives an order a new price or total quantity. Zero keeps either as it is.
func NewAmend(existing, ref Ref, price book.Price, qty book.Qty) Request {
	r := Request{
		Type: Replace, Existing: existing, Ref: ref, Qty: uint32(qty), Price: PriceField(price),
		TIF: ' ', Display: ' ', Sweep: 'N', ClOrdID: ClOrdIDOf(""),
	}
	r.Options = r.Options.WithNumber(TagKeep, 'Y')
	return r
}

func (r *Request) impliedType() book.OrderType {
	switch {
	case r.CrossType != 'C':
		return book.Limit
	case PriceOf(r.Price) == book.Market:
		return book.MOC
	}
	return book.LOC
}

// Order returns the order or cross that an Enter request asks for on behalf of a broker, or why its fields stand
// for none. Whether it keeps the rules is for the market to say.
func (r *Request) Order(broker book.Broker) (book.Order, Reason) {
	o := book.Order{Price: PriceOf(r.Price), Qty: book.Qty(r.Qty), Broker: broker, Type: r.impliedType()}
	switch r.Side {
	case 'B', CrossSide:
	case 'S', 'T', 'E':
		o.Side = book.Sell
	default:
		return o, BadSide
	}
	if refusal := r.readHandling(&o); refusal != 0 {
		return o, refusal
	}
	switch {
	case r.Capacity != 'A' && r.Capacity != 'P' && r.Capacity != 'R' && r.Capacity != 'O':
		return o, BadCapacity
	case r.CrossType != 'N' && r.CrossType != 'C':
		return o, BadCrossType
	}
	literal := false
	if len(r.Options) > 0 {
		if refusal := r.readOptions(&o); refusal != 0 {
			return o, refusal
		}
		_, literal = r.Options.Find(TagOrderType)
	}
	if !literal {
		translateIdioms(&o)
	}
	return o, 0
}

// translateIdioms turns OUCH's ways of writing a MOC and a FOK order into the market's.
func translateIdioms(o *book.Order) {
	if o.Type == book.MOC {
		o.Price = book.NoPrice
	}
	if o.TIF == book.IOC && o.MinQty == o.Qty {
		o.TIF, o.MinQty = book.FOK, 0
	}
}

// readHandling reads the fields that Enter and Replace share.
func (r *Request) readHandling(o *book.Order) Reason {
	switch r.Display {
	case 'A':
	case 'Y':
		o.Flags |= book.Anonymous
	case 'N':
		o.Flags |= book.Dark
	default:
		return BadDisplay
	}
	switch {
	case r.Sweep != 'N' && r.Sweep != 'Y':
		return BadSweep
	case r.TIF == '0' || r.TIF == '5':
		o.TIF = book.Day
		return 0
	}
	return parse(&o.TIF, tifLetters, r.TIF, BadTIF)
}

func (r *Request) readOptions(o *book.Order) Reason {
	var seen [256]bool
	for tag, value := range r.Options.All() {
		if seen[tag] {
			return BadOption
		}
		seen[tag] = true
		if refusal := r.readOption(o, tag, value); refusal != 0 {
			return refusal
		}
	}
	if o.SelfTrade != 0 && r.Type == Enter && !seen[TagAIQGroup] && !seen[TagSelfTradeKey] {
		o.Key = firmWide
	}
	switch {
	case seen[TagAIQGroup] && seen[TagSelfTradeKey]:
		return BadSelfTrade
	case r.Sweep == 'Y' && o.Protection != book.Directed:
		return BadSweep
	}
	return 0
}

func (r *Request) readOption(o *book.Order, tag Tag, value []byte) Reason {
	n := number(value)
	letter := byte(n)
	switch tag {
	case TagCustomerType, TagGroup, TagSharesLocated, TagLocateBroker, TagChannel: // only echoed
	case TagMemo:
		return refuseIf(len(value) > MaxMemo, BadOption)
	case TagSide:
		return refuseIf(r.Type != Replace, BadOption)
	case TagKeep:
		return refuseIf(r.Type != Replace || letter != 'Y', BadOption)
	case TagFirm:
		return refuseIf(!Firm(value).Is(o.Broker), WrongFirm)
	case TagPegOffset, TagDiscretionPrice, TagDiscretionOffset:
		return refuseIf(n != 0, BadPeg)
	case TagDiscretionType:
		return refuseIf(letter != 'L', BadPeg)
	case TagRandomReserves:
		return refuseIf(n != 0, BadOption)
	case TagTradeNow:
		return refuseIf(letter != 'N' && letter != ' ', BadOption) // A space is the port's default, which is N.
	case TagExpireTime:
		return refuseIf(n != 0, BadTIF)
	case TagHandleInst:
		if letter != 'I' || o.Type == book.Limit {
			return refuseIf(letter != ' ', BadOption)
		}
		o.Type = book.Offset
	case TagMinQty:
		o.MinQty = book.Qty(n)
	case TagMaxFloor:
		o.Show = book.Qty(n)
	case TagStopPrice:
		o.Stop = PriceOf(n)
	case TagExpireDate:
		o.Expire = book.Date(n)
	case TagTerms:
		o.Terms = book.Terms(n)
	case TagAIQGroup, TagSelfTradeKey:
		o.Key = book.SelfTradeKey{}
		if tag == TagAIQGroup && (n == 0 || string(value) == "  ") {
			o.Key = firmWide
			break
		}
		copy(o.Key[:], value)
	case TagPriceType:
		return parse(&o.Peg, pegLetters, synonym(letter, 'm', 'M'), BadPeg)
	case TagAIQStrategy:
		return parse(&o.SelfTrade, selfTradeLetters, synonym(synonym(letter, '*', 'N'), 'Y', 'D'), BadSelfTrade)
	case TagSeek:
		return parse(&o.Seek, seekLetters, letter, BadOption)
	case TagProtection:
		return parse(&o.Protection, protectionLetters, letter, BadOption)
	case TagCross:
		return parse(&o.Cross, crossLetters, letter, BadOption)
	case TagOrderType:
		return parse(&o.Type, typeLetters, letter, BadOption)
	case TagPostOnly:
		return setFlag(o, book.PostOnly, postOnlyLetters, letter)
	case TagAnonymous:
		return setFlag(o, book.Anonymous, yesLetters, letter)
	case TagJitney:
		return setFlag(o, book.Jitney, yesLetters, letter)
	case TagNoPeg:
		return setFlag(o, book.NoPeg, yesLetters, letter)
	case TagGuaranteedFill:
		return setFlag(o, book.GuaranteedFill, yesLetters, letter)
	default:
		return BadOption
	}
	return 0
}

func setFlag(o *book.Order, flag book.Flags, l letters, letter byte) Reason {
	var on book.Flags
	refusal := parse(&on, l, letter, BadOption)
	o.Flags = o.Flags&^flag | flag*on
	return refusal
}

func synonym(letter, other, usual byte) byte {
	if letter == other {
		return usual
	}
	return letter
}

func refuseIf(refused bool, reason Reason) Reason {
	if refused {
		return reason
	}
	return 0
}

// Amend returns the new price, total and stop price that a Replace request asks of an order; zero keeps each as it is.
// Rules L6 and L9 let nothing else change, so the request's other terms must be the order's or be left out.
func (r *Request) Amend(order *book.Order) (book.Order, Reason) {
	asked, handling := *order, *r
	if r.TIF == ' ' {
		handling.TIF = letterOf(tifLetters, order.TIF)
	}
	switch {
	case r.Display == ' ', r.Display == 'Y' && order.Peg != 0:
		handling.Display = 'A'
	case r.Display == 'N':
	default:
		asked.Flags &^= book.Dark | book.Anonymous
	}
	refusal := handling.readHandling(&asked)
	if refusal == 0 {
		refusal = r.readOptions(&asked)
	}
	change := book.Order{Price: PriceOf(r.Price), Qty: book.Qty(r.Qty)}
	if order.Stop != book.NoPrice && asked.Stop != book.NoPrice && asked.Stop != order.Stop {
		change.Stop, asked.Stop = asked.Stop, order.Stop
	}
	if refusal == 0 && asked != *order {
		refusal = TermsChanged
	}
	if _, keep := r.Options.Find(TagKeep); keep {
		return change, refusal
	}
	switch {
	case refusal != 0:
	case change.Qty == 0:
		refusal = Reason(book.BadQty)
	case order.Price == book.NoPrice && (change.Price == book.NoPrice || change.Price == book.Market):
		change.Price = book.NoPrice
	case change.Price == book.NoPrice:
		refusal = Reason(book.BadPrice)
	}
	return change, refusal
}
