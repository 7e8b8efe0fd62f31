//go:build !linux

package localcluster

import "syscall"

// childAttributes keeps Ctrl-C from reaching a node directly.
func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
