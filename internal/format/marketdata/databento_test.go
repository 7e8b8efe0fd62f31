package marketdata

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var databentoHeader = strings.Join(databentoColumns, ",") + "\n"

const databentoRows = `0,2025-07-17T14:00:00Z,160,2,1,A,B,10.000000000,100,0,7,0,0,0,ABC
0,1752760801000000000,160,2,2,A,A,200000,50,0,7,0,0,0,XYZ
0,2025-07-17T14:00:02Z,160,2,1,T,A,10.00,48,0,0,0,0,0,ABC
0,2025-07-17T14:00:02Z,160,2,1,F,B,10.00,3,0,6,0,0,0,ABC
0,2025-07-17T14:00:02Z,160,2,1,F,B,10.00,40,0,7,0,0,0,ABC
0,2025-07-17T14:00:02Z,160,2,1,C,B,10.00,40,0,7,0,0,0,ABC
0,2025-07-17T14:00:02Z,160,2,1,T,N,10.00,0,0,0,0,0,0,ABC
0,2025-07-17 10:00:03-0400,160,2,1,M,B,10.00,30,0,7,0,0,0,ABC
0,2025-07-18T01:00:00Z,160,2,2,R,N,,0,0,0,0,0,0,XYZ
0,2025-07-18T14:00:00Z,160,2,1,C,B,10,5,0,7,0,0,0,ABC
0,2025-07-18T14:00:01Z,160,2,1,M,B,11,25,0,7,0,0,0,ABC
`

func TestDatabento(t *testing.T) {
	joined := databentoHeader + strings.Replace(databentoRows, "\n", "\n"+databentoHeader, 1)
	for _, file := range append(savedForms(databentoHeader, databentoRows), []byte(joined)) {
		wantRows(t, sheetOf(t, file, "", 0, 0)+sheetOf(t, file, "", 1, 0), `2025-07-17,10:00:02,ABC,displayed,10.00,3,sell,1
2025-07-17,10:00:02,ABC,displayed,10.00,40,sell,2
2025-07-17,10:00:02,ABC,hidden,10.00,5,sell,3
2025-07-17,10:00:00,ABC,10.00,100,1,,,
2025-07-17,10:00:01,XYZ,,,,200000.00,50,1
2025-07-17,10:00:02,ABC,10.00,60,1,,,
2025-07-17,10:00:03,ABC,10.00,30,1,,,
2025-07-17,21:00:00,XYZ,,,,,,
2025-07-18,10:00:00,ABC,10.00,25,1,,,
2025-07-18,10:00:01,ABC,11.00,25,1,,,
`)
	}
}

func TestEachFillOfATradeMayBeFollowedByItsCancel(t *testing.T) {
	wantRows(t, sheetOf(t, []byte(`ts_event,action,side,price,size,order_id,symbol
2025-07-17T14:00:00Z,A,B,10,200,1,ABC
2025-07-17T14:00:00Z,A,B,10,100,2,ABC
2025-07-17T14:00:01Z,T,A,10,265,0,ABC
2025-07-17T14:00:01Z,F,B,10,200,1,ABC
2025-07-17T14:00:01Z,C,B,10,200,1,ABC
2025-07-17T14:00:01Z,F,B,10,60,2,ABC
2025-07-17T14:00:01Z,M,B,10,40,2,ABC
2025-07-17T14:00:02Z,C,B,10,40,2,ABC
`), "", 0, 0), `2025-07-17,10:00:01,ABC,displayed,10.00,200,sell,1
2025-07-17,10:00:01,ABC,displayed,10.00,60,sell,2
2025-07-17,10:00:01,ABC,hidden,10.00,5,sell,3
`)
}

func TestAnInstrumentsIDMayBeAnothersOnTheNextDay(t *testing.T) {
	wantRows(t, sheetOf(t, []byte(`ts_event,instrument_id,action,side,price,size,order_id,symbol
2025-07-17T14:00:00Z,1,T,N,10000000000,1,0,ABC
2025-07-18T14:00:00Z,1,T,N,20000000000,1,0,AAA
2025-07-18T14:00:01Z,2,T,N,10000000000,1,0,ABC
2025-07-18T03:59:59Z,2,T,N,10000000000,1,0,ABC
`), "", 0, 0), `2025-07-17,10:00:00,ABC,hidden,10.00,1,,1
2025-07-18,10:00:00,AAA,hidden,20.00,1,,2
2025-07-18,10:00:01,ABC,hidden,10.00,1,,3
2025-07-18,10:00:01,ABC,hidden,10.00,1,,4
`)
}

func TestWhatDatabentosReaderChangesIsTold(t *testing.T) {
	_, notes, err := deleted([]byte(`ts_event,instrument_id,action,side,price,size,order_id,symbol
2025-07-18T14:00:00Z,1,T,N,10.00005,1,0,ESZ5-ESH6
2025-07-17T14:00:00Z,1,T,N,10,1,0,ESZ5-ESH6
`))
	if !slices.EqualFunc(strings.Split(notes, "\n"), []string{"price of 1 trade", "named 1 instrument by number", "1 row with an earlier date"}, strings.Contains) {
		t.Errorf("%q, %v", notes, err)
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
