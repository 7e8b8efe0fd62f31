package script

import (
	"strconv"

	"github.com/lastcall/lastcall/book"
)

// A replay sends a cross in place of each trade that the engine's own matching would not make. The id of that cross
// says what it stands in for, so that an output can tell the trade as the file has it, and needs no table to do so.
// Such an id is firstStandIn, plus a kind, plus a number. No script can have one: there are never so many long texts.
const (
	firstStandIn      = longText | 1<<55
	standInNumberBits = 53
	maxStandInNumber  = 1<<standInNumberBits - 1
)

type standInKind uint8

const (
	forBuyOrder    = standInKind(book.Buy) // the number is that order's reference
	forSellOrder   = standInKind(book.Sell)
	forHiddenTrade = forSellOrder + 1
	forCall        = forSellOrder + 2
)

var standInPrefixes = [...]string{forBuyOrder: "E/", forSellOrder: "E/", forHiddenTrade: "hidden-", forCall: "call-"}

func standInID(kind standInKind, number uint64) book.OrderID {
	return firstStandIn | book.OrderID(kind)<<standInNumberBits | book.OrderID(number)
}

func asStandIn(id book.OrderID) (kind standInKind, number uint64, ok bool) {
	return standInKind((id - firstStandIn) >> standInNumberBits), uint64(id & maxStandInNumber), id >= firstStandIn
}

func appendStandIn(dst []byte, kind standInKind, number uint64) []byte {
	return strconv.AppendUint(append(dst, standInPrefixes[kind]...), number, 10)
}

// Parties returns the buyer and the seller of a trade. Of a cross that stands in for an execution, one of them is
// the order that the file executed.
func Parties(e *book.Event) (buyer, seller book.Party) {
	buyer, seller = e.Parties()
	kind, ref, isStandIn := asStandIn(e.ID)
	switch {
	case isStandIn && kind == forBuyOrder:
		buyer.ID = book.OrderID(ref)
	case isStandIn && kind == forSellOrder:
		seller.ID = book.OrderID(ref)
	}
	return buyer, seller
}
