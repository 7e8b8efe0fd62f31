package localcluster_test

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/quickfixgo/quickfix"

	"github.com/lastcall/lastcall/internal/localcluster"
)

// fixClient speaks just enough FIX to follow the manual's steps for a failover.
type fixClient struct {
	*testing.T
	conn   net.Conn
	in     *bufio.Reader
	user   string
	number int
}

func logOn(t *testing.T, n *localcluster.Node) *fixClient {
	conn, err := net.Dial("tcp", n.Config.Listen.FIX)
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	user := n.Config.Users[1]
	c := &fixClient{T: t, conn: conn, in: bufio.NewReader(conn), user: user.Name}
	c.send("A", "98=0|108=30|141=Y|554="+user.Password.Reveal())
	c.expect("35=A")
	return c
}

func (c *fixClient) send(kind, fields string) {
	c.number++
	body := fmt.Sprintf("35=%s|34=%d|49=%s|52=%s|56=LASTCALL|%s|", kind, c.number, c.user, time.Now().UTC().Format("20060102-15:04:05"), fields)
	message := strings.ReplaceAll(fmt.Sprintf("8=FIX.4.2|9=%d|%s", len(body), body), "|", "\x01")
	var sum byte
	for _, b := range []byte(message) {
		sum += b
	}
	_, err := fmt.Fprintf(c.conn, "%s10=%03d\x01", message, sum)
	check(c, err)
}

// expect reads a message that has the given fields, and returns its ExecID.
func (c *fixClient) expect(fields ...string) string {
	c.Helper()
	var raw, field string
	for !strings.HasPrefix(field, "10=") {
		var err error
		field, err = c.in.ReadString(1)
		check(c, err)
		raw += field
	}
	for _, want := range fields {
		if !strings.Contains(raw, "\x01"+want+"\x01") {
			c.Fatalf("no %s in %q", want, raw)
		}
	}
	m := quickfix.NewMessage()
	check(c, quickfix.ParseMessage(m, bytes.NewBufferString(raw)))
	id, _ := m.Body.GetString(17)
	return id
}

func TestFIXClientFollowsTheManual(t *testing.T) {
	v := newVenue(t, "election = \"800ms\"\n") // A session that an idle election cuts off would spoil the script.
	order := func(id string) string {
		return "11=" + id + "|21=1|55=ABC|54=1|38=100|40=2|44=9.00|60=" + time.Now().UTC().Format("20060102-15:04:05")
	}
	old := v.leader()
	c := logOn(t, old)
	c.send("D", order("ANSWERED"))
	first := c.expect("11=ANSWERED", "39=0")

	old.Kill()
	check(t, v.trader.Trade(2))
	check(t, old.Start())
	c = logOn(t, v.leader())
	if again := c.expect("11=ANSWERED", "39=0", "97=Y"); again != first || first == "" {
		t.Errorf("ExecID %q came again as %q", first, again)
	}
	c.send("D", "97=Y|"+order("ANSWERED"))
	c.send("D", "97=Y|"+order("UNANSWERED"))
	c.expect("11=ANSWERED", "39=0", "20=3")
	c.expect("11=UNANSWERED", "39=0")
}
