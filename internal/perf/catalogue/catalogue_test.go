package catalogue

import (
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/perf/suite"
)

func TestSelect(t *testing.T) {
	for words, want := range map[string]string{
		"p99":                "pipeline/p99 pipeline/one-hop-p99 wire/p99 wire-busy/p99 wire-sync/p99",
		"WIRE":               "wire/p50 wire/p99 wire-busy/p50 wire-busy/p99 wire-sync/p50 wire-sync/p99",
		"close/ ring close/": "ring/round-trip close/imbalance close/call",
		"ring mtach":         `no benchmark has "mtach"`,
	} {
		selected, err := suite.Select(All(t.Context(), ""), strings.Fields(words))
		var names []string
		for _, b := range selected {
			names = append(names, b.Names()...)
		}
		if got := strings.Join(names, " "); err == nil && got != want || err != nil && !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %q and error %v, want %s", words, got, err, want)
		}
	}
}
