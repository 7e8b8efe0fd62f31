package cli

import (
	"fmt"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/internal/server/config"
)

const (
	configPage = "docs/reference/configuration.md"
	venuesPage = "docs/reference/venue-files.md"
)

// loadTOML reads a text as the kind of file that a page is about.
func loadTOML(pagePath, text string) (err error) {
	if pagePath == venuesPage {
		_, err = venue.Decode("snippet", []byte(text))
	} else {
		_, err = config.Parse("snippet", []byte(text))
	}
	return err
}

func TestTheManualsTOMLLoads(t *testing.T) {
	pages := readManual(t)
	t.Chdir(t.TempDir())
	secret := regexp.MustCompile(`_(env|file) = "(.*)"`)
	for _, p := range pages {
		for _, block := range p.blocks("toml") {
			for _, named := range secret.FindAllStringSubmatch(block, -1) {
				if named[1] == "env" {
					t.Setenv(named[2], "12345")
				} else if err := os.WriteFile(named[2], []byte("12345"), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			if err := loadTOML(p.path, block); err != nil {
				t.Errorf("%s: %v\n%s", p.path, err, block)
			}
		}
	}
}

func TestTheManualsScriptsRun(t *testing.T) {
	for _, p := range readManual(t) {
		for _, block := range slices.Concat(p.blocks("script"), p.blocks("csv")) {
			var out strings.Builder
			env := &Env{Context: t.Context(), Stdin: strings.NewReader(block), Stdout: &out, Stderr: &out}
			status := Run(env, []string{"run", "--quiet", "--max-orders", "1000", "-"})
			if status != exitOK || !strings.Contains(out.String(), " 0 commands rejected") {
				t.Errorf("%s:\n%s\ngave\n%s", p.path, block, &out)
			}
		}
	}
}

// configHeaders holds the tables of a configuration. The empty one is the top of the file.
var configHeaders = []string{
	"", "[listen]", "[feed]", "[web]", "[admin]", "[fix]", "[[symbol]]", "[[user]]", "[limits]", "[clock]", "[calendar]",
	"[[early_close]]", "[capacity]", "[journal]", "[[thread]]", "[partition]", "[cluster]",
}

// knowsKey loads a file that has one key under a header. An unknown key is reported before any other fault, so the
// value does not matter.
func knowsKey(pagePath, header, key string) bool {
	err := loadTOML(pagePath, fmt.Sprintf("%s\n%s = 1\n", header, key))
	return err == nil || !strings.Contains(err.Error(), "unknown key")
}

// unknownKeys returns the keys that the prose writes as `table.key` or as `key = value`, and that no
// configuration can have.
func (p page) unknownKeys() (unknown []string) {
	dotted, assigned := regexp.MustCompile(`^(\w+)\.([a-z_]+)$`), regexp.MustCompile(`^(\w+) = `)
	for _, span := range codeSpans(p.prose()) {
		if found := assigned.FindStringSubmatch(span); found != nil {
			if !slices.ContainsFunc(configHeaders, func(header string) bool { return knowsKey(configPage, header, found[1]) }) {
				unknown = append(unknown, span)
			}
		}
		found := dotted.FindStringSubmatch(span)
		if found == nil || slices.Contains([]string{".go", ".toml", ".txt", ".csv", ".itch"}, path.Ext(span)) {
			continue
		}
		for _, header := range configHeaders {
			if strings.Trim(header, "[]") == found[1] && !knowsKey(configPage, header, found[2]) {
				unknown = append(unknown, span)
			}
		}
	}
	return unknown
}

func TestTheKeysInTheManualsProseExist(t *testing.T) {
	for _, p := range readManual(t) {
		if unknown := p.unknownKeys(); unknown != nil {
			t.Errorf("%s names %q", p.path, unknown)
		}
	}
	wrong := page{text: "`strict = true`, `strict_itch = true`, `feed.strict`, `feed.strict_itch`, `feed.go`"}
	if unknown := wrong.unknownKeys(); !slices.Equal(unknown, []string{"strict = true", "feed.strict"}) {
		t.Errorf("of the keys that are wrong on purpose, found %q", unknown)
	}
}

// A table of keys belongs to the TOML header in the heading above it, unless its keys are written as `table.key`.
func TestTheKeysInTheManualsTablesExist(t *testing.T) {
	keyTable := regexp.MustCompile(`(?m)^\| Key \|.*\n(?:\|.*\n)+`)
	for _, name := range []string{configPage, venuesPage} {
		p, keys := readPage(t, name), 0
		for section := range strings.SplitSeq(p.prose(), "\n## ") {
			title, _, _ := strings.Cut(section, "\n")
			sectionHeader := strings.Join(codeSpans(title), "")
			for row := range strings.Lines(keyTable.FindString(section)) {
				for _, written := range codeSpans(strings.Split(row, "|")[1]) {
					keys++
					header, key := headerAndKey(sectionHeader, written)
					if !knowsKey(name, header, key) {
						t.Errorf("%s: %q has no key %s", name, title, key)
					}
				}
			}
		}
		if keys == 0 {
			t.Errorf("%s has no table of keys", name)
		}
	}
}

func headerAndKey(sectionHeader, written string) (header, key string) {
	table, key, dotted := strings.Cut(written, ".")
	switch {
	case !dotted:
		return sectionHeader, written
	case slices.Contains(configHeaders, "[["+table+"]]"):
		return "[[" + table + "]]", key
	}
	return "[" + table + "]", key
}
