package main

import (
	"strings"
	"testing"
)

func TestASecondRunCarriesOn(t *testing.T) {
	dir := t.TempDir()
	for _, want := range []string{
		"record 3: desk 2 traded 300 at 10.02\nvolume so far: 300\n",
		"record 6: desk 2 traded 300 at 10.02\nvolume so far: 600\n",
	} {
		var out strings.Builder
		if err := run(t.Context(), dir, &out); err != nil || out.String() != want {
			t.Fatalf("got %q, %v; want %q", &out, err, want)
		}
	}
}
