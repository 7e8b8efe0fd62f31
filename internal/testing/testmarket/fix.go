package testmarket

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"
)

// FIXClient speaks FIX with no session logic but a count of what it sends, and shares no code with the gateway.
// Fields are written "35=D|11=B1".
type FIXClient struct {
	net.Conn
	Next    int    // the MsgSeqNum to send
	Version string // the BeginString

	t    testing.TB
	name string
	in   *bufio.Reader
}

// FIXMessage holds a message's values by tag.
type FIXMessage map[int]string

// ParseFIX reads fields.
func ParseFIX(fields string) FIXMessage {
	m := FIXMessage{}
	for field := range strings.SplitSeq(fields, "|") {
		number, value, _ := strings.Cut(field, "=")
		tag, _ := strconv.Atoi(number)
		m[tag] = value
	}
	return m
}

// Has reports whether the message has these fields. A value that ends in * is a prefix, and an empty one is absent.
func (m FIXMessage) Has(fields string) bool {
	for tag, want := range ParseFIX(fields) {
		prefix, open := strings.CutSuffix(want, "*")
		if m[tag] != want && !(open && strings.HasPrefix(m[tag], prefix)) {
			return false
		}
	}
	return true
}

// DialFIX connects, and does not log on.
func DialFIX(t testing.TB, address, name string) *FIXClient {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return &FIXClient{Conn: conn, Next: 1, Version: "FIX.4.2", t: t, name: name, in: bufio.NewReader(conn)}
}

// Logon logs on, with any further fields.
func (c *FIXClient) Logon(password string, more ...string) *FIXClient {
	c.t.Helper()
	c.Send(strings.Join(append([]string{"35=A|98=0|108=30|554=" + password}, more...), "|"))
	c.Expect("35=A")
	return c
}

// Encode adds the header and trailer to fields, of which the first is the MsgType.
func (c *FIXClient) Encode(msgSeqNum int, fields string) []byte {
	msgType, rest, _ := strings.Cut(fields+"|", "|")
	now := time.Now().UTC().Format("20060102-15:04:05")
	return c.Frame(fmt.Sprintf("%s|34=%d|49=%s|52=%s|56=EXCHANGE|%s", msgType, msgSeqNum, c.name, now, rest))
}

// Frame adds only BeginString, BodyLength and CheckSum to a body.
func (c *FIXClient) Frame(body string) []byte {
	message := strings.ReplaceAll(fmt.Sprintf("8=%s|9=%d|%s", c.Version, len(body), body), "|", "\x01")
	return fmt.Appendf(nil, "%s10=%03d\x01", message, sum(message))
}

func sum(s string) (total byte) {
	for i := range len(s) {
		total += s[i]
	}
	return total
}

// Send sends a message under the next number.
func (c *FIXClient) Send(format string, args ...any) {
	c.t.Helper()
	if len(args) > 0 {
		format = fmt.Sprintf(format, args...)
	}
	if _, err := c.Write(c.Encode(c.Next, format)); err != nil {
		c.t.Fatal(err)
	}
	c.Next++
}

// Receive reads a message and checks its sum.
func (c *FIXClient) Receive() (FIXMessage, error) {
	c.SetReadDeadline(time.Now().Add(Patience))
	m := FIXMessage{}
	for total := byte(0); ; {
		field, err := c.in.ReadString(1)
		if err != nil {
			return nil, err
		}
		number, value, _ := strings.Cut(field[:len(field)-1], "=")
		tag, _ := strconv.Atoi(number)
		if tag == 10 && value != fmt.Sprintf("%03d", total) {
			return nil, fmt.Errorf("wrong checksum on %v", m)
		} else if tag == 10 {
			return m, nil
		}
		m[tag], total = value, total+sum(field)
	}
}

// Expect fails unless the next message Has these fields.
func (c *FIXClient) Expect(fields string) FIXMessage {
	c.t.Helper()
	m, err := c.Receive()
	if err != nil {
		c.t.Fatalf("%s awaited %s: %v", c.name, fields, err)
	}
	for field := range strings.SplitSeq(fields, "|") {
		if !m.Has(field) {
			c.t.Fatalf("%s awaited %s, and for %s got %v", c.name, fields, field, m)
		}
	}
	return m
}

// Skip passes over so many reports.
func (c *FIXClient) Skip(reports int) *FIXClient {
	c.t.Helper()
	for range reports {
		c.Expect("35=8")
	}
	return c
}

// ExpectEnd fails unless the server closes the connection with nothing more to say.
func (c *FIXClient) ExpectEnd() {
	c.t.Helper()
	m, err := c.Receive()
	if broken, ok := err.(*net.OpError); err != io.EOF && (!ok || broken.Timeout()) {
		c.t.Fatalf("%s awaited the end, and got %v, %v", c.name, m, err)
	}
}
