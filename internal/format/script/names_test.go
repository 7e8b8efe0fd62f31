package script

import (
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
)

func TestDifferentIDsGetDifferentNumbers(t *testing.T) {
	var names Names
	seen := map[book.OrderID]string{}
	for _, id := range []string{
		"0", "00", "7", "07", "+7", "B1", "b1", "1234567", "ABCDEFG", "ABCDEFGH", "A\x00", "\x00A", "A", "clôture",
		"18302628885633695743", "18302628885633695744", "18446744073709551616", strings.Repeat("x", 5000),
	} {
		number := names.OrderID(id)
		if other, taken := seen[number]; taken || names.ID(number) != id || names.OrderID(id) != number {
			t.Errorf("%.20q is %d, which reads %.20q and was %.20q", id, number, names.ID(number), other)
		}
		seen[number] = id
	}
	if value.SelfTradeKey("desk-number-1") == value.SelfTradeKey("desk-number-2") {
		t.Error("long self-trade keys with one beginning are taken for the same")
	}
}
