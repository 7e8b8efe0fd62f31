package wire

import (
	"cmp"
	"io"
	"net"
	"os"
	"path/filepath"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/internal/config"
)

// timeEcho times the baseline: a thread that polls one socket and sends back what it reads.
func (t trial) timeEcho(dir string, flow [][]byte) (*hdrhistogram.Histogram, error) {
	store := func([]byte) error { return nil }
	if t.durability == config.Sync {
		file, err := preallocate(filepath.Join(dir, "echo"), flow)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		store = func(p []byte) error {
			_, err := file.Write(p)
			return cmp.Or(err, syncData(file))
		}
	}
	listener, err := net.Listen("tcp", loopback)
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
		echoed <- pollOn(serverCPU(), far, func() {}, func(fd int, idle func()) error { return echo(fd, idle, store) })
	}()
	latency, _, err := play(near, flow, t.rate)
	return latency, cmp.Or(err, <-echoed)
}

func echo(fd int, idle func(), store func([]byte) error) error {
	for in := make([]byte, 64<<10); ; idle() {
		n, err := receive(fd, in)
		if n > 0 {
			err = cmp.Or(store(in[:n]), sendAll(fd, in[:n]))
		}
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// preallocate writes the file's blocks beforehand, so that a sync of the baseline has only data to write.
func preallocate(path string, flow [][]byte) (*os.File, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	_, err = file.WriteAt(make([]byte, len(flow)*len(flow[0])), 0)
	if err = cmp.Or(err, file.Sync()); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}
