package reference_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/testing/reference"
	"github.com/lastcall/lastcall/market"
)

const (
	scenarios = "../../../testdata/scenarios"
	manual    = "../../../docs/reference/rules"
)

// readFiles returns the text of the files that match a pattern, by path.
func readFiles(t *testing.T, pattern string) map[string]string {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	if len(paths) == 0 {
		t.Fatalf("nothing matches %s: %v", pattern, err)
	}
	files := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files[path] = string(text)
	}
	return files
}

func TestScenarios(t *testing.T) {
	for path, text := range readFiles(t, scenarios+"/*/*.txt") {
		t.Run(strings.TrimPrefix(path, scenarios+"/"), func(t *testing.T) { playScenario(t, text) })
	}
}

func TestExamplesOfTheManual(t *testing.T) {
	example := regexp.MustCompile("(?s)```scenario\n(.*?)```")
	for path, page := range readFiles(t, manual+"/*.md") {
		for i, found := range example.FindAllStringSubmatch(page, -1) {
			t.Run(fmt.Sprint(filepath.Base(path), "/", i+1), func(t *testing.T) { playScenario(t, found[1]) })
		}
	}
}

func TestEveryRuleHasAScenario(t *testing.T) {
	rule, count := regexp.MustCompile(`(?m)^## ([A-Z]\d*): `), 0
	for _, page := range readFiles(t, manual+"/*.md") {
		for _, found := range rule.FindAllStringSubmatch(page, -1) {
			readFiles(t, scenarios+"/rules/"+found[1]+"-*.txt")
			count++
		}
	}
	if count != 84 {
		t.Errorf("the manual has %d numbered rules, not 84", count)
	}
}

func readScript(t *testing.T, text string) (trial, *script.Names) {
	t.Helper()
	r := script.NewReader(strings.NewReader(text), script.Options{Name: "scenario"})
	days := trial{venue: market.CSE(), maxOrders: 1024, restoreEvery: 1, appendages: map[market.Command]*market.Appendage{}}
	for {
		c, err := r.Next()
		if errors.Is(err, io.EOF) {
			return days, r.Names()
		} else if err != nil {
			t.Fatal(err)
		}
		days.commands, days.appendages[c] = append(days.commands, c), r.Appendage()
	}
}

// playScenario holds the market and the model each to the scenario's expectations, and then to each other.
func playScenario(t *testing.T, text string) {
	days, names := readScript(t, text)
	fast, err := market.New(days.config())
	if err != nil {
		t.Fatal(err)
	}
	for who, apply := range map[string]func(*market.Command, *market.Appendage, []book.Event) []book.Event{
		"market": fast.ApplyWith, "model": reference.New(days.venue).ApplyWith,
	} {
		var events []book.Event
		for _, c := range days.commands {
			events = apply(&c, days.appendages[c], events)
		}
		for _, fault := range faults(text, asFields(t, names, events)) {
			t.Errorf("%s: %s", who, fault)
		}
	}
	if err := agree(days); err != nil {
		t.Error(err)
	}
}

// fields is an event as `lastcall run --json` prints it, or an expectation, with every value as text.
type fields map[string]string

func asFields(t *testing.T, names *script.Names, events []book.Event) []fields {
	var all []fields
	for i := range events {
		line := names.AppendJSON(nil, &events[i])
		if len(line) == 0 {
			continue
		}
		var object map[string]json.RawMessage
		if err := json.Unmarshal(line, &object); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		event := fields{}
		for key, value := range object {
			event.set(key, strings.Trim(string(value), `"`))
		}
		all = append(all, event)
	}
	return all
}

// set spells every price one way.
func (f fields) set(key, value string) {
	if number, err := decimal.NewFromString(value); err == nil &&
		slices.Contains([]string{"price", "reference", "near", "far", "variation", "vwap"}, key) {
		value = number.String()
	}
	f[key] = value
}

func (f fields) matches(want fields) bool {
	for key, value := range want {
		if got, ok := f[key]; !ok || got != value && (key != "time" || !strings.HasPrefix(got, value)) {
			return false
		}
	}
	return true
}

// faults compares events with the lines of a scenario that start with "#>". See testdata/scenarios/README.md.
func faults(text string, events []fields) []string {
	var found []string
	var wanted []fields
	for line := range strings.Lines(text) {
		expectation, ok := strings.CutPrefix(strings.TrimSpace(line), "#>")
		if !ok {
			continue
		}
		want, count := parseExpectation(expectation)
		if count == some {
			wanted = append(wanted, maps.Clone(want))
			if want["event"] == "trade" {
				delete(want, "qty") // it may come in several fills
			}
		}
		hits := 0
		for _, e := range events {
			if e.matches(want) {
				hits++
			}
		}
		if count == some && hits == 0 || count != some && hits != count {
			found = append(found, fmt.Sprintf("%d events match:%s", hits, expectation))
		}
	}
	got, want := totals(events), totals(wanted)
	either := maps.Clone(got)
	maps.Copy(either, want)
	for _, key := range slices.Sorted(maps.Keys(either)) {
		if got[key] != want[key] {
			found = append(found, fmt.Sprintf("%s: got %d, want %d", key, got[key], want[key]))
		}
	}
	return found
}

// some is the count of an expectation that names none.
const some = -1

func parseExpectation(line string) (want fields, count int) {
	words, count := strings.Fields(line), some
	if words[0] == "no" {
		words, count = words[1:], 0
	} else if n, err := strconv.Atoi(words[0]); err == nil && words[1] == "x" {
		words, count = words[2:], n
	}
	want = fields{"event": words[0]}
	for _, word := range words[1:] {
		key, value, _ := strings.Cut(word, "=")
		want.set(key, value)
	}
	return want, count
}

// totals sums what is compared in full: the shares traded by buyer, seller and price, and the rejections by id.
func totals(events []fields) map[string]int {
	sums := map[string]int{}
	for _, e := range events {
		switch e["event"] {
		case "trade":
			qty, _ := strconv.Atoi(e["qty"])
			sums[fmt.Sprintf("trade buy=%s sell=%s price=%s", e["buy"], e["sell"], e["price"])] += qty
		case "rejected":
			sums["rejected id="+e["id"]]++
		}
	}
	return sums
}

func TestWrongExpectationsAreFaults(t *testing.T) {
	events := []fields{
		{"event": "trade", "buy": "B", "sell": "S", "price": "10", "qty": "100", "time": "10:00:00.000000000"},
		{"event": "trade", "buy": "B", "sell": "S", "price": "10", "qty": "200", "time": "10:00:01.000000000"},
		{"event": "rejected", "id": "R"},
	}
	const right = "#> trade buy=B sell=S price=10.00 qty=300 time=10:00:01\n#> rejected id=R\n#> 2 x trade\n#> no close\n"
	if found := faults(right, events); len(found) > 0 {
		t.Errorf("the right expectations have faults: %q", found)
	}
	for _, slip := range [][2]string{
		{"qty=300", "qty=200"}, {"10.00", "10.01"}, {"10:00:01", "10:00:02"}, {"#> trade", "# trade"},
		{"#> rejected", "# rejected"}, {"2 x", "1 x"}, {"no close", "no trade"}, {"no close", "close"}, {"id=R", "id=R colour=red"},
	} {
		if len(faults(strings.Replace(right, slip[0], slip[1], 1), events)) == 0 {
			t.Errorf("no fault with %q for %q", slip[1], slip[0])
		}
	}
}
