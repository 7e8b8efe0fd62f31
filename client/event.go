package client

import (
	"encoding/json"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
)

// Event is anything that the server sends. The manual's page on the WebSocket lists the fields of each; those that an
// event lacks are zero, which for a price is book.NoPrice.
type Event struct {
	// Name is "accepted", "amended", "fill", "cancelled" or "rejected" for the user's own orders. Among the others
	// are "quote", "depth", "trade", "imbalance", "close", "logout" and "error".
	Name   string `json:"event"`
	Time   book.Time
	Symbol string `json:"sym"`
	Side   string // "buy" or "sell"; of an imbalance also "none"
	Qty    book.Volume
	Price  book.Price
	Match  uint64 `json:"match,string"`

	Session string
	Seq     uint64
	ID      string
	Open    book.Qty
	Op      string // of the request that an "error" answers
	Reason  string
	Message string

	State                 string
	Bid, Ask, Last, Close book.Price
	Volume                book.Volume
	Bids, Asks            []Level

	Paired               book.Volume
	Reference, Near, Far book.Price

	// JSON is the event as it came, for the fields that are not above.
	JSON json.RawMessage `json:"-"`
}

// Level is the displayed volume at one price.
type Level struct {
	Price  book.Price
	Qty    book.Volume
	Orders int
}

type priceText book.Price

func (p *priceText) UnmarshalText(text []byte) error {
	price, err := value.ParsePrice(string(text))
	*p = priceText(price)
	return err
}

type timeText book.Time

func (t *timeText) UnmarshalText(text []byte) error {
	time, err := value.ParseTime(string(text))
	*t = timeText(time)
	return err
}

type levelText struct {
	Level
	Price priceText
}

func levels(texts []levelText) (all []Level) {
	for _, l := range texts {
		all = append(all, Level{book.Price(l.Price), l.Qty, l.Orders})
	}
	return all
}

func decode(message []byte) (Event, error) {
	// The outer fields hide the event's own of the same name, which JSON holds as text.
	var w struct {
		Event
		Time                                               timeText
		Price, Bid, Ask, Last, Close, Reference, Near, Far priceText
		Bids, Asks                                         []levelText
	}
	err := json.Unmarshal(message, &w)
	e := w.Event
	e.JSON, e.Time, e.Price = message, book.Time(w.Time), book.Price(w.Price)
	e.Bid, e.Ask, e.Last, e.Close = book.Price(w.Bid), book.Price(w.Ask), book.Price(w.Last), book.Price(w.Close)
	e.Reference, e.Near, e.Far = book.Price(w.Reference), book.Price(w.Near), book.Price(w.Far)
	e.Bids, e.Asks = levels(w.Bids), levels(w.Asks)
	return e, err
}
