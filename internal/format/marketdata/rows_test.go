package marketdata

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// savedForms returns a file as people may hold it: with its header and without, and saved by other programs.
func savedForms(header, rows string) (forms [][]byte) {
	whole := header + rows
	quoted := `"` + strings.NewReplacer(",", `","`, "\n", "\"\r\n\"").Replace(strings.TrimSpace(whole)) + `"`
	tabbed := strings.ReplaceAll(whole, ",", "\t")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tabbed)
	unmarked, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(whole)
	indexed := "," + strings.ReplaceAll(strings.TrimSpace(whole), "\n", "\n0,")
	for _, form := range []string{
		rows, whole, "\ufeff" + quoted, tabbed, wide, unmarked, indexed,
		"sep=;\n" + strings.NewReplacer(",", ";", ".", ",").Replace(whole),
		"Orders of Monday, as exported,,,,,\n\n" + whole,
		"# from the vendor\n" + rows,
		strings.ReplaceAll(whole, "\n", ",,\r") + ",,,,,,,\r",
	} {
		forms = append(forms, []byte(form))
	}
	return forms
}

func TestNumbersAsOtherProgramsWriteThem(t *testing.T) {
	for _, file := range []string{
		"34200.25,5,0,100000,2000000,-1\n",
		"34200.25,5,0,1e+05,2e+06,-1\n",
		"3.420025e+04,5.0e+00,0.0e+00,1.0e+05,2.0e+06,-1.0e+00\n",
		"34200.24999999999,5.0,0.0,100000.0,2000000.0,-1.0\n",
		"order_type,side,price,order_id,size,time\n5,-1,2000000,0,100000,34200.25\n",
	} {
		wantRows(t, sheetOf(t, []byte(file), "", 0, 0), ",09:30:00.250000000,LOBSTER,hidden,200.00,100000,,1\n")
	}
}

func TestARowThatCannotBeReadIsNamed(t *testing.T) {
	const lobster, databento = "34200.1,1,7,100,2238200,-1\n", "0,1752739503360677248,160,2,1,A,B,5.51,100,0,7,0,0,0,ARL\n"
	second := func(row, old, new string) string { return row + strings.Replace(row, old, new, 1) }
	wantErrors(t, [][2]string{
		{second(lobster, "2238200", "223.82"), `line 2: column 5 is "223.82"`},
		{second(lobster, "100", "1.000"), `line 2: column 4 is "1.000"`},
		{second(lobster, "2238200", "2.24E+06"), "may have dropped its digits"},
		{second(lobster, "34200.1", "#N/A"), `line 2: column 1 is "#N/A"`},
		{second(lobster, "34200.1", "30000"), "holds one day"},
		{"#N/A,1,7,100,2238200,-1\n" + lobster, "line 1: column 1"},
		{lobster + "34200.2,1,8,100", "line 2: it has 4 cells, and the first row has 6; the file ends in this line"},
		{"Title\nTime,Type,OrderId,Size,Price,Direction\n34200.1,1,7,n/a,2238200,-1\n", `line 3: column 4 is "n/a"`},
		{"0,1,2,3,4,5\n" + lobster, "is not a header that names"},
		{"200,-1\n" + lobster, "is not a header that names"},
		{second(databento, "5.51", "5.51005"), "line 2: column 8"},
		{second(databento, "5.51", `"1,234"`), "line 2: column 8"},
		{second(databento, "5.51", "5510000000"), "line 2: column 8"},
		{second(databento, "1752739503360677248", "1752739503360"), "line 2: column 2"},
		{second(databento, "1752739503360677248", "1.75274E+18"), "may have dropped its digits"},
		{second(databento, "7,0", "0,192"), "only the top of the book"},
	})
}
