//go:build !linux || !amd64 || go1.27

package timeslice

func renew() (slices uint32, ok bool) { return 0, false }
