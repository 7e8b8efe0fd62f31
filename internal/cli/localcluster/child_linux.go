package localcluster

import "syscall"

// childAttributes keeps Ctrl-C from reaching a node directly, and ends the node if this process is killed.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
