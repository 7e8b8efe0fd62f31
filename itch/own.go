package itch

import (
	"fmt"
	"math"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Version is the byte after the header in each message of our own. A layout never changes within a version.
const Version = 1

// ours reports whether a letter is that of a message of our own. Of the small letters, Nasdaq uses only h.
func ours(letter byte) bool { return letter >= 'a' && letter != 'h' }

func (f *fields) version() {
	if version := uint8(Version); f.mode == decoding || f.mode == encoding {
		wire(f, "", &version, 1)
	}
}

// Day follows the first message of a day.
type Day struct {
	Header
	Date book.Date // zero if the day has none
}

// Type returns 'd'.
func (*Day) Type() byte { return 'd' }

func (m *Day) layout(f *fields) {
	f.version()
	f.date("date", &m.Date)
}

// PreviousClose follows the Directory message of a symbol that has one.
type PreviousClose struct {
	Header
	Symbol market.Name
	Price  book.Price
}

// Type returns 'r'.
func (*PreviousClose) Type() byte { return 'r' }

func (m *PreviousClose) layout(f *fields) {
	f.version()
	f.symbol(&m.Symbol)
	f.price("price", &m.Price)
}

// Eligibility says whether a symbol takes on-close orders (rule C1).
type Eligibility struct {
	Header
	Symbol   market.Name
	Eligible bool
}

// Type returns 'e'.
func (*Eligibility) Type() byte { return 'e' }

func (m *Eligibility) layout(f *fields) {
	f.version()
	f.symbol(&m.Symbol)
	f.flag("moc", &m.Eligible)
}

// SymbolState says where a symbol now stands in its day.
type SymbolState struct {
	Header
	Symbol market.Name
	State  market.State
}

// Type returns 's'.
func (*SymbolState) Type() byte { return 's' }

const stateLetters = "CPTIFXLHABV" // in the order of market.State

var stateWords = func() (words []string) {
	for state := range market.State(len(stateLetters)) {
		words = append(words, state.String())
	}
	return words
}()

func (m *SymbolState) layout(f *fields) {
	f.version()
	f.symbol(&m.Symbol)
	choice(f, "state", &m.State, stateLetters, stateWords)
}

// Imbalance follows each NOII with the whole message of rule C5.
type Imbalance struct {
	Header
	Symbol market.Name
	market.Imbalance
}

// Type returns 'i'.
func (*Imbalance) Type() byte { return 'i' }

func (m *Imbalance) layout(f *fields) {
	f.version()
	f.symbol(&m.Symbol)
	f.price("reference", &m.Reference)
	f.sideOrNone("side", &m.Side)
	f.volume("qty", &m.Volume)
	f.volume("paired", &m.Paired)
	f.sideOrNone("market_side", &m.MarketSide)
	f.volume("market_qty", &m.MarketVolume)
	f.price("near", &m.Near)
	f.price("far", &m.Far)
	f.variation(m.Imbalance)
	f.flag("brief", &m.Brief)
}

// variation follows from the prices, so a decoder passes over it.
func (f *fields) variation(i market.Imbalance) {
	hundredths, ok := i.Variation()
	field := uint32(math.MaxUint32)
	if ok {
		field = uint32(min(hundredths, math.MaxUint32-1))
	}
	if !wire(f, "variation", &field, 4) && f.present(ok) {
		f.word(fmt.Sprintf("%d.%02d", hundredths/100, hundredths%100))
	}
}

// ImbalanceCleared says that a symbol's last imbalance no longer holds.
type ImbalanceCleared struct {
	Header
	Symbol market.Name
}

// Type returns 'c'.
func (*ImbalanceCleared) Type() byte { return 'c' }

func (m *ImbalanceCleared) layout(f *fields) {
	f.version()
	f.symbol(&m.Symbol)
}

// Extension says that a symbol's close is put off (rule C7).
type Extension struct {
	Header
	Symbol market.Name
	market.Extension
}

// Type returns 'x'.
func (*Extension) Type() byte { return 'x' }

func (m *Extension) layout(f *fields) {
	f.version()
	f.symbol(&m.Symbol)
	f.price("reference", &m.Reference)
	f.sideOrNone("side", &m.Side)
	f.volume("qty", &m.Volume)
	f.price("vwap", &m.VWAP)
}

// ClosingPrice gives a symbol's official close, with or without a call.
type ClosingPrice struct {
	Header
	Symbol market.Name
	Price  book.Price
	Volume book.Volume // the public volume of the call
}

// Type returns 'p'.
func (*ClosingPrice) Type() byte { return 'p' }

func (m *ClosingPrice) layout(f *fields) {
	f.version()
	f.symbol(&m.Symbol)
	f.price("price", &m.Price)
	f.volume("volume", &m.Volume)
}

// Summary stands for a symbol's trades so far. It appears only in a snapshot.
type Summary struct {
	Header
	Symbol market.Name
	Last   book.Price
	Volume book.Volume
}

// Type returns 'v'.
func (*Summary) Type() byte { return 'v' }

func (m *Summary) layout(f *fields) {
	f.version()
	f.symbol(&m.Symbol)
	f.price("last", &m.Last)
	f.volume("volume", &m.Volume)
}

// TradeDetail follows the Executed, ExecutedAt or Trade message of a trade outside a call,
// unless it would have nothing to add.
type TradeDetail struct {
	Header
	Match         uint64
	Buyer, Seller book.Broker // zero if anonymous
	Markers       Markers
	// Cross is a space, or the type of a cross: 'R' regular, 'I' internal, 'C' contingent, 'D' derivative-related,
	// 'B' basis, 'V' VWAP, 'P' closing price.
	Cross byte
}

const crossLetters = "RICDBVP" // in the order of book.CrossType

// Type returns 't'.
func (*TradeDetail) Type() byte { return 't' }

func (m *TradeDetail) layout(f *fields) {
	f.version()
	f.u64("match", &m.Match)
	f.broker("buyer", &m.Buyer)
	f.broker("seller", &m.Seller)
	if !wire(f, "markers", &m.Markers, 1) {
		f.word(m.Markers.String())
	}
	f.char("cross", &m.Cross)
}

// Markers are the yes-or-no details of a trade.
type Markers uint8

// The markers.
const (
	OddLot              Markers = 1 << iota // less than a board lot
	SpecialTerms                            // from the special terms book
	MarketMaker                             // the market maker was the passive side
	ClosingPriceSession                     // in the closing price session
)

// String lists the markers that are set, with commas between.
func (m Markers) String() string {
	var words []string
	for bit, word := range [...]string{"odd_lot", "special_terms", "market_maker", "closing_price"} {
		if m>>bit&1 != 0 {
			words = append(words, word)
		}
	}
	return strings.Join(words, ",")
}
