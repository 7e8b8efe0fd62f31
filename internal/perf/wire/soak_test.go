package wire

import (
	"flag"
	"net"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/tuning"
)

var soakTime = flag.Duration("soak", 0, "how long TestSoak loads the server")

// TestSoak loads a server for as long as -soak says. The client shares its process, and allocates nothing either,
// so whatever the process gains is the server's.
func TestSoak(t *testing.T) {
	const (
		rate, burst = 50_000, 100
		readings    = 10
		// Closing a segment and taking a snapshot allocate a little, off the hot path. A leak of even one
		// byte a request passes this in a soak of ten minutes.
		growthMax = 24 << 20
	)
	if *soakTime == 0 {
		t.Skip("run it with: go test ./internal/perf/wire -run Soak -v -timeout 0 -soak 10m")
	}
	const loopback = "127.0.0.1:0"
	listener, err := net.ListenPacket("udp", loopback)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	c := config.Default()
	c.Data, c.Listen.OUCH, c.Feed.To = t.TempDir(), loopback, listener.LocalAddr().String()
	c.Clock.Simulated, c.Clock.Start, c.Capacity.Orders = true, 10*book.Hour, 1<<16
	c.Symbols = []config.Symbol{{Listing: symbol}}
	c.Users = []config.User{config.NewUser("SOAK", config.RandomSecret(10), 7)}
	c.Durability, c.Clock.Speed = config.Write, min(1, float64(5*time.Hour)/float64(*soakTime))
	c.Journal.SegmentBytes, c.Journal.SnapshotEvery = 16<<20, uint64(rate*soakTime.Seconds()/readings)
	host, err := server.Start(t.Context(), server.Options{}, c)
	if err != nil {
		t.Fatal(err)
	}
	defer host.Stop()
	defer tuning.QuietGC(server.HeapHeadroom(c))()
	session, err := soup.Dial(t.Context(), host.Servers[0].Listen().OUCH, soup.Login{User: c.Users[0].Name, Password: c.Users[0].Password.Reveal()})
	if err != nil {
		t.Fatal(err)
	}
	defer session.Close()

	messages, request := make([][]byte, burst), ouch.Request{}
	for i := range messages {
		messages[i] = appendRequest(nil, i)[soup.HeaderSize:]
	}
	var warm reading
	start, requests := time.Now(), 0
	for i := 1; i <= readings; i++ {
		for time.Since(start) < *soakTime*time.Duration(i)/readings {
			time.Sleep(time.Duration(requests)*(time.Second/rate) - time.Since(start))
			if err := session.Send(messages...); err != nil {
				t.Fatal(err)
			}
			for range burst + burst/flowCycle*2 {
				if reply, err := session.Receive(); err != nil || !strings.ContainsRune("ACE", rune(reply[0])) {
					t.Fatalf("after %d requests came %q (%v)", requests, reply, err)
				}
			}
			requests += burst
			for _, msg := range messages {
				request.Decode(msg)
				request.Ref += burst
				request.Append(msg[:0])
			}
		}
		now := read()
		t.Logf("%6s %10d requests, heap %4d MiB, resident %4d MiB, %8d allocations, %d GC cycles",
			time.Since(start).Round(time.Second), requests, now.HeapAlloc>>20, now.resident>>20, now.Mallocs, now.NumGC)
		// By then the first segment has been compressed, and the first snapshots taken.
		if i == 3 {
			warm = now
		} else if i > 3 && (now.NumGC != warm.NumGC || now.HeapAlloc > warm.HeapAlloc+growthMax || now.resident > warm.resident+growthMax+uint64(c.Journal.SegmentBytes)*2) {
			t.Errorf("the collector has run, or memory has grown")
		}
	}
}

type reading struct {
	runtime.MemStats
	resident uint64 // zero where the system does not tell
}

func read() (r reading) {
	runtime.ReadMemStats(&r.MemStats)
	if statm, err := os.ReadFile("/proc/self/statm"); err == nil {
		pages, _ := strconv.ParseUint(strings.Fields(string(statm))[1], 10, 64)
		r.resident = pages * uint64(os.Getpagesize())
	}
	return r
}
