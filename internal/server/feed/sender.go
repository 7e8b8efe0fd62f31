package feed

import (
	"fmt"
	"net"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/internal/sys/socket"
)

// sender is a connected UDP socket that never blocks. It stays out of Go's network poller,
// which would be woken for nothing each time that a packet had left.
type sender struct {
	fd      int
	unheard atomic.Bool // the last packet of which there is news found nobody listening
}

func dial(c Config) (*sender, error) {
	to, err := net.ResolveUDPAddr("udp", c.To)
	if err != nil {
		return nil, err
	}
	if to.IP == nil {
		to.IP = net.IPv4(127, 0, 0, 1)
	}
	family, address := unix.AF_INET6, unix.Sockaddr(&unix.SockaddrInet6{Port: to.Port, Addr: [16]byte(to.IP.To16())})
	if ip := to.IP.To4(); ip != nil {
		family, address = unix.AF_INET, &unix.SockaddrInet4{Port: to.Port, Addr: [4]byte(ip)}
	}
	syscall.ForkLock.RLock()
	fd, err := unix.Socket(family, unix.SOCK_DGRAM, 0)
	if err == nil {
		unix.CloseOnExec(fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, err
	}
	s := &sender{fd: fd}
	// The system may grant less, and then drops more of a burst.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, 4<<20)
	err = unix.SetNonblock(fd, true)
	if err == nil && to.IP.IsMulticast() {
		err = s.route(family, c)
	}
	if err == nil {
		err = unix.Connect(fd, address)
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// route says how far multicast goes, and by which interface.
func (s *sender) route(family int, c Config) (err error) {
	if c.TTL != 0 && family == unix.AF_INET {
		err = unix.SetsockoptByte(s.fd, unix.IPPROTO_IP, unix.IP_MULTICAST_TTL, byte(c.TTL))
	} else if c.TTL != 0 {
		err = unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_HOPS, c.TTL)
	}
	if err != nil || c.Interface == "" {
		return err
	}
	via, err := net.InterfaceByName(c.Interface)
	if err != nil {
		return fmt.Errorf("interface %s: %w", c.Interface, err)
	}
	if family == unix.AF_INET6 {
		return unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_IF, via.Index)
	}
	addresses, err := via.Addrs()
	if err != nil {
		return err
	}
	for _, address := range addresses {
		if own, ok := address.(*net.IPNet); ok && own.IP.To4() != nil {
			return unix.SetsockoptInet4Addr(s.fd, unix.IPPROTO_IP, unix.IP_MULTICAST_IF, [4]byte(own.IP.To4()))
		}
	}
	return fmt.Errorf("interface %s has no IPv4 address", c.Interface)
}

// send reports whether the system took a datagram.
//
// A packet that finds nobody listening leaves a refusal on the socket, which fails the next send in place of being
// tried. That costs most of what a send does, so while refusals keep coming they are collected beforehand.
func (s *sender) send(datagram []byte) bool {
	if s.unheard.Load() && !s.collectRefusal() {
		s.unheard.Store(false)
	}
	_, err := socket.Send(s.fd, datagram)
	if err == unix.ECONNREFUSED {
		s.unheard.Store(true)
	}
	if err == unix.ECONNREFUSED || err == unix.EINTR {
		_, err = socket.Send(s.fd, datagram)
	}
	return err == nil
}

// collectRefusal clears the socket's pending error, and reports whether it was a refusal.
func (s *sender) collectRefusal() bool {
	pending, err := unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_ERROR)
	return err == nil && unix.Errno(pending) == unix.ECONNREFUSED
}

func (s *sender) close() error { return unix.Close(s.fd) }
