package feed

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func openFilesUnder(dir string) (count int) {
	descriptors, _ := filepath.Glob("/proc/self/fd/*")
	for _, descriptor := range descriptors {
		if target, _ := os.Readlink(descriptor); strings.HasPrefix(target, dir) {
			count++
		}
	}
	return count
}

func TestANewSessionFreesTheFileOfTheLastOnesTrades(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	var m mirror
	trade := itch.Trade{Header: itch.Header{Locate: 1}, Symbol: market.NameOf("ABC"), Shares: 100, Price: book.Dollar}
	for range 20_000 {
		trade.Match++
		if err := m.book.Apply(&trade); err != nil {
			t.Fatal(err)
		}
	}
	before := openFilesUnder(dir)
	m.begin(new(session))
	if after := openFilesUnder(dir); before != 1 || after != 0 {
		t.Errorf("%d files were open, and then %d", before, after)
	}
}
