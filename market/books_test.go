package market

import (
	"testing"

	"github.com/lastcall/lastcall/book"
)

func TestCommandsStayOnTheCallersStack(t *testing.T) {
	m, err := New(Config{Venue: Plain(), MaxOrders: 100})
	if err != nil {
		t.Fatal(err)
	}
	listing := ListSymbol(0, 1, Listing{Name: NameOf("ABC")})
	events := m.Apply(&listing, make([]Event, 0, 100))
	allocations := testing.AllocsPerRun(10, func() {
		enter := Command{Kind: Enter, ID: 1, Symbol: 1, Order: book.Order{Qty: 100, Price: book.Dollar}}
		batch := [...]Command{{Kind: Cancel, ID: 1}, {Kind: ShowBook, Symbol: 1}}
		var ends [len(batch)]uint32
		events = m.ApplyBatch(batch[:], m.Apply(&enter, events[:0]), ends[:])
	})
	if allocations != 0 || len(events) != 3 || events[1].Kind != book.Cancelled {
		t.Errorf("%v allocations a run, and the events %+v", allocations, events)
	}
}
