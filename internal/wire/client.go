package wire

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"runtime"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/ouch"
	"github.com/lastcall/lastcall/internal/socket"
	"github.com/lastcall/lastcall/internal/soup"
	"github.com/lastcall/lastcall/timer"
	"github.com/lastcall/lastcall/tuning"
)

// flowCycle is the number of requests in which the flow makes one trade.
const flowCycle = 4

// newFlow returns packets that bid, offer, cancel the bid and lift the offer, again and again.
func newFlow(requests int) (packets [][]byte) {
	random := rand.New(rand.NewPCG(1, 2))
	for ref := ouch.Ref(1); len(packets) < requests; ref += flowCycle {
		away, qty := book.Price(1+random.IntN(20))*book.Cent, book.Qty(100+100*random.IntN(10))
		for _, r := range [flowCycle]ouch.Request{
			ouch.NewOrder(ref, symbol.Name, book.Order{Side: book.Buy, Qty: qty, Price: symbol.PrevClose - away}),
			ouch.NewOrder(ref+1, symbol.Name, book.Order{Side: book.Sell, Qty: qty, Price: symbol.PrevClose + away}),
			ouch.NewCancel(ref),
			ouch.NewOrder(ref+2, symbol.Name, book.Order{Side: book.Buy, Qty: qty, Price: symbol.PrevClose + away, TIF: book.IOC}),
		} {
			packets = append(packets, soup.Append(nil, soup.Unsequenced, r.Append(nil)))
		}
	}
	return packets
}

// serverCPU and clientCPU are two cores apart from each other, or none if there is only one.
func serverCPU() int { return coreAt(0) }
func clientCPU() int { return coreAt(1) }

func coreAt(i int) int {
	if cores := tuning.Cores(); len(cores) > 1 {
		return cores[i]
	}
	return engine.Unpinned
}

// pollOn runs a polling loop on a core, with the connection taken away from Go's own poller. The loop calls idle
// between polls: pinnedIdle, or one that lets other goroutines run if the thread cannot be pinned.
func pollOn(cpu int, conn net.Conn, pinnedIdle func(), loop func(fd int, idle func()) error) error {
	fd, err := socket.Detach(conn)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	result := make(chan error)
	go func() {
		idle := runtime.Gosched
		if cpu != engine.Unpinned && tuning.Pin(cpu) == nil {
			idle = pinnedIdle
		}
		result <- loop(fd, idle)
	}()
	return <-result
}

// play sends each packet at its planned time, whatever has been answered, and times each answer from then.
// The first tenth warms up, and is not counted.
func play(conn net.Conn, flow [][]byte, rate int) (latency *hdrhistogram.Histogram, fills int, err error) {
	const patience = int64(20 * time.Second)
	gap, arrivals := int64(time.Second)/int64(rate), make([]int64, 0, len(flow))
	var start int64
	// Go preempts a pinned thread by way of another thread. Should that one be woken on the client's core, it
	// must not wait there for a whole time slice, with the server or the echo standing still.
	err = pollOn(clientCPU(), conn, yieldCore, func(fd int, idle func()) error {
		in, sent := make([]byte, 0, 64<<10), 0
		for start = timer.Now() + gap; len(arrivals) < len(flow); idle() {
			switch late := timer.Now() - (start + int64(sent)*gap); {
			case late > patience:
				return fmt.Errorf("%d of %d requests were answered", len(arrivals), len(flow))
			case late >= 0 && sent < len(flow):
				if err := sendAll(fd, flow[sent]); err != nil {
					return err
				}
				sent++
			case len(arrivals) == sent: // Nothing is due, and a read would only make the next send late.
				continue
			}
			n, err := receive(fd, in[len(in):cap(in)])
			if err != nil {
				return err
			}
			now, rest := timer.Now(), in[:len(in)+n]
			for kind, payload, size, _ := soup.Cut(rest); size > 0; kind, payload, size, _ = soup.Cut(rest) {
				switch rest = rest[size:]; {
				case kind == soup.ServerHeartbeat:
				case kind == soup.Unsequenced, payload[0] == byte(ouch.Accepted), payload[0] == byte(ouch.Canceled):
					arrivals = append(arrivals, now)
				case payload[0] == byte(ouch.Executed):
					fills++
				default:
					return fmt.Errorf("request %d was answered by %q", len(arrivals)+1, payload)
				}
			}
			in = append(in[:0], rest...)
		}
		return nil
	})
	latency = newHistogram()
	for i := len(flow) / 10; i < len(arrivals); i++ {
		err = errors.Join(err, latency.RecordValue(arrivals[i]-(start+int64(i)*gap)))
	}
	return latency, fills, err
}

// receive returns zero if nothing has arrived.
func receive(fd int, p []byte) (int, error) {
	switch n, err := socket.Receive(fd, p); {
	case socket.WouldBlock(err):
		return 0, nil
	case n == 0 && err == nil:
		return 0, io.EOF
	default:
		return n, err
	}
}

func sendAll(fd int, p []byte) error {
	for len(p) > 0 {
		n, err := socket.Send(fd, p)
		if p = p[n:]; err != nil && !socket.WouldBlock(err) {
			return err
		}
	}
	return nil
}
