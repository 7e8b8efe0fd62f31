package gateway

import (
	"cmp"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// poller tells which sockets are ready, by epoll.
type poller struct {
	fd     int
	events [256]unix.EpollEvent

	// The alarm is a second epoll, which watches the first for one event at a time. Go's own poller watches the
	// alarm, and so hears of no packet while the engine's thread is awake.
	alarmFD int
	alarm   *os.File
}

func (p *poller) open() (err error) {
	if p.fd, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return os.NewSyscallError("epoll_create1", err)
	}
	if p.alarmFD, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		unix.Close(p.fd)
		return os.NewSyscallError("epoll_create1", err)
	}
	err = cmp.Or(unix.SetNonblock(p.alarmFD, true), unix.EpollCtl(p.alarmFD, unix.EPOLL_CTL_ADD, p.fd, &unix.EpollEvent{Events: unix.EPOLLONESHOT}))
	p.alarm = os.NewFile(uintptr(p.alarmFD), "alarm")
	if err != nil {
		p.close()
	}
	return os.NewSyscallError("epoll_ctl", err)
}

func (p *poller) close() error { return cmp.Or(p.alarm.Close(), unix.Close(p.fd)) }

// descriptor is readable while any socket is ready.
func (p *poller) descriptor() int { return p.fd }

// arm sets the alarm to ring once, when a socket is ready. If that fails, the thread merely sleeps its full time.
func (p *poller) arm() {
	unix.EpollCtl(p.alarmFD, unix.EPOLL_CTL_MOD, p.fd, &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLONESHOT})
}

// onAlarm calls wake whenever the alarm rings, until the poller is closed.
func (p *poller) onAlarm(wake func()) {
	raw, err := p.alarm.SyscallConn()
	if err != nil {
		return
	}
	rung := make([]unix.EpollEvent, 1)
	raw.Read(func(fd uintptr) (done bool) {
		unix.EpollWait(int(fd), rung, 0)
		wake()
		return false
	})
}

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
