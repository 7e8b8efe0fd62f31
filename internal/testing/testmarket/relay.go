package testmarket

import (
	"net"
	"sync"
	"testing"
)

// Relay stands between clients and a server. It shows each chunk to pass, one call at a time, and forwards what
// that returns. With cut set it then closes the connection.
func Relay(t testing.TB, server string, pass func(chunk []byte, toServer bool) (forward []byte, cut bool)) (address string) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	var turn sync.Mutex
	carry := func(from, to net.Conn, toServer bool) {
		defer from.Close()
		defer to.Close()
		buffer := make([]byte, 1400) // as on a network, so that a chunk fits in a captured packet
		for cut := false; !cut; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			var forward []byte
			turn.Lock()
			forward, cut = pass(buffer[:n], toServer)
			turn.Unlock()
			to.Write(forward) // If it fails, the other direction's read does too.
		}
	}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", server)
			if err != nil {
				near.Close()
				continue
			}
			go carry(near, far, true)
			go carry(far, near, false)
		}
	}()
	return listener.Addr().String()
}
