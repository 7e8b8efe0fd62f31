package engine

import (
	"fmt"
	"strings"
	"testing"
)

func TestLayoutsFitTheCores(t *testing.T) {
	const all = "sequencer+journal+market+release"
	for _, c := range []struct {
		partitions int
		cores      []int
		want       string
	}{
		{1, []int{0}, "[" + all + " unpinned (park)]"},
		{1, []int{1, 0}, "[" + all + " on cpu 1 (spin)]"},
		{1, []int{4, 6, 0}, "[sequencer+journal+release on cpu 4 (spin), market on cpu 6 (spin)]"},
		{1, []int{1, 2, 3, 4, 5, 0}, "[sequencer+release on cpu 1 (spin), market on cpu 2 (spin), journal on cpu 3 (spin)]"},
		{2, []int{1, 0}, "[" + all + " unpinned (park) " + all + " unpinned (park)]"},
		{2, []int{1, 2, 3, 0}, "[" + all + " on cpu 1 (spin) " + all + " on cpu 2 (spin)]"},
	} {
		layouts := fit(c.partitions, Spin, c.cores)
		if got := fmt.Sprint(layouts); got != c.want {
			t.Errorf("%d on %v:\n got %s\nwant %s", c.partitions, c.cores, got, c.want)
		}
		for _, l := range layouts {
			must(t, l.Validate())
		}
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	rest := []Stage{Sequencer, Journal, Release}
	for want, layout := range map[string]Layout{
		"no thread runs the market stage":             {{rest, 1, Spin}},
		"thread 2 has no stage":                       {{Stages(), 1, Spin}, {}},
		"thread 2: the journal stage is placed twice": {{Stages(), 1, Spin}, {[]Stage{Journal}, 2, Spin}},
		"thread 2: CPU 1 is taken":                    {{rest, 1, Spin}, {[]Stage{Market}, 1, Spin}},
		"thread 1: give a CPU from 0":                 {{Stages(), -2, Spin}},
		"thread 1: unknown way to idle 3":             {{Stages(), 0, Spin + 1}},
		"thread 1: unknown stage 4":                   {{[]Stage{stageCount}, 0, Spin}},
	} {
		if err := layout.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNamesAreReadBack(t *testing.T) {
	var stage Stage
	var idle Idle
	must(t, stage.UnmarshalText([]byte(Market.String())))
	must(t, idle.UnmarshalText([]byte(Yield.String())))
	err := idle.UnmarshalText([]byte("sleep"))
	if stage != Market || idle != Yield || err == nil || !strings.Contains(err.Error(), "park, yield, spin") {
		t.Errorf("read %s and %s, and then %v", stage, idle, err)
	}
}
