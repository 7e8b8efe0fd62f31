package gateway

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// None of these calls can block, so they need not tell Go's scheduler.

func receive(fd int, p []byte) (int, error) { return transfer(unix.SYS_RECVFROM, fd, p, 0) }

func transmit(fd int, p []byte) (int, error) {
	return transfer(unix.SYS_SENDTO, fd, p, unix.MSG_NOSIGNAL)
}

func transfer(call uintptr, fd int, p []byte, flags uintptr) (int, error) {
	n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&p[0])), uintptr(len(p)), flags|unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// poller tells which sockets are ready, by epoll.
type poller struct {
	fd     int
	events [256]unix.EpollEvent
}

func (p *poller) open() (err error) {
	p.fd, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	return os.NewSyscallError("epoll_create1", err)
}

func (p *poller) close() error { return unix.Close(p.fd) }

// watch changes what a socket is watched for.
func (p *poller) watch(fd int, port portNumber, was, is readiness) error {
	event, op := unix.EpollEvent{Fd: int32(port)}, unix.EPOLL_CTL_MOD
	if is&readable != 0 {
		event.Events |= unix.EPOLLIN
	}
	if is&writable != 0 {
		event.Events |= unix.EPOLLOUT
	}
	switch {
	case was == 0:
		op = unix.EPOLL_CTL_ADD
	case is == 0:
		op = unix.EPOLL_CTL_DEL
	}
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(p.fd, op, fd, &event))
}

// ready appends the sockets that are ready now. One that has failed is ready for anything.
func (p *poller) ready(dst []readySocket) []readySocket {
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.fd), uintptr(unsafe.Pointer(&p.events)), uintptr(len(p.events)), 0, 0, 0)
	if errno != 0 {
		return dst
	}
	for _, event := range p.events[:n] {
		socket := readySocket{port: portNumber(event.Fd)}
		if event.Events&^unix.EPOLLOUT != 0 {
			socket.is |= readable
		}
		if event.Events&^unix.EPOLLIN != 0 {
			socket.is |= writable
		}
		dst = append(dst, socket)
	}
	return dst
}
