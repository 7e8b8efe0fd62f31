package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestItReportsTheClosesOfTheExampleDay(t *testing.T) {
	day := must(os.Open("../close.txt"))
	defer day.Close()
	m, commands := must(market.New(market.Config{MaxOrders: 1024})), script.NewReader(day, script.Options{})
	var events []market.Event
	for c, err := commands.Next(); err != io.EOF; c, err = commands.Next() {
		events = m.Apply(new(must(c, err)), events)
	}
	path := filepath.Join(t.TempDir(), "close.itch")
	if err := os.WriteFile(path, new(itch.Encoder).Append(nil, events), 0o600); err != nil {
		t.Fatal(err)
	}

	var out strings.Builder
	if err := run([]string{path}, &out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"15:50:00 XYZ pairs 0 and leaves 3000; near 26.10\n",
		"16:10:00 XYZ closed at 25.40 on 3000 of the day's 3100 shares\n",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q is not in:\n%s", want, &out)
		}
	}
}
