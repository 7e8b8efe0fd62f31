package cli

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"
)

// source is the top of the checkout.
var source = os.DirFS("../..")

// page is a page of the manual, or the README.
type page struct {
	path string // from the top of the checkout
	text string
}

func readManual(t *testing.T) []page {
	t.Helper()
	paths := []string{"README.md", "CONTRIBUTING.md"}
	err := fs.WalkDir(source, "docs", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".md" {
			paths = append(paths, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	var pages []page
	for _, name := range paths {
		pages = append(pages, readPage(t, name))
	}
	return pages
}

func readPage(t *testing.T, name string) page {
	t.Helper()
	text, err := fs.ReadFile(source, name)
	if err != nil {
		t.Fatal(err)
	}
	return page{name, string(text)}
}

var (
	fencedBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```")
	inlineCode  = regexp.MustCompile("`([^`]+)`")
)

// blocks returns the text of the page's fenced blocks in one language.
func (p page) blocks(language string) (texts []string) {
	for _, block := range fencedBlock.FindAllStringSubmatch(p.text, -1) {
		if block[1] == language {
			texts = append(texts, block[2])
		}
	}
	return texts
}

// prose returns the page without its fenced blocks.
func (p page) prose() string { return fencedBlock.ReplaceAllString(p.text, "") }

// codeSpans returns the pieces of a text that stand between backquotes.
func codeSpans(text string) (spans []string) {
	for _, span := range inlineCode.FindAllStringSubmatch(text, -1) {
		spans = append(spans, strings.ReplaceAll(span[1], "\n", " "))
	}
	return spans
}

// firstColumn returns what stands between backquotes in the first column of the table that has this header.
func (p page) firstColumn(header string) (spans []string) {
	_, table, _ := strings.Cut(p.prose(), header)
	table, _, _ = strings.Cut(table, "\n\n")
	for row := range strings.Lines(table) {
		cell, _, _ := strings.Cut(strings.TrimPrefix(row, "|"), "|")
		spans = append(spans, codeSpans(cell)...)
	}
	return spans
}

// testedOn holds, for each language of a fenced block, the start of the paths of the pages on which a test reads it.
var testedOn = map[string]string{
	"console": "", "sh": "", "toml": "", "script": "", "csv": "", // in this package
	"json": "docs/reference/websocket.md", "websocket": "docs/reference/websocket.md", // in internal/server/web
	"scenario": "docs/reference/rules/",  // in internal/testing/reference
	"go":       "docs/guides/library.md", // in examples/library
	"text":     "",                       // by none: a diagram, or the output of a live server
}

func TestEachBlockOfTheManualIsOfAKindThatIsTested(t *testing.T) {
	for _, p := range readManual(t) {
		for _, block := range fencedBlock.FindAllStringSubmatch(p.text, -1) {
			if pages, known := testedOn[block[1]]; !known || !strings.HasPrefix(p.path, pages) {
				t.Errorf("%s: no test reads this block in the language %q:\n%s", p.path, block[1], block[2])
			}
		}
		if prose := p.prose(); strings.Contains(prose, "```") || strings.Contains(prose, "~~~") {
			t.Errorf("%s has a fence that is indented, left open or made of tildes, and no test reads its block", p.path)
		}
	}
}
