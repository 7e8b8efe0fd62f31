//go:build !linux

package tuning

import "errors"

func bindThread(int) error               { return errors.ErrUnsupported }
func saveBinding() (func() error, error) { return nil, errors.ErrUnsupported }
func vacate([]int) error                 { return errors.ErrUnsupported }
func adviseHugePages([]byte) error       { return errors.ErrUnsupported }
func lockMemory() error                  { return errors.ErrUnsupported }
