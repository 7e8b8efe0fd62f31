package cli

import (
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// The manual also names paths outside the source, so only Go files and four directories are checked. Go makes
// testdata/fuzz when it needs one.
func TestThePathsInTheManualExist(t *testing.T) {
	sourcePath := regexp.MustCompile(`(?:^|\s)(?:\./)?([\w.]+)(/[\w./-]*\w)`)
	for _, p := range readManual(t) {
		for _, text := range slices.Concat(codeSpans(p.prose()), p.blocks("sh")) {
			for _, found := range sourcePath.FindAllStringSubmatch(text, -1) {
				top, name := found[1], found[1]+found[2]
				isSource := path.Ext(name) == ".go" || slices.Contains([]string{"internal", "examples", "testdata", ".ci"}, top)
				if _, err := fs.Stat(source, name); isSource && err != nil && name != "testdata/fuzz" {
					t.Errorf("%s: %v", p.path, err)
				}
			}
		}
	}
}

// programFiles returns the paths of the Go files that are not tests.
func programFiles(t *testing.T) (names []string) {
	t.Helper()
	err := fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && (entry.Name() == ".git" || entry.Name() == "testdata") && entry.IsDir() {
			return fs.SkipDir
		}
		if path.Ext(name) == ".go" && !strings.HasSuffix(name, "_test.go") {
			names = append(names, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

// A row may stand for a whole directory of packages, and then names each of them in its second column.
func TestTheManualHasEveryInternalPackageAndNoOther(t *testing.T) {
	p := readPage(t, "docs/internals/architecture.md")
	rows, spans := p.firstColumn("| Package |"), codeSpans(p.prose())
	for _, row := range rows {
		if _, err := fs.Stat(source, "internal/"+row); err != nil {
			t.Error(err)
		}
	}
	for _, file := range programFiles(t) {
		name, internal := strings.CutPrefix(path.Dir(file), "internal/")
		inGroup := slices.Contains(rows, path.Dir(name)) && slices.Contains(spans, path.Base(name))
		if internal && !inGroup && !slices.Contains(rows, name) {
			t.Errorf("%s has no row for the package of %s", p.path, file)
		}
	}
}

// A key, a reason or a field is often named alone, with nothing to say which of those it is. The program must then
// have the word somewhere, which at least catches one that is misspelt or has been renamed.
func TestTheManualsWordsWithUnderscoresAreThePrograms(t *testing.T) {
	word, known := regexp.MustCompile(`\b[a-z][a-z0-9]*(?:_[a-z0-9]+)+\b`), map[string]bool{}
	for _, file := range programFiles(t) {
		code, err := fs.ReadFile(source, file)
		if err != nil {
			t.Fatal(err)
		}
		for _, w := range word.FindAllString(string(code), -1) {
			known[w] = true
		}
	}
	// The program puts some metrics, outcomes and columns together from parts. The last word is the kernel's.
	exempt := regexp.MustCompile(`^(?:lastcall_|stage_|in_range$|no_orders$)|_\d+$|^nonvoluntary_ctxt_switches$`)
	for _, p := range readManual(t) {
		for _, span := range codeSpans(p.prose()) {
			if word.FindString(span) == span && !known[span] && !known["lastcall_"+span] && !exempt.MatchString(span) {
				t.Errorf("%s names %s", p.path, span)
			}
		}
	}
}
