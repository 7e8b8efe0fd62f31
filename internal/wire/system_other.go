//go:build !linux

package wire

import "os"

func syncData(f *os.File) error { return f.Sync() }

// No thread is pinned here.
func yieldCore() {}
