package ouch

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
)

func TestTheManualListsEveryRejection(t *testing.T) {
	page, err := os.ReadFile("../../../docs/ouch.md")
	if err != nil {
		t.Fatal(err)
	}
	for r := Reason(book.DuplicateID); r != 0; r++ {
		ofOperator := r >= Reason(book.BadCommand) && r < BadSide
		row := fmt.Sprintf("| %d | `0x%02X` | `%s` | %s |", r, uint16(r.RejectCode()), r, r.Message())
		if r.String() != "" && !ofOperator && !strings.Contains(string(page), row) {
			t.Errorf("the manual lacks\n%s", row)
		}
	}
}
