package cli

import (
	"runtime/debug"
	"testing"
)

func gcPercent() int {
	percent := debug.SetGCPercent(100)
	debug.SetGCPercent(percent)
	return percent
}

func TestCommandsThatOverlapLeaveTheCollectorOn(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	stopFirst, stopSecond := limitGarbage(), limitGarbage()
	stopFirst()
	stopSecond()
	if percent := gcPercent(); percent != 100 {
		t.Errorf("the collector's target is %d", percent)
	}
}

func TestTheUsersSettingOfTheCollectorHolds(t *testing.T) {
	t.Setenv("GOGC", "400")
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	defer limitGarbage()()
	if percent := gcPercent(); percent != 400 {
		t.Errorf("the collector's target is %d", percent)
	}
}
