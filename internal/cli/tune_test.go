package cli

import (
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/sys/floor"
	"github.com/lastcall/lastcall/internal/sys/hostcheck"
)

func TestTunesLayoutPastesIntoAConfiguration(t *testing.T) {
	out, err := exec.Command("lastcall", "tune", "--duration", "1ms").Output()
	_, layout, _ := strings.Cut(string(out), "\n#")
	if err != nil || !strings.Contains(string(out), "nohz_full") {
		t.Fatalf("%v:\n%s", err, out)
	}
	c, err := config.Parse("pasted", []byte("venue = \"cse\"\n#"+layout))
	if err != nil || len(c.Threads) == 0 {
		t.Fatalf("%v:\n%s", err, layout)
	}

	var report tuneReport
	if out, err = exec.Command("lastcall", "tune", "--duration", "1ms", "--json").Output(); err == nil {
		err = json.Unmarshal(out, &report)
	}
	if err != nil || len(report.Checks) != 10 || len(report.Jitter) != len(hostcheck.Local().Allowed) {
		t.Errorf("%v:\n%s", err, out)
	}
}

func TestThreadsGoToIsolatedCPUsAndThenTheQuietest(t *testing.T) {
	machine := hostcheck.Host{Root: fstest.MapFS{"sys/devices/system/cpu/isolated": {Data: []byte("1")}}}
	measured := []floor.Jitter{{CPU: 0, Pinned: true}, {CPU: 1, Pinned: true, Lost: 9}, {CPU: 2, Pinned: true, Lost: 5}, {CPU: 3, Pinned: true, Lost: 1}}
	two := engine.Layout{
		{Stages: []engine.Stage{engine.Sequencer, engine.Journal, engine.Release}, Idle: engine.Spin},
		{Stages: []engine.Stage{engine.Market}, Idle: engine.Spin},
	}
	layout, hot := place(two, machine, measured)
	c, err := config.Parse("pasted", []byte(layoutTOML(layout)))
	if err != nil || !slices.Equal(hot, hostcheck.CPUs{1, 3}) || c.Threads[0].CPU != 1 || c.Threads[1].CPU != 3 {
		t.Errorf("%v on %v:\n%s", err, hot, layoutTOML(layout))
	}
	measured[2].Pinned = false
	if layout, _ = place(two, machine, measured); layout.Validate() != nil || len(layout) != 1 || layout[0].Idle != engine.Park {
		t.Errorf("where pinning is refused: %s", layout)
	}
}
