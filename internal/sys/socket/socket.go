// Package socket reads and writes sockets without waiting, for a thread that polls them by itself.
package socket

import (
	"cmp"
	"errors"
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// Detach closes a connection, and returns its socket, which Go's poller no longer watches. The caller must close that.
func Detach(conn net.Conn) (fd int, err error) {
	defer conn.Close()
	system, ok := conn.(syscall.Conn)
	if !ok {
		return 0, errors.ErrUnsupported
	}
	raw, err := system.SyscallConn()
	if err != nil {
		return 0, err
	}
	controlErr := raw.Control(func(shared uintptr) { fd, err = unix.FcntlInt(shared, unix.F_DUPFD_CLOEXEC, 0) })
	return fd, cmp.Or(controlErr, err)
}

// WouldBlock reports whether an error of Receive or Send means only that it is to be tried again.
func WouldBlock(err error) bool { return err == unix.EAGAIN || err == unix.EINTR }
