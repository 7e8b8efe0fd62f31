package marketdata

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
)

// sheetOf returns the rows of a file's trades or, with levels, of its depth.
func sheetOf(t *testing.T, file []byte, name string, levels int, every book.Time) string {
	t.Helper()
	var out strings.Builder
	all := func(*itch.Stock) bool { return true }
	var sheet *Sheet
	if levels == 0 {
		sheet = NewTradeSheet(&out, new(itch.Book), all)
	} else {
		sheet = NewDepthSheet(&out, new(itch.Book), all, levels, every)
	}
	_, err := each(file, name, func(m itch.Message) {
		if err := sheet.Apply(m); err != nil {
			t.Error(err)
		}
	})
	sheet.Finish(0)
	if err != nil || sheet.Flush() != nil {
		t.Fatal(err)
	}
	_, rows, _ := strings.Cut(strings.ReplaceAll(out.String(), "\r", ""), "\n")
	return strings.ReplaceAll(rows, ".000000000", "")
}

// savedForms returns a file as people may hold it: with its header and without, and saved by a spreadsheet.
func savedForms(header, rows string) [][]byte {
	quoted := `"` + strings.NewReplacer(",", `","`, "\n", "\"\r\n\"").Replace(strings.TrimSpace(header+rows)) + `"`
	return [][]byte{[]byte(rows), []byte(header + rows), []byte(byteOrderMark + quoted), []byte(strings.ReplaceAll(quoted, ",", ";")), []byte(strings.ReplaceAll(rows, ",", "\t"))}
}

func TestLobster(t *testing.T) {
	const name = "data/ABC_2012-06-21_34200000_57600000_message_1.csv"
	for _, file := range savedForms("Time,Type,OrderId,Size,Price,Direction\n", `34200,6,0,900,100000,-1
34201,1,7,100,100100,-1
34202,2,7,10,100100,-1
34203,4,7,40,100100,-1
34203,4,99,5,100000,1
34204,5,0,1,100050,1
34204,7,0,0,-1,-1
34205,3,7,50,100100,-1
`) {
		got := sheetOf(t, file, name, 0, 0) + sheetOf(t, file, name, 1, 0) + sheetOf(t, file, "", 1, 2*book.Second)
		if diff := cmp.Diff(`2012-06-21,09:30:00,ABC,call,10.00,900,,1
2012-06-21,09:30:03,ABC,displayed,10.01,40,buy,2
2012-06-21,09:30:03,ABC,hidden,10.00,5,,3
2012-06-21,09:30:04,ABC,hidden,10.005,1,,4
2012-06-21,09:30:01,ABC,,,,10.01,100,1
2012-06-21,09:30:02,ABC,,,,10.01,90,1
2012-06-21,09:30:03,ABC,,,,10.01,50,1
2012-06-21,09:30:05,ABC,,,,,,
,09:30:02,LOBSTER,,,,10.01,90,1
,09:30:04,LOBSTER,,,,10.01,50,1
,09:30:06,LOBSTER,,,,,,
`, got); diff != "" {
			t.Error(diff)
		}
	}
}

func TestDatabento(t *testing.T) {
	for _, file := range savedForms(strings.Join(databentoColumns, ",")+"\n", `0,2025-07-17T14:00:00Z,160,2,1,A,B,10.000000000,100,0,7,0,0,0,ABC
0,1752760801000000000,160,2,2,A,A,20000000000,50,0,7,0,0,0,XYZ
0,2025-07-17T14:00:02Z,160,2,1,T,A,10.00,45,0,0,0,0,0,ABC
0,2025-07-17T14:00:02Z,160,2,1,F,B,10.00,40,0,7,0,0,0,ABC
0,2025-07-17T14:00:02Z,160,2,1,C,B,10.00,40,0,7,0,0,0,ABC
0,2025-07-17T14:00:03Z,160,2,1,M,B,10.00,30,0,7,0,0,0,ABC
0,2025-07-18T01:00:00Z,160,2,2,R,N,,0,0,0,0,0,0,XYZ
0,2025-07-18T14:00:00Z,160,2,1,C,B,10,5,0,7,0,0,0,ABC
0,2025-07-18T14:00:01Z,160,2,1,M,B,11,25,0,7,0,0,0,ABC
`) {
		if diff := cmp.Diff(`2025-07-17,10:00:02,ABC,displayed,10.00,40,sell,1
2025-07-17,10:00:02,ABC,hidden,10.00,5,,2
2025-07-17,10:00:00,ABC,10.00,100,1,,,
2025-07-17,10:00:01,XYZ,,,,20.00,50,1
2025-07-17,10:00:02,ABC,10.00,60,1,,,
2025-07-17,10:00:03,ABC,10.00,30,1,,,
2025-07-17,21:00:00,XYZ,,,,,,
2025-07-18,10:00:00,ABC,10.00,30,1,,,
2025-07-18,10:00:00,ABC,10.00,25,1,,,
2025-07-18,10:00:01,ABC,,,,,,
2025-07-18,10:00:01,ABC,11.00,25,1,,,
`, sheetOf(t, file, "", 0, 0)+sheetOf(t, file, "", 1, 0)); diff != "" {
			t.Error(diff)
		}
	}
}

// Each state of the vendor's own book must come out, in the same order, and no other.
func TestDatabentosOrdersMakeItsOwnTenLevels(t *testing.T) {
	states := func(file []byte, firstColumn int) (states [][60]float64) {
		rows, err := csv.NewReader(bytes.NewReader(file)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		states = append(states, [60]float64{})
		for _, row := range rows {
			var state [60]float64
			for i := range state {
				state[i], _ = strconv.ParseFloat(row[firstColumn+i], 64) // An empty cell or a heading is zero.
			}
			states = append(states, state)
		}
		return slices.Compact(states)
	}
	want, got := states(realFile(t, "extra/mbp.csv"), 14), states([]byte(sheetOf(t, realFile(t, "extra/mbo.csv"), "", 10, 0)), 3)
	if len(want) < 3000 || len(got) != len(want) {
		t.Errorf("got %d states, want %d", len(got), len(want))
	}
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("state %d is\n%v, want\n%v", i, got[i], want[i])
		}
	}
}
