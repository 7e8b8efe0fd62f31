package latency

import (
	"testing"
	"time"
)

func TestATimeCountsUntilTheEndOfTheNextMinute(t *testing.T) {
	var peak Peak
	window := NewWindow()
	for _, step := range []struct {
		at            time.Duration
		took          int64 // zero to record nothing
		longest, held int64
	}{
		{10 * time.Second, 90, 90, 1},
		{20 * time.Second, 30, 90, 2},
		{70 * time.Second, 50, 90, 3},
		{119 * time.Second, 0, 90, 3},
		{121 * time.Second, 0, 50, 1},
		{130 * time.Second, 20, 50, 2},
		{time.Hour, 0, 0, 0},
		{time.Hour + time.Second, 10, 10, 1},
	} {
		now := int64(step.at)
		if step.took != 0 {
			peak.Record(now, step.took)
			window.Record(now, step.took)
		}
		recent := window.Read(now).Recent
		if got := int64(peak.Longest(now)); got != step.longest || recent.Max() != step.longest || recent.TotalCount() != step.held {
			t.Errorf("at %v the peak is %d, and the window holds %d times up to %d; want %d up to %d",
				step.at, got, recent.TotalCount(), recent.Max(), step.held, step.longest)
		}
	}
	if all := window.Read(int64(2 * time.Hour)); all.Count != 5 || all.Sum != 200 {
		t.Errorf("since the start there were %d times that sum to %v", all.Count, all.Sum)
	}
	if n := testing.AllocsPerRun(100, func() { window.Record(int64(3*time.Hour), 1) }); n != 0 {
		t.Errorf("a record allocates %v times", n)
	}
}
