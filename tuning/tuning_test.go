package tuning

import (
	"bytes"
	"math"
	"runtime"
	"runtime/debug"
	"testing"
	"time"
)

func TestPrefaultKeepsTheContents(t *testing.T) {
	for _, size := range []int{0, 1, 4097, 3 << 20} {
		arena := bytes.Repeat([]byte{7}, size+1)[1:]
		if Prefault(arena); bytes.Count(arena, []byte{7}) != size {
			t.Errorf("an arena of %d bytes changed", size)
		}
	}
}

func cycles() uint32 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.NumGC
}

var kept []byte

func TestQuietGCLeavesHeadroomAboveWhatIsLive(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	const headroom = 128 << 20
	restore := QuietGC(headroom)
	before, limit := cycles(), debug.SetMemoryLimit(-1)
	for range 32 {
		kept = make([]byte, 1<<20)
	}
	if ran := cycles() - before; ran != 0 {
		t.Errorf("%d cycles ran within the headroom", ran)
	}

	kept = make([]byte, headroom)
	for start := time.Now(); debug.SetMemoryLimit(-1) < limit+headroom/2; runtime.GC() {
		if time.Since(start) > 20*time.Second {
			t.Fatal("the limit did not follow live memory up")
		}
	}
	kept = nil
	restore()
	if runtime.GC(); debug.SetMemoryLimit(-1) != math.MaxInt64 || debug.SetGCPercent(100) < 0 {
		t.Error("the settings were not restored")
	}
}

func TestQuietGCDefersToTheOperator(t *testing.T) {
	t.Setenv("GOGC", "100")
	limit := debug.SetMemoryLimit(-1)
	defer QuietGC(1 << 20)()
	if debug.SetMemoryLimit(-1) != limit {
		t.Error("a limit was set")
	}
}
