package client

import (
	"io"
	"net"
	"syscall"
	"time"

	"github.com/lastcall/lastcall/internal/soup"
)

// polledConn is a connection whose reads, once polling is set, return ErrIdle in place of waiting.
// That keeps the scheduler's wake-up out of a load test's latencies.
type polledConn struct {
	*net.TCPConn
	raw     syscall.RawConn
	polling bool
	heard   time.Time

	// The state of one read, kept here so that a read allocates nothing.
	attempt func(fd uintptr) bool
	buffer  []byte
	n       int
	err     error
}

func newPolledConn(conn *net.TCPConn) (*polledConn, error) {
	raw, err := conn.SyscallConn()
	c := &polledConn{TCPConn: conn, raw: raw, heard: time.Now()}
	c.attempt = func(fd uintptr) bool {
		c.n, c.err = syscall.Read(int(fd), c.buffer)
		return true
	}
	return c, err
}

func (c *polledConn) SetReadDeadline(t time.Time) error {
	if c.polling {
		t = time.Time{}
	}
	return c.TCPConn.SetReadDeadline(t)
}

func (c *polledConn) Read(p []byte) (int, error) {
	if !c.polling {
		return c.TCPConn.Read(p)
	}
	c.buffer = p
	switch err := c.raw.Read(c.attempt); {
	case err != nil:
		return 0, err
	case (c.err == syscall.EAGAIN || c.err == syscall.EINTR) && time.Since(c.heard) < soup.SilenceLimit:
		return 0, ErrIdle
	case c.err != nil:
		return 0, c.err
	case c.n == 0:
		return 0, io.EOF
	}
	c.heard = time.Now()
	return c.n, nil
}
