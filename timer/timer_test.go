package timer

import (
	"testing"
	"time"
)

// However long the thread is held up, the outer readings of one clock must span the inner readings of the other.
func TestNowKeepsTheSystemsRate(t *testing.T) {
	for name, clock := range map[string]struct {
		now   func() int64
		speed float64
	}{
		Source(): {Now, 1},
		"scaled": {NewScaled(1e15, 60).Now, 60},
	} {
		outerStart, start, innerStart := monotonic(), clock.now(), monotonic()
		time.Sleep(20 * time.Millisecond)
		innerEnd, end, outerEnd := monotonic(), clock.now(), monotonic()
		got := float64(end-start) / clock.speed
		if least, most := 0.99*float64(innerEnd-innerStart), 1.01*float64(outerEnd-outerStart); got < least || got > most {
			t.Errorf("%s: measured %.0f ns, want %.0f to %.0f", name, got, least, most)
		}
	}
}

func TestNowNeverGoesBack(t *testing.T) {
	for i, last := 0, Now(); i < 100_000; i++ {
		now := Now()
		if now < last {
			t.Fatalf("%d after %d", now, last)
		}
		last = now
	}
}

func TestCalibrationHoldsForYears(t *testing.T) {
	c := fit(reading{1000, 50}, reading{1000 + 4e6, 50 + 1e6})
	decade := 10 * 365 * 24 * time.Hour
	if got, want := c.at(1000+4*uint64(decade)), 50+int64(decade); got != want {
		t.Errorf("ten years at 4 GHz read %d, want %d", got, want)
	}
}

func TestFallbackWhenTheCounterMisbehaves(t *testing.T) {
	for name, ticks := range map[string]uint64{"stopped": 1000, "backwards": 10, "slow": 2000, "leaping": 1e12} {
		if c := fit(reading{1000, 0}, reading{ticks, 1e6}); c != (calibration{}) {
			t.Errorf("a %s counter was calibrated as %+v", name, c)
		}
	}
	Now()
	defer func(saved calibration) { tsc = saved }(tsc)
	tsc = calibration{}
	if before, now, after := monotonic(), Now(), monotonic(); now < before || now > after || Source() != "monotonic" {
		t.Errorf("%s read %d between %d and %d", Source(), now, before, after)
	}
}

func TestWallFollowsTheSystemButNotBack(t *testing.T) {
	var steady, system Simulated
	w := &Wall{steady: steady.Now, system: system.Now}
	for _, step := range []struct{ steady, system, want int64 }{
		{0, 5e9, 5e9},
		{7, 6e9, 5e9 + 7},
		{anchorEvery, 6e9, 6e9},
		{2 * anchorEvery, 4e9, 6e9},
		{3 * anchorEvery, 7e9, 7e9},
	} {
		steady.Set(step.steady)
		system.Set(step.system)
		if got := w.Now(); got != step.want {
			t.Errorf("%+v: read %d", step, got)
		}
	}
}
