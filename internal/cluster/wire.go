package cluster

import (
	"bufio"
	"encoding/binary"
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
const (
	wireRaft  = 'R'
	wireProbe = 'P'

	wireSizeMax = journal.MaxRecord + messageSize
)

// greeting lets a node see that its peer's list of peers is not its own.
type greeting struct{ From, To, Size uint8 }

// link is an authenticated connection.
type link struct {
	conn net.Conn
	*bufio.ReadWriter
	buffer []byte
}

func newLink(conn net.Conn, patience time.Duration) *link {
	const bufferSize = 64 << 10
	c := patientConn{conn, patience}
	return &link{conn: conn, ReadWriter: bufio.NewReadWriter(bufio.NewReaderSize(c, bufferSize), bufio.NewWriterSize(c, bufferSize))}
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
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

func (l *link) writeMessage(m *message) (err error) {
	if m.raft != nil {
		l.buffer, err = proto.MarshalOptions{}.MarshalAppend(append(l.buffer[:0], wireRaft, 0, 0, 0, 0), m.raft)
	} else {
		l.buffer, err = binary.Append(append(l.buffer[:0], wireProbe, 0, 0, 0, 0), le, &m.probe)
	}
	if err != nil {
		return err
	}
	le.PutUint32(l.buffer[1:], uint32(len(l.buffer)-5))
	_, err = l.Write(l.buffer)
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
	switch header[0] {
	case wireRaft:
		m.raft = new(pb.Message)
		err = proto.Unmarshal(l.buffer, m.raft)
	case wireProbe:
		_, err = binary.Decode(l.buffer, le, &m.probe)
	default:
		err = fmt.Errorf("a message is of unknown kind %q", header[0])
	}
	return m, err
}

// signal tells the other end to go on. It is all that a receiver ever writes.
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
