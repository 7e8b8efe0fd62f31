package client

import (
	"io"
	"net"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/sys/socket"
)

// polledConn is a connection whose reads, after startPolling, return ErrIdle in place of waiting.
// That keeps the scheduler's wake-up out of a load test's latencies.
//
// Its socket is then taken away from Go's own poller, which would wake a second thread for every reply.
type polledConn struct {
	net.Conn
	heard time.Time // the reader's own

	mu            sync.RWMutex // held for reading while the socket is in use, so that Close cannot take it away
	polling       bool
	fd            int // negative once closed
	writeDeadline time.Time
}

func (c *polledConn) startPolling() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	fd, err := socket.Detach(c.Conn)
	if err == nil {
		c.polling, c.fd, c.heard = true, fd, time.Now()
	}
	return err
}

func (c *polledConn) isPolling() bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.polling
}

// transfer makes one attempt, which does not wait.
func (c *polledConn) transfer(call func(fd int, p []byte) (int, error), p []byte) (int, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if c.fd < 0 {
		return 0, net.ErrClosed
	}
	return call(c.fd, p)
}

func (c *polledConn) Read(p []byte) (int, error) {
	if !c.isPolling() {
		return c.Conn.Read(p)
	}
	n, err := c.transfer(socket.Receive, p)
	switch {
	case socket.WouldBlock(err) && time.Since(c.heard) < soup.SilenceLimit:
		return 0, ErrIdle
	case err != nil:
		return 0, err
	case n == 0:
		return 0, io.EOF
	}
	c.heard = time.Now()
	return n, nil
}

func (c *polledConn) Write(p []byte) (written int, err error) {
	if !c.isPolling() {
		return c.Conn.Write(p)
	}
	for {
		n, err := c.transfer(socket.Send, p[written:])
		written += n
		switch {
		case err != nil && !socket.WouldBlock(err), written == len(p):
			return written, err
		case c.overdue():
			return written, os.ErrDeadlineExceeded
		}
		time.Sleep(time.Millisecond) // The socket's buffer is full, so the server is far behind.
	}
}

func (c *polledConn) overdue() bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return !c.writeDeadline.IsZero() && time.Now().After(c.writeDeadline)
}

func (c *polledConn) SetReadDeadline(t time.Time) error {
	if c.isPolling() {
		return nil
	}
	return c.Conn.SetReadDeadline(t)
}

func (c *polledConn) SetWriteDeadline(t time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.polling {
		return c.Conn.SetWriteDeadline(t)
	}
	c.writeDeadline = t
	return nil
}

func (c *polledConn) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.polling || c.fd < 0 {
		return c.Conn.Close()
	}
	fd := c.fd
	c.fd = -1
	return unix.Close(fd)
}
