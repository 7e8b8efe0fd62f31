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

// A block in any other language would escape the tests.
func TestEachBlockOfTheManualIsOfAKindThatIsTested(t *testing.T) {
	known := map[string]bool{
		"console": true, "sh": true, "toml": true, "script": true, "csv": true, // tested in this package
		"json": true, "websocket": true, // in internal/server/web
		"scenario": true, // in internal/testing/reference
		"go":       true, // in examples/library
		"text":     true, // a diagram, or the output of a live server
	}
	for _, p := range readManual(t) {
		for _, block := range fencedBlock.FindAllStringSubmatch(p.text, -1) {
			if !known[block[1]] {
				t.Errorf("%s has a block in the language %q:\n%s", p.path, block[1], block[2])
			}
		}
	}
}
