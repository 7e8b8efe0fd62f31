package interop

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// capture records packets as text2pcap reads them, so that no test needs the right to capture.
type capture struct {
	t                 *testing.T
	tshark, text2pcap string

	mu   sync.Mutex
	dump bytes.Buffer
}

func newCapture(t *testing.T) *capture {
	t.Parallel()
	return &capture{t: t, tshark: testenv.Peer(t, "tshark"), text2pcap: testenv.Peer(t, "text2pcap")}
}

func (c *capture) add(packet []byte, toServer bool) (forward []byte, cut bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintf(&c.dump, "%s\n000000 % x\n", map[bool]string{true: "I", false: "O"}[toServer], packet)
	return packet, false
}

// decode wraps the packets in TCP (-T) or UDP (-u) on port 9000, and runs tshark on them.
func (c *capture) decode(transport string, args ...string) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	dump, pcap := filepath.Join(c.t.TempDir(), "dump"), filepath.Join(c.t.TempDir(), "pcap")
	if err := os.WriteFile(dump, c.dump.Bytes(), 0o600); err != nil {
		c.t.Fatal(err)
	}
	output(c.t, c.text2pcap, "-D", transport, "50000,9000", dump, pcap)
	out := output(c.t, c.tshark, append([]string{"-n", "-r", pcap}, args...)...)
	if strings.Contains(out, "Malformed") {
		c.t.Errorf("tshark finds a malformed packet:\n%s", out)
	}
	return out
}

func expectAll(t *testing.T, decoded, pattern string, want ...string) {
	t.Helper()
	var got []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(decoded, -1) {
		got = append(got, match[1])
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %q, want %q\n%s", pattern, got, want, decoded)
	}
}

// trade has ALICE trade with herself, and returns all her replies.
func trade(t *testing.T, address string) (replies []string) {
	c, err := soup.Dial(t.Context(), address, soup.Login{User: "ALICE", Password: "tulip-1", Next: 1})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	for side := range book.NoSide {
		order := ouch.NewOrder(ouch.Ref(1+side), market.NameOf("ABC"), book.Order{Side: side, Qty: 300, Price: 10 * book.Dollar})
		if err := c.Send(order.Append(nil)); err != nil {
			t.Fatal(err)
		}
	}
	for range len("SAAEE") {
		reply, err := c.Receive()
		if err != nil {
			t.Fatal(err)
		}
		replies = append(replies, hex.EncodeToString(reply))
	}
	return replies
}

func TestTsharkDecodesSoupBinTCP(t *testing.T) {
	wire := newCapture(t)
	replies := trade(t, testmarket.Relay(t, testmarket.Start(t, testmarket.Config(t)).Listen().OUCH, wire.add))
	decoded := wire.decode("-T", "-d", "tcp.port==9000,soupbintcp", "--disable-protocol", "ouch", "-T", "pdml")
	expectAll(t, decoded, `showname="Packet Type: (Login \w+|Unsequenced Data)`, "Login Request", "Login Accepted", "Unsequenced Data", "Unsequenced Data")
	expectAll(t, decoded, `showname="Session: (\d+)`, "2026121801")
	expectAll(t, decoded, `showname="Sequence number: (\d+)`, "1", "2", "3", "4", "5")
	expectAll(t, decoded, `(?s)Sequence number: \d.*?name="soupbintcp.message".*?value="(\w+)"`, replies...)
}

func TestTsharkDecodesMoldUDP64(t *testing.T) {
	wire := newCapture(t)
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	c := testmarket.Config(t)
	c.Feed.To = socket.LocalAddr().String()
	trade(t, testmarket.Start(t, c).Listen().OUCH)
	socket.SetDeadline(time.Now().Add(testmarket.Patience))
	const headerSize = 20
	for packet, traded := make([]byte, 1500), false; ; { // up to the first heartbeat after the trade
		n, _, err := socket.ReadFrom(packet)
		if err != nil {
			t.Fatal(err)
		}
		if wire.add(packet[:n], true); traded && n == headerSize {
			break
		}
		traded = traded || bytes.Contains(packet[:n], []byte("\x00\x1fE"))
	}

	decoded := wire.decode("-u", "-d", "udp.port==9000,moldudp64", "-T", "fields",
		"-e", "moldudp64.session", "-e", "moldudp64.sequence", "-e", "moldudp64.count", "-e", "moldudp64.msgdata", "-e", "_ws.malformed")
	var rebuilt itch.Book
	next := 1
	for line := range strings.Lines(decoded) {
		fields := strings.Split(line, "\t")
		messages := strings.FieldsFunc(fields[3], func(r rune) bool { return r == ',' })
		if want := []string{"2026121801", strconv.Itoa(next), strconv.Itoa(len(messages))}; !slices.Equal(fields[:3], want) {
			t.Fatalf("got %q, want %q", line, want)
		}
		for _, digits := range messages {
			raw, _ := hex.DecodeString(digits)
			message, err := new(itch.Decoder).Decode(raw)
			if err != nil || rebuilt.Apply(message) != nil {
				t.Fatalf("message %d as tshark cut it, %s: %v", next, digits, err)
			}
			next++
		}
	}
	if stock := rebuilt.Stock(1); stock == nil || stock.Volume != 300 {
		t.Errorf("the messages rebuild %+v", stock)
	}
}

func TestTsharkDecodesFIX(t *testing.T) {
	wire := newCapture(t)
	c := testmarket.Config(t)
	c.Listen.FIX = "127.0.0.1:0"
	alice := testmarket.DialFIX(t, testmarket.Relay(t, testmarket.Start(t, c).Listen().FIX, wire.add), "ALICE").Logon("tulip-1")
	for _, exchange := range [][]string{
		{"35=D|11=B1|55=ABC|54=1|40=2|38=300|44=10", "150=0"},
		{"35=D|11=S1|55=ABC|54=2|40=1|38=300", "150=0", "150=2", "150=2"},
		{"35=F|11=C1|41=B1", "35=9"},
		{"35=5", "35=5"},
	} {
		alice.Send(exchange[0])
		for _, want := range exchange[1:] {
			alice.Expect(want)
		}
	}
	decoded := wire.decode("-T", "-V", "-Y", "tcp.srcport==9000")
	expectAll(t, decoded, `MsgType \(35\): (\w)`, "A", "8", "8", "8", "8", "9", "5")
	expectAll(t, decoded, `CheckSum \(10\): \d+ \[(\w+)`, slices.Repeat([]string{"correct"}, 7)...)
	expectAll(t, decoded, `LastPx \(31\): (\S+)`, "0", "0", "10.00", "10.00")
}
