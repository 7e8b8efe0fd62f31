package web

import (
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// price is a decimal string in JSON, or null for none.
type price book.Price

func (p price) MarshalJSON() ([]byte, error) {
	if book.Price(p) == book.NoPrice {
		return []byte("null"), nil
	}
	return strconv.AppendQuote(nil, book.Price(p).String()), nil
}

func dateOf(d book.Date) *string {
	if d == 0 {
		return nil
	}
	return new(d.String())
}

// header begins an event of market data.
type header struct {
	Event  string `json:"event"`
	Time   string `json:"time"`
	Symbol string `json:"sym,omitempty"`
}

// day is what holds for a whole trading day.
type day struct {
	Date   *string `json:"date"`
	MOCDue *string `json:"moc_due"`
	Test   bool    `json:"test"`
}

type symbolsEvent struct {
	header
	day
	Quotes []quote `json:"quotes"`
}

type dayEvent struct {
	header
	day
}

type stateEvent struct {
	header
	State string `json:"state"`
}

type closeEvent struct {
	header
	Price  price       `json:"price"`
	Volume book.Volume `json:"volume"`
}

type quoteEvent struct {
	Event string `json:"event"`
	Time  string `json:"time"`
	quote
}

type quote struct {
	Symbol    string      `json:"sym"`
	State     string      `json:"state"`
	MOC       bool        `json:"moc"`
	Bid       price       `json:"bid"`
	Ask       price       `json:"ask"`
	Last      price       `json:"last"`
	Volume    book.Volume `json:"volume"`
	PrevClose price       `json:"prev_close"`
	Close     price       `json:"close"`
}

func quoteOf(s *itch.Stock) quote {
	best := func(side book.Side) price {
		if levels := s.Depth(side, 1); len(levels) > 0 {
			return price(levels[0].Price)
		}
		return price(book.NoPrice)
	}
	return quote{
		Symbol: s.Symbol.String(), State: s.State.String(), MOC: s.Eligible, Bid: best(book.Buy), Ask: best(book.Sell),
		Last: price(s.Last), Volume: s.Volume, PrevClose: price(s.PrevClose), Close: price(s.Close),
	}
}

type depthEvent struct {
	header
	depth
}

type depth struct {
	Bids []level `json:"bids"`
	Asks []level `json:"asks"`
}

type level struct {
	Price  price       `json:"price"`
	Qty    book.Volume `json:"qty"`
	Orders int         `json:"orders"`
}

func depthOf(s *itch.Stock) depth {
	levels := func(side book.Side) []level {
		all := []level{}
		for _, l := range s.Depth(side, depthLevels) {
			all = append(all, level{price(l.Price), l.Shares, l.Orders})
		}
		return all
	}
	return depth{levels(book.Buy), levels(book.Sell)}
}

type tradeEvent struct {
	Event  string `json:"event"`
	Symbol string `json:"sym"`
	trade
}

type trade struct {
	Time   string      `json:"time"`
	Price  price       `json:"price"`
	Qty    book.Volume `json:"qty"`
	Match  uint64      `json:"match,string"`
	Buyer  book.Broker `json:"buyer,omitempty"`
	Seller book.Broker `json:"seller,omitempty"`
	Marks  []string    `json:"marks,omitempty"`
}

func tradeOf(p itch.Print) trade {
	t := trade{Time: p.Time.String(), Price: price(p.Price), Qty: p.Shares, Match: p.Match, Buyer: p.Buyer, Seller: p.Seller}
	if p.Markers != 0 {
		t.Marks = strings.Split(p.Markers.String(), ",")
	}
	if p.Type == 'Q' {
		t.Marks = append(t.Marks, "call")
	}
	if p.Cross != 0 {
		t.Marks = append(t.Marks, "cross")
	}
	return t
}

type breakEvent struct {
	header
	Match uint64      `json:"match,omitempty,string"`
	Price price       `json:"price"`
	Qty   book.Volume `json:"qty,omitempty"`
}

type imbalanceEvent struct {
	header
	*imbalance
}

type imbalance struct {
	Reference  price       `json:"reference"`
	Side       string      `json:"side"`
	Qty        book.Volume `json:"qty"`
	Paired     book.Volume `json:"paired"`
	MarketSide string      `json:"market_side"`
	MarketQty  book.Volume `json:"market_qty"`
	Near       price       `json:"near"`
	Far        price       `json:"far"`
}

func imbalanceOf(i *market.Imbalance) *imbalance {
	if i == nil {
		return nil
	}
	return &imbalance{
		Reference: price(i.Reference), Side: value.Sides[i.Side], Qty: i.Volume, Paired: i.Paired,
		MarketSide: value.Sides[i.MarketSide], MarketQty: i.MarketVolume, Near: price(i.Near), Far: price(i.Far),
	}
}

type extensionEvent struct {
	header
	*extension
}

type extension struct {
	Reference price       `json:"reference"`
	Side      string      `json:"side"`
	Qty       book.Volume `json:"qty"`
	VWAP      price       `json:"vwap"`
}

func extensionOf(x *market.Extension) *extension {
	if x == nil {
		return nil
	}
	return &extension{price(x.Reference), value.Sides[x.Side], x.Volume, price(x.VWAP)}
}

// snapshotEvent answers a subscription to one symbol.
type snapshotEvent struct {
	quoteEvent
	depth
	Imbalance  *imbalance `json:"imbalance"`
	Extension  *extension `json:"extension"`
	Trades     []trade    `json:"trades"`
	BarSeconds int        `json:"bar_seconds"`
	Bars       []chartBar `json:"bars"`
}

type chartBar struct {
	Time  string `json:"time"`
	Open  price  `json:"open"`
	High  price  `json:"high"`
	Low   price  `json:"low"`
	Close price  `json:"close"`
}

func snapshotOf(l *listing, at book.Time) snapshotEvent {
	s := snapshotEvent{
		quoteEvent: quoteEvent{"snapshot", at.String(), quoteOf(l.Stock)}, depth: depthOf(l.Stock),
		Imbalance: imbalanceOf(l.Imbalance), Extension: extensionOf(l.Extension), Trades: []trade{},
		BarSeconds: int(l.history.span() / book.Second), Bars: []chartBar{},
	}
	for _, p := range l.Tape() {
		s.Trades = append(s.Trades, tradeOf(p))
	}
	for _, b := range l.history.bars {
		s.Bars = append(s.Bars, chartBar{b.start.String(), price(b.open), price(b.high), price(b.low), price(b.close)})
	}
	return s
}
