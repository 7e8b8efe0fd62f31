package marketdata

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func everyStock(*itch.Stock) bool { return true }

// sheetOf returns the rows of a file's trades or, with levels, of its depth.
func sheetOf(t *testing.T, file []byte, name string, levels int, every book.Time) string {
	t.Helper()
	var out strings.Builder
	sheet := NewSheet(&out, new(itch.Book), SheetOptions{Levels: levels, Every: every, Wants: everyStock})
	_, err := each(file, name, func(m itch.Message, detail Detail) {
		if err := sheet.Apply(m, detail); err != nil && !errors.Is(err, itch.ErrUnknownOrder) {
			t.Error(err)
		}
	})
	if err != nil {
		t.Fatalf("%.300q: %v", file, err)
	}
	sheet.Finish(0)
	_, rows, _ := strings.Cut(out.String(), "\n")
	return strings.ReplaceAll(rows, ".000000000", "")
}

func wantRows(t *testing.T, got, want string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestTheTradesOfAFeedThatIsReadFromTheMiddle(t *testing.T) {
	head := itch.Header{Locate: 1, Time: 10 * book.Hour}
	var file []byte
	for _, m := range []itch.Message{
		directory(head, market.NameOf("=A,B")),
		&itch.Executed{Header: head, Ref: 1, Shares: 10, Match: 1},
		&itch.ExecutedAt{Header: head, Ref: 2, Shares: 20, Match: 2, Printable: 'Y', Price: book.Dollar},
		&itch.BrokenTrade{Header: head, Match: 2},
	} {
		file = itch.Append(file, m)
	}
	wantRows(t, sheetOf(t, file, "", 0, 0), `,10:00:00,"'=A,B",displayed,1.00,20,,2
,10:00:00,"'=A,B",broken,,,,2
`)
}
