package marketdata

import (
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
)

const lobsterRows = `34200,6,0,900,100000,-1
34201,1,7,100,100100,-1
34202,2,7,10,100100,-1
34203,4,7,40,100100,-1
34203,4,99,5,100000,1
34203.5,5,0,1,100050,1
34204,7,0,0,-1,-1
34205,3,7,50,100100,-1
`

func TestLobster(t *testing.T) {
	const name = "data/ABC_2012-06-21_34200000_57600000_message_1.csv"
	for _, file := range savedForms("Time,Type,OrderId,Size,Price,Direction\n", lobsterRows) {
		wantRows(t, sheetOf(t, file, name, 0, 0)+sheetOf(t, file, name, 1, 0)+sheetOf(t, file, "", 1, 2*book.Second),
			`2012-06-21,09:30:00,ABC,call,10.00,900,,1
2012-06-21,09:30:03,ABC,displayed,10.01,40,buy,2
2012-06-21,09:30:03,ABC,displayed,10.00,5,sell,3
2012-06-21,09:30:03.500000000,ABC,hidden,10.005,1,,4
2012-06-21,09:30:01,ABC,,,,10.01,100,1
2012-06-21,09:30:02,ABC,,,,10.01,90,1
2012-06-21,09:30:03,ABC,,,,10.01,50,1
2012-06-21,09:30:05,ABC,,,,,,
,09:30:02,LOBSTER,,,,10.01,90,1
,09:30:04,LOBSTER,,,,10.01,50,1
,09:30:06,LOBSTER,,,,,,
`)
	}
}

func TestAnOrderThatLeftLobstersLevelsUnseenIsDeleted(t *testing.T) {
	const (
		offer     = "1,1,1,100,100200,-1\n"
		overtaken = offer + "2,1,2,100,100100,-1\n3,3,2,100,100100,-1\n"
		bid       = "4,1,3,100,100200,1\n"
		behind    = "4,1,3,100,100300,-1\n5,4,3,10,100300,-1\n"
	)
	for name, c := range map[string][2]string{
		"a bid rests at its price":   {overtaken + bid, "10.02,100,1,,,"},
		"a worse offer trades":       {overtaken + behind, ",,,10.03,90,1"},
		"not in a halt":              {overtaken + "3,7,0,0,-1,-1\n" + bid, "10.02,100,1,10.02,100,1"},
		"not if it was always best":  {offer + behind, ",,,10.02,100,1"},
		"not for its place in queue": {overtaken + "4,1,3,100,100200,-1\n5,4,3,10,100200,-1\n", ",,,10.02,190,2"},
	} {
		if rows := sheetOf(t, []byte(c[0]), "", 1, 0); !strings.HasSuffix(rows, "LOBSTER,"+c[1]+"\n") {
			t.Errorf("%s: want the last quote %s in\n%s", name, c[1], rows)
		}
	}
}

func TestARealDayOfLobsterKeepsItsTradesAndIsNeverCrossed(t *testing.T) {
	var b itch.Book
	crossed := 0
	_, err := each(realFile(t, "extra/AMZN_2012-06-21_34200000_57600000_message_1.csv"), "", func(m itch.Message, _ Detail) {
		_ = b.Apply(m) // Many rows are about orders that came beyond the file's one level.
		if s := b.Stock(1); s != nil {
			bids, asks := s.Depth(book.Buy, 1), s.Depth(book.Sell, 1)
			if len(bids) > 0 && len(asks) > 0 && bids[0].Price >= asks[0].Price {
				crossed++
			}
		}
	})
	if err != nil || crossed != 0 || b.Stock(1).Volume != 810_755 {
		t.Errorf("crossed %d times, with a volume of %d: %v", crossed, b.Stock(1).Volume, err)
	}
}
