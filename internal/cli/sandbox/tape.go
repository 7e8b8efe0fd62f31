package sandbox

import (
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/feed"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// tape follows the public feed from the start of the day. It reads the stored messages, which leaves the live feed's
// one address to the user, and the traders untouched by a staged gap.
type tape struct {
	*feed.Tail
	directory    map[market.Name]itch.Directory
	ordersClosed bool // nothing more happens today
}

func newTape(s *server.Server) (t *tape, err error) {
	t = &tape{directory: map[market.Name]itch.Directory{}}
	t.Tail, err = s.TailFeed(t.see)
	return t, err
}

// stock returns a symbol, or nil if the feed has not announced it.
func (t *tape) stock(name market.Name) *itch.Stock { return t.Book().Stock(t.directory[name].Locate) }

func (t *tape) see(m itch.Message) {
	switch m := m.(type) {
	case *itch.Directory:
		t.directory[m.Symbol] = *m
	case *itch.SystemEvent:
		t.ordersClosed = m.Event == 'E' || m.Event == 'C'
	}
}
