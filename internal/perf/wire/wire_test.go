package wire_test

import (
	"os"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/lastcall/lastcall/internal/cli"
	"github.com/lastcall/lastcall/internal/perf/wire"
	"github.com/lastcall/lastcall/journal"
)

// TestMain puts the program on the PATH.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"lastcall": func() { os.Exit(cli.Main()) }})
}

func TestATrialPoolsEveryRequestButThoseOfTheWarmUp(t *testing.T) {
	for _, durability := range []journal.Durability{journal.Write, journal.Sync} {
		dir := t.TempDir()
		ours, echo, err := wire.Trial(t.Context(), "lastcall", dir, durability, 4000, 2, 2*time.Millisecond, 10*time.Millisecond)
		if err != nil {
			t.Fatal(err)
		}
		if ours.TotalCount() != 80 || echo.TotalCount() != 80 {
			t.Errorf("%s: %d samples beside %d", durability, ours.TotalCount(), echo.TotalCount())
		}
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("%s: %s was left behind", durability, left[0].Name())
		}
	}
}
