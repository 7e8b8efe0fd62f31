package cluster

import (
	"bufio"
	"crypto/tls"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/lastcall/lastcall/journal"
)

// A connection carries messages one way. It starts with a greeting, and each message is: kind u8 | length u32 | body.
// From version 2 of the protocol on, each body starts with the numbers of its sender, and a probe is followed by its news.
const (
	wireRaft  = 'R'
	wireProbe = 'P'
	wireLoan  = 'L' // from version 2 on; the connection then carries the answer back, and ends

	wireSizeMax = journal.MaxRecord + messageSize
)

// greeting lets a node see that its peer's list of peers is not its own.
type greeting struct{ From, To, Size uint8 }

// link is an authenticated connection.
type link struct {
	first bool // the peer speaks only the first protocol
	*bufio.ReadWriter
	buffer []byte
}

func newLink(conn *tls.Conn, patience time.Duration) *link {
	const bufferSize = 64 << 10
	c := patientConn{conn, patience}
	return &link{
		first:      conn.ConnectionState().NegotiatedProtocol != protocol,
		ReadWriter: bufio.NewReadWriter(bufio.NewReaderSize(c, bufferSize), bufio.NewWriterSize(c, bufferSize)),
	}
}

// patientConn gives up on a peer that makes no progress, however long a whole transfer takes.
type patientConn struct {
	net.Conn
	patience time.Duration
}

func (c patientConn) Read(b []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(c.patience)); err != nil {
		return 0, err
	}
	return c.Conn.Read(b)
}

func (c patientConn) Write(b []byte) (written int, err error) {
	for chunk := range slices.Chunk(b, messageSize) {
		if err := c.SetWriteDeadline(time.Now().Add(c.patience)); err != nil {
			return written, err
		}
		n, err := c.Conn.Write(chunk)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

const senderSize = 10 * 8

func (s *sender) append(b []byte) []byte {
	for _, n := range [senderSize / 8]uint64{
		s.cluster.Name, s.cluster.Since, s.term, s.committed.Term, s.committed.Index, s.committedToken,
		s.otherTerm, s.otherToken, uint64(s.clock.unix), uint64(s.clock.zone),
	} {
		b = le.AppendUint64(b, n)
	}
	return b
}

func parseSender(b [senderSize]byte) *sender {
	n := func(i int) uint64 { return le.Uint64(b[8*i:]) }
	return &sender{
		claim{identity{n(0), n(1)}, n(2), logPoint{n(3), n(4)}, n(5), n(6), n(7)},
		reading{int64(n(8)), int64(n(9))},
	}
}

func (l *link) writeMessage(m *message) (err error) {
	b := append(l.buffer[:0], wireRaft, 0, 0, 0, 0)
	if !l.first {
		b = m.sender.append(b)
	}
	switch {
	case m.raft != nil:
		b, err = proto.MarshalOptions{}.MarshalAppend(b, m.raft)
	case m.loan != nil:
		b[0] = wireLoan
		b = append(b, m.loan...)
	default:
		b[0] = wireProbe
		b, err = binary.Append(b, le, &m.probe)
		if !l.first {
			news, _ := json.Marshal(m.news) // It holds only numbers and strings.
			b = append(b, news...)
		}
	}
	if err != nil {
		return err
	}
	le.PutUint32(b[1:], uint32(len(b)-5))
	l.buffer = b
	_, err = l.Write(b)
	return err
}

func (l *link) readMessage() (m message, err error) {
	var header [5]byte
	if _, err := io.ReadFull(l, header[:]); err != nil {
		return m, err
	}
	size := int(le.Uint32(header[1:]))
	if size > wireSizeMax {
		return m, fmt.Errorf("a message of %d bytes is too long", size)
	}
	l.buffer = slices.Grow(l.buffer[:0], size)[:size]
	if _, err := io.ReadFull(l, l.buffer); err != nil {
		return m, err
	}
	body := l.buffer
	if !l.first {
		if size < senderSize {
			return m, fmt.Errorf("a message of %d bytes is too short", size)
		}
		m.sender, body = parseSender([senderSize]byte(body)), body[senderSize:]
	}
	switch header[0] {
	case wireRaft:
		m.raft = new(pb.Message)
		err = proto.Unmarshal(body, m.raft)
	case wireLoan:
		m.loan = append([]byte{}, body...)
	case wireProbe:
		size, err = binary.Decode(body, le, &m.probe)
		if err == nil && !l.first {
			err = json.Unmarshal(body[size:], &m.news)
		}
	default:
		err = fmt.Errorf("a message is of unknown kind %q", header[0])
	}
	return m, err
}

// signal tells the other end to go on.
func (l *link) signal() error {
	if err := l.WriteByte(1); err != nil {
		return err
	}
	return l.Flush()
}

// await sends what is buffered, and waits for the other end's signal.
func (l *link) await() error {
	if err := l.Flush(); err != nil {
		return err
	}
	_, err := l.ReadByte()
	return err
}
