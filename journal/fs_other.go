//go:build !linux

package journal

import (
	"errors"

	"golang.org/x/sys/unix"
)

func (f *osFile) Reserve(int) error { return errors.ErrUnsupported }

func (f *osFile) Sync() error {
	if f.mapped != nil {
		if err := unix.Msync(f.mapped, unix.MS_SYNC); err != nil {
			return f.wrap("sync", err)
		}
	}
	return f.File.Sync()
}
