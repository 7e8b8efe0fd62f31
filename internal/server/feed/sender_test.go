package feed

import (
	"net"
	"testing"
	"time"
)

func TestAListenerThatComesLateMissesNothingFromThen(t *testing.T) {
	listener := must(net.ListenPacket("udp", loopback))
	address := listener.LocalAddr().String()
	s := must(dial(Config{To: address}))
	defer s.close()
	check(t, listener.Close())

	unheard := []byte("unheard")
	allocations := testing.AllocsPerRun(10, func() {
		if !s.send(unheard) {
			t.Error("a packet was dropped because nobody heard the one before it")
		}
	})
	if allocations != 0 {
		t.Errorf("a send allocates %v times", allocations)
	}

	listener = must(net.ListenPacket("udp", address))
	defer listener.Close()
	check(t, listener.SetReadDeadline(time.Now().Add(patience)))
	packet := make([]byte, 16)
	for _, want := range []string{"one", "two", "three"} {
		s.send([]byte(want))
		n, _, err := listener.ReadFrom(packet)
		check(t, err)
		if got := string(packet[:n]); got != want {
			t.Fatalf("the listener heard %q, not %q", got, want)
		}
	}
	if s.unheard.Load() {
		t.Error("the sender still looks for refusals")
	}
}

func BenchmarkSend(b *testing.B) {
	for _, name := range []string{"heard", "unheard"} {
		b.Run(name, func(b *testing.B) {
			listener := must(net.ListenPacket("udp", loopback))
			defer listener.Close()
			s := must(dial(Config{To: listener.LocalAddr().String()}))
			defer s.close()
			if name == "unheard" {
				listener.Close()
			}
			datagram := make([]byte, 80)
			for b.Loop() {
				s.send(datagram)
			}
		})
	}
}
