//go:build !linux

package background

import "os"

// WriteBack does nothing here, where a file can only be written out whole.
func WriteBack(*os.File) {}
