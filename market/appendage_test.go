package market

import (
	"bytes"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
)

var listedABC = Appendage{Listing: Listing{Name: NameOf("ABC"), PrevClose: 10 * book.Dollar}}

func TestAppendageKeepsItsStoredForm(t *testing.T) {
	const stored = "\x01\x0b\x00ABC     \xa0\x86\x01"
	if written, err := listedABC.AppendBinary(nil); err != nil || string(written) != stored {
		t.Errorf("wrote %q, %v", written, err)
	}
	var got Appendage
	if err := got.UnmarshalBinary([]byte(stored)); err != nil || got != listedABC {
		t.Errorf("read %+v, %v", got, err)
	}
	if written, _ := new(Appendage).AppendBinary(nil); len(written) != 0 {
		t.Errorf("an empty appendage is stored as %q", written)
	}
	for data, cause := range map[string]string{
		stored[:5]: "cut short", "\xf0\x01\x00x": "does not know", "\x01\xff\x00" + strings.Repeat("x", 255): "does not know",
	} {
		if err := got.UnmarshalBinary([]byte(data)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gave %v", data, err)
		}
	}
}

// Every field of every part has a value of its own, so that moving or resizing any of them fails the test.
func TestEveryFieldOfAnAppendageKeepsItsPlace(t *testing.T) {
	want := Appendage{
		Listing: Listing{
			Name: NameOf("ABC"), PrevClose: 1, Eligible: true, MarketMaker: 2, Guarantee: 3, Participation: 4, Tick: 5, Lot: 6,
		},
		Venue:        ownVenue(),
		Instructions: book.Instructions{AuctionOnly: true},
		Change: ListingChange{
			Undo: true, Terms: NewTick | NewLot, PrevClose: 7, MarketMaker: 8, Guarantee: 9, Participation: 10, Tick: 11, Lot: 12,
		},
		Break: Break{
			Match: 13, At: 14, Price: 15, Qty: 16, Suppressed: true, Sale: 17, LastSale: 18, Sold: 19,
			Named: [2]bool{false, true}, Orders: [2]book.OrderID{20, 21},
		},
		Why: "a wrong price",
	}
	written, err := want.AppendBinary(nil)
	if err != nil {
		t.Fatal(err)
	}
	stored := golden(t, "appendage-v2.bin")
	if !bytes.Equal(written, stored) {
		t.Errorf("the stored form has changed to %x", written)
	}
	var got Appendage
	if err := got.UnmarshalBinary(stored); err != nil || got != want {
		t.Errorf("read %+v, %v", got, err)
	}
}

func TestAListingCanComeInAnAppendage(t *testing.T) {
	with, _ := New(small)
	with.ApplyWith(&Command{Kind: List, Symbol: 1}, &listedABC, nil)
	without, _ := New(small)
	without.Apply(new(ListSymbol(0, 1, listedABC.Listing)), nil)
	if len(with.Symbols()) != 1 || !bytes.Equal(with.AppendSnapshot(nil), without.AppendSnapshot(nil)) {
		t.Errorf("the market has %+v, want %+v", with.Symbols(), without.Symbols())
	}
}
