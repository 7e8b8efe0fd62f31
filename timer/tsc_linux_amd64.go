package timer

import (
	"os"
	"slices"
	"strings"
)

// readTSC reads the counter once all earlier instructions are done.
func readTSC() uint64

// invariantTSC reports whether the counter keeps one rate in every power state, and the kernel, which tests it
// across cores and withdraws it if they differ, still offers it as a clock.
func invariantTSC() bool {
	return hasWords("/proc/cpuinfo", "constant_tsc", "nonstop_tsc", "rdtscp") &&
		hasWords("/sys/devices/system/clocksource/clocksource0/available_clocksource", "tsc")
}

func hasWords(path string, words ...string) bool {
	text, err := os.ReadFile(path)
	have := strings.Fields(string(text))
	return err == nil && !slices.ContainsFunc(words, func(word string) bool { return !slices.Contains(have, word) })
}
