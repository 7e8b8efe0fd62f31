package gateway

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/retransmit"
)

// Day is a port's stream of one trading day.
type Day struct {
	Date      book.Date
	Partition uint8

	mark  []byte // of a day that is over
	quiet bool   // it holds nothing but its start and end
}

// Session returns the name of the day's SoupBinTCP session.
func (d Day) Session() string { return fmt.Sprintf("%08d%02d", d.Date, d.Partition) }

func (p *port) streamName() string { return fmt.Sprintf("port-%d", p.number) }

// shelve adds the day that has ended to a port's past, and drops the days that nobody can still need. An OUCH
// client may have missed the end of the last day on which it sent an order, and all since. A FIX session says itself
// what it needs.
func (l *Ledger) shelve(p *port) {
	if p.stream == nil {
		return
	}
	if p.asked && !p.number.isFIX() {
		p.keepFrom = l.day
	}
	p.past = slices.DeleteFunc(p.past, func(d Day) bool { return d.Date < p.keepFrom || d.quiet })
	quiet := p.stream.Next()-1 == uint64(p.routine)
	p.past = append(p.past, Day{Date: l.day, Partition: l.partition, mark: p.stream.Mark(nil), quiet: quiet})
}

// streamReader reads a stream up to its end as it then stands.
type streamReader struct {
	stream *retransmit.Log
	offset int64
}

func (r *streamReader) Read(p []byte) (int, error) {
	n, err := r.stream.ReadAt(p, r.offset)
	r.offset += int64(n)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, err
}

// recount hands a login to a session that is over to a goroutine of its own. A user has one such connection,
// beside the one to the current session.
func (g *Gateway) recount(c *conn, day Day) {
	link, err := fileConn(c.fd)
	if err != nil {
		g.Counters.Connections.Add(-1)
		g.refused(c.address, err)
		return
	}
	g.Counters.Logins.Add(1)
	g.config.Log.Info("login to an earlier session", "user", c.user, "address", c.address, "session", c.session)
	if older := g.recounts[c.user]; older != nil {
		older.Close()
	}
	g.recounts[c.user] = link
	g.lobby.greeters.Go(func() {
		defer g.Counters.Connections.Add(-1)
		defer link.Close()
		if err := g.sendPast(link, day, c.wanted); err != nil && !errors.Is(err, net.ErrClosed) {
			g.config.Log.Warn("cannot replay an earlier session", "user", c.user, "session", c.session, "error", err)
		}
	})
}

// sendPast sends a day's replies from a number on, and then the end of the session. It takes no requests.
func (g *Gateway) sendPast(link net.Conn, day Day, wanted uint64) error {
	stream, _, err := g.store.Restore(day.mark, 0)
	if err != nil {
		link.Write(soup.AppendRejected(nil, soup.NoSuchSession)) // It is closed whether or not this gets through.
		return err
	}
	defer stream.Close()
	next := stream.Next()
	if wanted != 0 {
		next = min(next, wanted)
	}
	offset, err := stream.Offset(next)
	if err != nil {
		return err
	}
	out := patientWriter{link, g.config.StuckLimit}
	if _, err := out.Write(soup.AppendAccepted(nil, day.Session(), next)); err != nil {
		return err
	}
	if _, err := io.Copy(out, &streamReader{stream, offset}); err != nil {
		return err
	}
	if _, err := out.Write(soup.Append(nil, soup.EndOfSession, nil)); err != nil {
		return err
	}
	// Unread heartbeats would turn the close into a reset, which may overtake the last replies.
	link.SetReadDeadline(time.Now().Add(g.config.StuckLimit))
	closeWrite(link)
	io.Copy(io.Discard, link)
	return nil
}

// patientWriter gives each write the same time.
type patientWriter struct {
	link  net.Conn
	limit time.Duration
}

func (w patientWriter) Write(p []byte) (int, error) {
	w.link.SetWriteDeadline(time.Now().Add(w.limit))
	return w.link.Write(p)
}

// fileConn gives a socket to Go's poller, and closes the descriptor.
func fileConn(fd int) (net.Conn, error) {
	file := os.NewFile(uintptr(fd), "socket")
	defer file.Close()
	return net.FileConn(file)
}

// closeWrite ends what a TCP or Unix connection sends. If that fails, the connection has ended altogether.
func closeWrite(link net.Conn) { link.(interface{ CloseWrite() error }).CloseWrite() }
