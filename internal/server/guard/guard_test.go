package guard

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"
)

func TestTheBrakeSlowsOnlyTheOriginThatGuesses(t *testing.T) {
	var b Brake
	now, guesser := time.Now(), originOf("192.0.2.1:4000")
	var delays []time.Duration
	for range 9 {
		delays = append(delays, b.note(guesser, false, now)/time.Millisecond)
	}
	if want := []time.Duration{0, 0, 0, 100, 200, 400, 800, 1000, 1000}; !slices.Equal(delays, want) {
		t.Errorf("the delays are %d ms, want %d", delays, want)
	}
	for range 1000 {
		b.note(guesser, false, now)
	}
	for _, test := range []struct {
		what, address string
		after, want   time.Duration
	}{
		{"another host", "192.0.2.2:4000", 0, 0},
		{"the right secret from the guesser's host", "[::ffff:192.0.2.1]:5000", 0, longestDelay},
		{"the same later, since a right secret clears nothing", "192.0.2.1:5000", memory, longestDelay},
		{"the same once it is forgotten", "192.0.2.1:5000", memory + time.Second, 0},
	} {
		if got := b.note(originOf(test.address), true, now.Add(test.after)); got != test.want {
			t.Errorf("%s waits %s, want %s", test.what, got, test.want)
		}
	}
}

func TestTheBrakeCannotBeEscapedByChangingAddress(t *testing.T) {
	if originOf("[2001:db8::1]:1") != originOf("[2001:db8::ffff]:2") {
		t.Error("two addresses of one /64 are two origins")
	}
	var b Brake
	var last time.Duration
	now := time.Now()
	for i := range originsMax + 20 {
		last = b.note(netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)}), 32), false, now)
	}
	if len(b.origins) > originsMax+1 || last != longestDelay {
		t.Errorf("%d origins are remembered, and the last waited %s", len(b.origins), last)
	}
}

type fakeConn struct {
	net.Conn
	from   string
	closed bool
}

func (c *fakeConn) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(c.from))
}

func (c *fakeConn) Close() error {
	c.closed = true
	return nil
}

func TestAFloodPushesOnlyItsOwnOutOfTheLobby(t *testing.T) {
	const room = 4
	var l Lobby
	user := &fakeConn{from: "192.0.2.1:1"}
	l.Enter(user, room)
	var flood []*fakeConn
	for i := range 100 {
		flood = append(flood, &fakeConn{from: fmt.Sprint("192.0.2.2:", 1+i)})
		l.Enter(flood[i], room)
	}
	if l.Len() != room || !flood[96].closed || flood[97].closed || l.Leave(flood[0]) {
		t.Errorf("the lobby holds %d, and not the newest of the flood", l.Len())
	}
	if user.closed || !l.Leave(user) {
		t.Error("the user was pushed out")
	}
}
