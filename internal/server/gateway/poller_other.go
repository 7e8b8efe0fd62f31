//go:build !linux

package gateway

import (
	"slices"

	"golang.org/x/sys/unix"
)

// poller tells which sockets are ready, by poll.
type poller struct {
	fds   []unix.PollFd
	ports []portNumber
}

func (*poller) open() error  { return nil }
func (*poller) close() error { return nil }

// There is no alarm here: a parked thread finds its packets when it next wakes by itself.
func (*poller) descriptor() int { return -1 }
func (*poller) arm()            {}
func (*poller) onAlarm(func())  {}

// watch changes what a socket is watched for.
func (p *poller) watch(fd int, port portNumber, was, is readiness) error {
	if was != 0 {
		i := slices.Index(p.ports, port)
		p.fds, p.ports = slices.Delete(p.fds, i, i+1), slices.Delete(p.ports, i, i+1)
	}
	entry := unix.PollFd{Fd: int32(fd)}
	if is&readable != 0 {
		entry.Events |= unix.POLLIN
	}
	if is&writable != 0 {
		entry.Events |= unix.POLLOUT
	}
	if is != 0 {
		p.fds, p.ports = append(p.fds, entry), append(p.ports, port)
	}
	return nil
}

// ready appends the sockets that are ready now. One that has failed is ready for anything.
func (p *poller) ready(dst []readySocket) []readySocket {
	if n, err := unix.Poll(p.fds, 0); n == 0 || err != nil {
		return dst
	}
	for i, entry := range p.fds {
		socket := readySocket{port: p.ports[i]}
		if entry.Revents&^unix.POLLOUT != 0 {
			socket.is |= readable
		}
		if entry.Revents&^unix.POLLIN != 0 {
			socket.is |= writable
		}
		if socket.is != 0 {
			dst = append(dst, socket)
		}
	}
	return dst
}
