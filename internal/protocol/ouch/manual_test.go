package ouch

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func TestTheManualHasEveryReasonAndNoOther(t *testing.T) {
	page, err := os.ReadFile("../../../docs/reference/reasons.md")
	if err != nil {
		t.Fatal(err)
	}
	var want []string
	for r := Reason(1); r != 0; r++ {
		row := fmt.Sprintf("| `%s` | %s |", r, r.Message())
		switch {
		case r.String() == "":
		case r < Reason(book.DuplicateID):
			want = append(want, fmt.Sprintf("%s %d | `%c` |", row, r, CancelCode(book.Reason(r))))
		case r < Reason(book.BadCommand) || r >= BadSide:
			want = append(want, fmt.Sprintf("%s %d | `0x%02X` |", row, r, uint16(r.RejectCode())))
		default: // The operator's commands do not come over OUCH.
			want = append(want, row)
		}
	}
	got := regexp.MustCompile("(?m)^\\| `.*").FindAllString(string(page), -1)
	if diff := cmp.Diff(slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(got))); diff != "" {
		t.Errorf("the manual's reasons (-want +got):\n%s", diff)
	}
}

// TestTheManualsLayoutsAreTheCodecs builds each message from the manual's table alone, and compares it with ours.
func TestTheManualsLayoutsAreTheCodecs(t *testing.T) {
	page, err := os.ReadFile("../../../docs/reference/ouch.md")
	if err != nil {
		t.Fatal(err)
	}
	_, tables, _ := strings.Cut(string(page), "### Messages")
	requests, replies, _ := strings.Cut(tables, "| Reply |")
	symbol, id, firm := market.NameOf("ABC"), ClOrdIDOf("mine"), Firm{'f', 'i', 'r', 'm'}
	for kind, l := range requestLayouts {
		r := Request{
			Type: RequestType(kind), Ref: 1, Existing: 2, Side: 3, Qty: 4, Price: 5, TIF: 6, Display: 7, Capacity: 8, Sweep: 9,
			CrossType: 10, Symbol: symbol, ClOrdID: id, Firm: firm,
		}
		if l != (layout{}) {
			compareWithTable(t, requests, []byte{byte(kind)}, r.Append(nil))
		}
	}
	for kind, l := range replyLayouts {
		r := Reply{
			Type: ReplyType(kind), Time: 99, Ref: 1, OldRef: 2, Side: 3, Qty: 4, Price: 5, TIF: 6, Display: 7, Capacity: 8, Sweep: 9,
			CrossType: 10, State: 11, OrderRef: 12, Code: 13, Reject: 14, Liquidity: 15, Match: 16, Symbol: symbol, ClOrdID: id, Firm: firm,
		}
		if l != (layout{}) {
			compareWithTable(t, replies, be.AppendUint64([]byte{byte(kind)}, 99), r.Append(nil))
		}
	}
}

func compareWithTable(t *testing.T, table string, built, want []byte) {
	texts := map[string]string{"Symbol": "ABC", "ClOrdID": "mine", "Firm": "firm"}
	numbers := map[string]uint64{
		"UserRefNum": 1, "OrigUserRefNum": 2, "Side": 3, "Quantity": 4, "Price": 5, "TimeInForce": 6, "Display": 7, "Capacity": 8,
		"Sweep": 9, "CrossType": 10, "OrderState": 11, "OrderReference": 12, "Event": 13, "Reason": 13, "RejectCode": 14,
		"Liquidity": 15, "MatchNumber": 16,
	}
	row := regexp.MustCompile("(?m)^\\| `" + string(want[:1]) + "` .*").FindString(table)
	for _, field := range regexp.MustCompile(`(\d+), (\d+): (\w+)`).FindAllStringSubmatch(row, -1) {
		size, _ := strconv.Atoi(field[2])
		if field[1] != strconv.Itoa(len(built)) {
			t.Errorf("%c: %s is at %d", want[0], field[0], len(built))
		}
		if text, ok := texts[field[3]]; ok {
			built = fmt.Appendf(built, "%-*s", size, text)
		} else {
			built = append(built, be.AppendUint64(nil, numbers[field[3]])[8-size:]...)
		}
	}
	if strings.HasSuffix(row, fmt.Sprintf("| %d |", len(built))) {
		built = append(built, 0, 0)
	}
	if string(built) != string(want) {
		t.Errorf("%c: the manual gives\n%x\nand the codec\n%x", want[0], built, want)
	}
}
