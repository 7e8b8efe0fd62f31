package gateway

import (
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

// OrderByRef finds a user's live OUCH order by its UserRefNum, which may be its first or its latest.
func (l *Ledger) OrderByRef(user string, channel uint8, ref ouch.Ref) (book.OrderID, bool) {
	o := l.orders.find(orderID(l.userName[user].ports[0].number, channel, ref))
	if o == nil {
		return 0, false
	}
	return o.id, true
}

// OrderByFIXID finds a user's live order by the OrderID that a FIX report or a drop copy gave it.
func (l *Ledger) OrderByFIXID(user, id string) (book.OrderID, bool) {
	var session string
	var port portNumber
	var serial book.OrderID
	if _, err := fmt.Sscanf(id, "%10s-%d-%d", &session, &port, &serial); err != nil {
		return 0, false
	}
	o := l.orders.find(orderID(port, 0, 0) | serial)
	if o == nil {
		return 0, false
	}
	facts := l.factsOf(o)
	return o.id, facts.User == user && facts.OrderID(l.partition) == id
}

// OrderID is an order's name in FIX: the day of its entry, its port, and its first Ref there.
func (f *OrderFacts) OrderID(partition uint8) string {
	return fmt.Sprintf("%s-%d-%d", Day{Date: f.Entered, Partition: partition}.Session(), f.Port, f.Serial)
}
