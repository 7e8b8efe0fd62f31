package soup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

// ErrEnded is what Receive returns once the server has ended the session.
var ErrEnded = errors.New("the session has ended")

// Reader takes packets from a blocking stream.
type Reader struct{ in *bufio.Reader }

// NewReader returns a Reader that can hold the largest packet.
func NewReader(r io.Reader) Reader { return Reader{bufio.NewReaderSize(r, HeaderSize+MaxPayload)} }

// Next waits for a packet. The payload is valid until the next call.
func (r Reader) Next() (kind byte, payload []byte, err error) {
	for {
		held := r.held()
		kind, payload, n, err := Cut(held)
		if err != nil {
			return 0, nil, err
		}
		if n > 0 {
			_, err = r.in.Discard(n)
			return kind, payload, err
		}
		if _, err := r.in.Peek(len(held) + 1); err == io.EOF && len(held) > 0 {
			return 0, nil, io.ErrUnexpectedEOF
		} else if err != nil {
			return 0, nil, err
		}
	}
}

func (r Reader) held() []byte {
	held, _ := r.in.Peek(r.in.Buffered())
	return held
}

// Client is a connection that has logged in, and sends its own heartbeats. One goroutine may receive while others send.
type Client struct {
	// Silence is how long Receive waits for any packet, a heartbeat included, before it takes the server for dead.
	Silence time.Duration

	conn    net.Conn
	packets Reader
	session string
	next    uint64

	sending   sync.Mutex
	out       []byte
	heartbeat *time.Timer
}

// Dial connects and logs in. The context bounds only that.
func Dial(ctx context.Context, address string, l Login) (*Client, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return Open(ctx, conn, l)
}

// Open logs in on a connection, and closes it if that fails. A refusal is a Rejection.
func Open(ctx context.Context, conn net.Conn, l Login) (*Client, error) {
	c := &Client{Silence: SilenceLimit, conn: conn}
	c.packets = NewReader(patientReader{c})
	spare := context.AfterFunc(ctx, func() { conn.Close() })
	err := c.login(l)
	if !spare() {
		err = fmt.Errorf("no answer to the login: %w", ctx.Err())
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	c.sending.Lock()
	defer c.sending.Unlock()
	// A heartbeat that fails is the last; Receive then learns of the failure by itself.
	c.heartbeat = time.AfterFunc(HeartbeatEvery, func() { c.send(ClientHeartbeat, nil) })
	return c, nil
}

func (c *Client) login(l Login) error {
	if err := l.validate(); err != nil {
		return err
	}
	if _, err := c.conn.Write(l.Append(nil)); err != nil {
		return err
	}
	for {
		kind, payload, err := c.packets.Next()
		switch {
		case err != nil:
			return fmt.Errorf("no answer to the login: %w", err)
		case kind == LoginAccepted:
			c.session, c.next, err = parseAccepted(payload)
			return err
		case kind == LoginRejected && len(payload) == 1:
			return Rejection(payload[0])
		case kind != Debug && kind != ServerHeartbeat:
			return fmt.Errorf("the login was answered by a packet of type %q", kind)
		}
	}
}

// patientReader sets the deadline once for each read of the socket, not once for each packet.
type patientReader struct{ c *Client }

func (r patientReader) Read(p []byte) (int, error) {
	// A pipe whose far end is closed refuses a deadline, and the read that follows says so better.
	_ = r.c.conn.SetReadDeadline(time.Now().Add(r.c.Silence))
	return r.c.conn.Read(p)
}

// Session returns the name of the session.
func (c *Client) Session() string { return c.session }

// Next returns the number of the message that Receive returns next.
func (c *Client) Next() uint64 { return c.next }

// Receive waits for the next sequenced message, which is valid until the next call.
func (c *Client) Receive() ([]byte, error) {
	for {
		kind, payload, err := c.packets.Next()
		switch {
		case err != nil:
			return nil, err
		case kind == Sequenced:
			c.next++
			return payload, nil
		case kind == EndOfSession:
			return nil, ErrEnded
		case kind != ServerHeartbeat && kind != Debug && kind != Unsequenced:
			return nil, fmt.Errorf("the server sent a packet of type %q", kind)
		}
	}
}

// Buffered reports whether a sequenced message is next and has arrived whole, so that Receive will not wait.
func (c *Client) Buffered() bool {
	kind, _, _, _ := Cut(c.packets.held())
	return kind == Sequenced
}

// Send sends each message in a packet of its own, all in one write.
func (c *Client) Send(messages ...[]byte) error { return c.send(Unsequenced, messages...) }

func (c *Client) send(kind byte, payloads ...[]byte) error {
	c.sending.Lock()
	defer c.sending.Unlock()
	c.out = c.out[:0]
	for _, payload := range payloads {
		if len(payload) > MaxPayload {
			return fmt.Errorf("a message of %d bytes does not fit in a packet", len(payload))
		}
		c.out = Append(c.out, kind, payload)
	}
	if _, err := c.conn.Write(c.out); err != nil {
		return err
	}
	c.heartbeat.Reset(HeartbeatEvery)
	return nil
}

// Close logs out and closes the connection, which ends a Send or Receive that is waiting.
func (c *Client) Close() error {
	// The logout is a courtesy: a server that does not take it at once finds the connection closed instead.
	_ = c.conn.SetWriteDeadline(time.Now().Add(50 * time.Millisecond))
	_ = c.send(Logout, nil)
	c.heartbeat.Stop()
	return c.conn.Close()
}
