package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"slices"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/internal/sys/socket"
)

// remarkPacket is the kind of packet that brings a remark. Only a FIX port takes it.
const remarkPacket = '#'

// ErrPortClosed is why a FIXPort cannot be opened or followed: this server does not, or no longer does, take orders.
var ErrPortClosed = errors.New("this server takes no orders now")

// FIXPort is a FIX session's hold on its user's FIX port. Requests and remarks go in over a socket, as any client's
// do, so the engine's thread never waits for the session. Records are read straight from the port's streams.
type FIXPort struct {
	// These are as the port stood when it was opened, with nothing in flight.
	Days    []Day    // oldest first; the last is today
	NextRef ouch.Ref // the first that is free

	store *retransmit.Store
	today *retransmit.Log
	link  net.Conn
	out   []byte

	adopted   chan struct{}
	grew      chan struct{} // signalled after the stream has grown
	ended     chan struct{}
	abandoned atomic.Bool
}

// OpenFIXPort connects to a user's FIX port, in place of any earlier connection. Like a login, it waits while the
// gateway is paused. Any goroutine may call it.
func (g *Gateway) OpenFIXPort(ctx context.Context, user string) (*FIXPort, error) {
	if g.lobby.refusing.Load() {
		return nil, ErrPortClosed
	}
	fd, link, err := socketPair()
	if err != nil {
		return nil, err
	}
	p := &FIXPort{store: g.store, link: link, adopted: make(chan struct{}), grew: make(chan struct{}, 1), ended: make(chan struct{})}
	go p.listen()
	g.Counters.Connections.Add(1)
	g.arrive(&conn{fd: fd, address: "fix", user: user, fix: p, silenceLimit: math.MaxInt64, in: make([]byte, receiveBytes)})
	select {
	case <-p.adopted:
		return p, nil
	case <-p.ended:
	case <-ctx.Done():
	}
	p.Close()
	return nil, ErrPortClosed
}

// socketPair returns a socket for the gateway's own poller, and the other end.
func socketPair() (fd int, link net.Conn, err error) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return 0, nil, os.NewSyscallError("socketpair", err)
	}
	if link, err = fileConn(fds[1]); err != nil {
		unix.Close(fds[0])
		return 0, nil, err
	}
	ours, err := fileConn(fds[0])
	if err == nil {
		fd, err = socket.Detach(ours)
	}
	if err != nil {
		link.Close()
		return 0, nil, err
	}
	return fd, link, nil
}

// adopt tells the port of its line, on the engine's thread.
func (p *FIXPort) adopt(ln *line, today Day) {
	p.Days, p.today = append(slices.Clone(ln.past), today), ln.stream
	p.NextRef = ouch.Ref(max(ln.offeredRef[0], 1))
	close(p.adopted)
}

// listen takes what the gateway sends for no more than a signal, so a slow session never holds the socket up.
func (p *FIXPort) listen() {
	defer close(p.ended)
	for buffer := make([]byte, receiveBytes); ; {
		if _, err := p.link.Read(buffer); err != nil {
			return
		}
		select {
		case p.grew <- struct{}{}:
		default:
		}
	}
}

// Send journals a remark and then, unless it is nil, a request. One goroutine at a time may call it.
func (p *FIXPort) Send(m Remark, r *ouch.Request) error {
	if len(m.Text) > MaxRemark {
		return fmt.Errorf("a remark of %d bytes is too long for the journal", len(m.Text))
	}
	p.out = m.append(soup.Begin(p.out[:0], remarkPacket))
	soup.Finish(p.out)
	if r != nil {
		at := len(p.out)
		p.out = r.Append(soup.Begin(p.out, soup.Unsequenced))
		soup.Finish(p.out[at:])
	}
	_, err := p.link.Write(p.out)
	return err
}

// takeRemark passes a remark on to the engine. It returns false if the remark has to wait, as a request may.
func (g *Gateway) takeRemark(ln *line, remark []byte) bool {
	counts := Role(remark[0]) == Response
	if !g.open || ln.fenced || len(ln.sweeps) > 0 || counts && ln.account.overRate(g.now) {
		return false
	}
	g.note = append(appendPortNote(g.note[:0], remarkNote, ln.number), remark...)
	if !g.offer(ln, nil, g.note) {
		return false
	}
	if counts {
		ln.account.pay(g.now)
	}
	return true
}

// NextRecord returns the number that today's next record will have.
func (p *FIXPort) NextRecord() int { return int(p.today.Next()) }

// Read calls each for the records of one of Days, as far as they go now or until it returns an error.
// A record is valid during the call.
func (p *FIXPort) Read(day Day, each func(*Record) error) error {
	stream := p.today
	if day.mark != nil {
		past, _, err := p.store.Restore(day.mark, 0)
		if err != nil {
			return err
		}
		defer past.Close()
		stream = past
	}
	return readRecords(&streamReader{stream: stream}, each)
}

// Follow is Read for today, but waits for more records until the port is closed. One goroutine at a time may call it.
func (p *FIXPort) Follow(ctx context.Context, each func(*Record) error) error {
	return readRecords(&follower{streamReader{stream: p.today}, ctx, p}, each)
}

type follower struct {
	streamReader
	ctx  context.Context
	port *FIXPort
}

func (f *follower) Read(p []byte) (int, error) {
	for f.offset == f.stream.Size() {
		select {
		case <-f.port.grew:
		case <-f.ctx.Done():
			return 0, context.Cause(f.ctx)
		case <-f.port.ended:
			if f.offset == f.stream.Size() {
				return 0, ErrPortClosed
			}
		}
	}
	return f.streamReader.Read(p)
}

func readRecords(stream io.Reader, each func(*Record) error) error {
	packets, record := soup.NewReader(stream), new(Record)
	for {
		_, payload, err := packets.Next()
		if err == io.EOF {
			return nil
		}
		if err == nil {
			err = record.Decode(payload)
		}
		if err == nil {
			err = each(record)
		}
		if err != nil {
			return err
		}
	}
}

// Leave tells the gateway that nothing more will be sent, which is a disconnect. It closes the port once all that
// was sent has been answered.
func (p *FIXPort) Leave() { closeWrite(p.link) }

// Ended is closed when the port is.
func (p *FIXPort) Ended() <-chan struct{} { return p.ended }

// Close lets go of the port at once, and ends a Send that is waiting.
func (p *FIXPort) Close() {
	p.abandoned.Store(true)
	p.link.Close()
}
