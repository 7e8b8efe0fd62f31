package client

import (
	"cmp"
	"encoding/json"
	"errors"
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
)

// Event is anything that the server sends. The manual's page on the WebSocket lists the fields of each event. A field
// that an event lacks is zero, which for a price is book.NoPrice. A field is also zero if a later server sends it in
// another form than it has here. More fields may be added.
type Event struct {
	// Name is "accepted", "amended", "fill", "cancelled", "rejected" or "broken" for the user's own orders. Among
	// the others are "quote", "depth", "trade", "imbalance", "close", "logout" and "error".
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

// priceText, timeText and matchText stay zero for text of another kind, since an error would end the decoding of the whole event.
type priceText book.Price

func (p *priceText) UnmarshalText(text []byte) error {
	if price, err := value.ParsePrice(string(text)); err == nil {
		*p = priceText(price)
	}
	return nil
}

type timeText book.Time

func (t *timeText) UnmarshalText(text []byte) error {
	if time, err := value.ParseTime(string(text)); err == nil {
		*t = timeText(time)
	}
	return nil
}

type matchText uint64

func (m *matchText) UnmarshalText(text []byte) error {
	if match, err := strconv.ParseUint(string(text), 10, 64); err == nil {
		*m = matchText(match)
	}
	return nil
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
		Match                                              matchText `json:"match"`
	}
	err := json.Unmarshal(message, &w)
	// A later server may use a key in another sense, such as "open" for a price. Unmarshal passes over such a field
	// and reads the rest, so only a message that is no event at all is an error.
	if w.Name == "" {
		return Event{}, cmp.Or(err, errors.New(`it has no "event"`))
	}
	e := w.Event
	e.JSON, e.Time, e.Price, e.Match = message, book.Time(w.Time), book.Price(w.Price), uint64(w.Match)
	e.Bid, e.Ask, e.Last, e.Close = book.Price(w.Bid), book.Price(w.Ask), book.Price(w.Last), book.Price(w.Close)
	e.Reference, e.Near, e.Far = book.Price(w.Reference), book.Price(w.Near), book.Price(w.Far)
	e.Bids, e.Asks = levels(w.Bids), levels(w.Asks)
	return e, nil
}
