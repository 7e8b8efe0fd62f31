package library_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// TestTheManualShowsTheseExamples holds each Go block of the page to example_test.go, which go test compiles and runs.
func TestTheManualShowsTheseExamples(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return regexp.MustCompile(`(?m)^\t+`).ReplaceAllString(string(text), "")
	}
	page, code := read("../../docs/guides/library.md"), read("example_test.go")
	blocks := regexp.MustCompile("(?ms)^```go\n(.*?)^```").FindAllStringSubmatch(page, -1)
	for _, block := range blocks {
		if !strings.Contains(code, "\n"+block[1]) {
			t.Errorf("this block of the page is not in example_test.go:\n%s", block[1])
		}
	}
	if examples := strings.Count(code, "\nfunc Example"); len(blocks) < examples {
		t.Errorf("the page has %d Go blocks for %d examples", len(blocks), examples)
	}
}
