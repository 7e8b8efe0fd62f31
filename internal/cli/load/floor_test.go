package load

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestTheFloorHasWhatAppliesToTheServer(t *testing.T) {
	dir := t.TempDir()
	for name, test := range map[string]struct {
		local, syncs bool
		dir          string
		echo, synced bool
		omitted      string
	}{
		"remote":            {false, true, dir, false, false, "another host"},
		"write":             {true, false, dir, true, false, ""},
		"sync":              {true, true, dir, true, true, ""},
		"no directory":      {true, true, "", true, false, "--data"},
		"a wrong directory": {true, true, filepath.Join(dir, "missing"), true, false, "missing"},
	} {
		f, err := MeasureFloor(t.Context(), FloorOptions{2000, 10 * time.Millisecond, test.local, test.syncs, test.dir})
		if err != nil {
			t.Fatal(err)
		}
		if test.local && f.Pauses.Lost > busyPercent { // Other tests have the core.
			test.echo, test.synced, test.omitted = false, false, "is busy"
		}
		if (f.Echo != nil) != test.echo || (f.SyncedEcho != nil) != test.synced || !strings.Contains(f.Omitted, test.omitted) {
			t.Errorf("%s: %+v", name, f)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%s was left in the data directory", left[0].Name())
	}
}

func TestWhoseTailItIs(t *testing.T) {
	const ms = time.Millisecond
	for name, test := range map[string]struct {
		rate         int
		server, echo time.Duration
		want         bool
	}{
		"as slow as the echo": {1000, 8 * ms, 6 * ms, true},
		"far slower":          {1000, 8 * ms, 3 * ms, false},
		"too short to matter": {1000, ms / 10, ms / 10, false},
		"at another rate":     {2000, 8 * ms, 6 * ms, false},
	} {
		r := Result{
			Steps: []Step{{Offered: test.rate, Latency: Percentiles{P99: test.server}}},
			Floor: &Floor{Rate: 1000, Echo: new(Percentiles), SyncedEcho: &Percentiles{P99: test.echo}},
		}
		if r.TailIsTheHosts() != test.want {
			t.Errorf("%s: want %t", name, test.want)
		}
	}
}

func TestASweepTriesAgainAfterAPauseButNotAfterOverload(t *testing.T) {
	const limit = 25 * time.Millisecond
	paused := Step{Counts: Counts{Planned: 9, Answered: 9}, Latency: Percentiles{P50: limit / 100, P99: 2 * limit}, Limit: Server}
	overloaded, unsent, sustained := paused, paused, paused
	overloaded.Latency.P50, unsent.Answered, sustained.Limit = 2*limit, 8, ""
	if !paused.spoiledByAPause(limit) || overloaded.spoiledByAPause(limit) || unsent.spoiledByAPause(limit) || sustained.spoiledByAPause(limit) {
		t.Error("only the step that failed by its tail alone is to be tried again")
	}
}
