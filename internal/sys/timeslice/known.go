//go:build linux && amd64 && !go1.27

package timeslice

// renew returns the counter's new value, or false if the runtime is not laid out as expected.
func renew() (slices uint32, ok bool)
