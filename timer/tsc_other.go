//go:build !linux || !amd64

package timer

func readTSC() uint64 { return 0 }

func invariantTSC() bool { return false }
