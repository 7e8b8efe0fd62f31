// Package floor measures what a host can do at best, to set beside a server's figures: a bare TCP echo, that echo with
// a sync, and the pauses of a thread that does nothing. It also holds the paced client that times the echo, so that a
// server can be timed by the same one.
package floor

import (
	"cmp"
	"context"
	"io"
	"net"
	"os"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/internal/sys/socket"
)

// Echo plays the pass to a thread that polls one socket on loopback, and sends back what it reads.
func (p Pass) Echo(ctx context.Context) (*hdrhistogram.Histogram, error) {
	return p.echo(ctx, func([]byte) error { return nil })
}

// SyncedEcho is Echo with a group commit: all that one read brings is written to a file in dir and synced, and only
// then sent back.
func (p Pass) SyncedEcho(ctx context.Context, dir string) (*hdrhistogram.Histogram, error) {
	file, err := os.CreateTemp(dir, "echo-")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if err := os.Remove(file.Name()); err != nil {
		return nil, err
	}
	// The blocks are written beforehand and used in a circle, so that a sync has only data to write.
	const circle = 8 << 20
	page := make([]byte, os.Getpagesize())
	for size := 0; size < circle+bufferMax && err == nil; size += len(page) {
		_, err = file.Write(page)
	}
	if err := cmp.Or(err, file.Sync()); err != nil {
		return nil, err
	}
	var offset int64
	return p.echo(ctx, func(group []byte) error {
		_, err := file.WriteAt(group, offset)
		offset = (offset + int64(len(group))) % circle
		return cmp.Or(err, syncData(file))
	})
}

func (p Pass) echo(ctx context.Context, commit func([]byte) error) (*hdrhistogram.Histogram, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	near, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		return nil, err
	}
	defer near.Close()
	far, err := listener.Accept()
	if err != nil {
		return nil, err
	}
	echoed := make(chan error)
	go func() {
		echoed <- pollOn(serverCPU(), far, func(fd int, idle func()) error { return sendBack(fd, idle, commit) })
	}()
	latency, err := p.Play(ctx, near, func(byte, []byte) (bool, error) { return true, nil })
	return latency, cmp.Or(<-echoed, err)
}

func sendBack(fd int, idle func(), commit func([]byte) error) error {
	for in := make([]byte, bufferMax); ; idle() {
		n, err := receive(fd, in)
		if n > 0 {
			err = commit(in[:n])
		}
		for unsent := in[:n]; len(unsent) > 0 && (err == nil || socket.WouldBlock(err)); unsent = unsent[n:] {
			n, err = socket.Send(fd, unsent)
		}
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
}
