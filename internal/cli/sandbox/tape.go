package sandbox

import (
	"encoding/binary"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// tape follows one day of the public feed. It reads the stored messages, which leaves the live feed's one address to
// the user, and the traders untouched by a staged gap.
type tape struct {
	book         itch.Book
	directory    map[market.Name]itch.Directory
	ordersClosed bool // nothing more happens today

	server  *server.Server
	date    book.Date
	next    uint64
	decoder itch.Decoder
	buf     []byte
}

func newTape(s *server.Server, date book.Date) *tape {
	return &tape{directory: map[market.Name]itch.Directory{}, server: s, date: date, next: 1, buf: make([]byte, 64<<10)}
}

// stock returns a symbol, or nil if the feed has not announced it.
func (t *tape) stock(name market.Name) *itch.Stock { return t.book.Stock(t.directory[name].Locate) }

// catchUp reads what has been published, or under a heavy load some megabytes of it.
func (t *tape) catchUp() error {
	const readsMost = 64
	for range readsMost {
		frames, err := t.server.ReadFeed(t.date, t.next, t.buf)
		if err != nil || len(frames) == 0 {
			return err
		}
		for ; len(frames) > 0; t.next++ {
			end := 2 + int(binary.BigEndian.Uint16(frames))
			if err := t.apply(frames[2:end]); err != nil {
				return err
			}
			frames = frames[end:]
		}
	}
	return nil
}

func (t *tape) apply(message []byte) error {
	m, err := t.decoder.Decode(message)
	if err != nil {
		return err
	}
	switch m := m.(type) {
	case *itch.Directory:
		t.directory[m.Symbol] = *m
	case *itch.SystemEvent:
		t.ordersClosed = m.Event == 'E' || m.Event == 'C'
	}
	return t.book.Apply(m)
}
