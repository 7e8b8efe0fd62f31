package admin_test

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

// manualRows returns the rows of the table that starts with a header. Each is the words in backquotes of its cells.
func manualRows(t *testing.T, header string) (rows [][][]string) {
	t.Helper()
	page, err := os.ReadFile("../../../docs/guides/operations.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, found := strings.Cut(string(page), header)
	if !found {
		t.Fatalf("the page has no table %q", header)
	}
	table, _, _ = strings.Cut(table, "\n\n")
	for _, line := range strings.Split(table, "\n")[2:] {
		var row [][]string
		for _, cell := range strings.Split(line, "|")[1:] {
			var words []string
			for _, quoted := range regexp.MustCompile("`(.*?)`").FindAllStringSubmatch(cell, -1) {
				words = append(words, quoted[1])
			}
			row = append(row, words)
		}
		rows = append(rows, row)
	}
	return rows
}

func TestTheManualHasEveryMetricAndNoOther(t *testing.T) {
	c := testmarket.Config(t)
	c.Listen.FIX = "127.0.0.1:0"
	_, metrics := request(t, testmarket.Start(t, c), "GET /metrics", "", "")
	var served, shown []string
	for _, found := range regexp.MustCompile(`# TYPE lastcall_(\w+)`).FindAllStringSubmatch(metrics, -1) {
		served = append(served, found[1])
	}
	for _, row := range manualRows(t, "| Metric |") {
		shown = append(shown, row[0]...)
	}
	slices.Sort(served)
	slices.Sort(shown)
	if diff := cmp.Diff(served, shown); diff != "" {
		t.Errorf("-served +shown:\n%s", diff)
	}
}

// Each body ends with a field that does not exist. No command is then carried out, and the refusal names the first
// field that the server does not know.
func TestTheManualsRoutesTakeTheirFields(t *testing.T) {
	m, _ := start(t)
	for _, row := range manualRows(t, "| Command | Fields |") {
		body := "{"
		for _, field := range row[1] {
			body += fmt.Sprintf("%q:null,", field)
		}
		body += `"nonesuch":null}`
		for _, command := range row[0] {
			status, answer := request(t, m, "POST /v1/"+command, "Bearer "+token, body)
			if status != http.StatusBadRequest || !strings.Contains(answer, "nonesuch") {
				t.Errorf("%s with %s: %d %s", command, body, status, answer)
			}
		}
	}
}
