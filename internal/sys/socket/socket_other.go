//go:build !linux

package socket

import "golang.org/x/sys/unix"

// Receive reads what has arrived. Zero bytes and no error is the end of the stream.
func Receive(fd int, p []byte) (int, error) {
	n, err := unix.Read(fd, p)
	return max(n, 0), err
}

// Send writes as much as the socket has room for.
func Send(fd int, p []byte) (int, error) {
	n, err := unix.Write(fd, p)
	return max(n, 0), err
}
