// Package testmarket gives tests of the clients and gateways a real server, and a plain FIX client to try it with.
package testmarket

import (
	"bytes"
	"context"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/config"
)

// Patience is how long a test waits for anything.
const Patience = 30 * time.Second

// File is a small market in continuous trading, on ports of the system's choice.
const File = `
durability = "write"
clock = { start = "10:00:00", date = 2026-12-18, freeze = "15:56:30" }
listen = { ouch = "127.0.0.1:0", admin = "127.0.0.1:0" }
capacity = { orders = 65536 }
journal = { segment_mib = 1 }
thread = [{ stages = ["sequencer", "journal", "market", "release"] }]
symbol = [{ name = "ABC", prev_close = "10.00", moc = true, market_maker = 99 }]
user = [{ name = "ALICE", password = "tulip-1", broker = 7 }, { name = "BOB", password = "tulip-2", broker = 8 }]
`

// Config returns the market of File, with a data directory of its own.
func Config(t testing.TB) *config.Config {
	t.Helper()
	c, err := config.Parse("market.toml", []byte(File))
	if err != nil {
		t.Fatal(err)
	}
	c.Data = t.TempDir()
	return c
}

// Market is a server that runs until Stop, or the end of the test.
type Market struct {
	*server.Server
	Stop func()

	day string // the one that StartBeforeMidnight is to end
	mu  sync.Mutex
	log bytes.Buffer
}

// Start starts a server.
func Start(t testing.TB, c *config.Config) *Market {
	t.Helper()
	m := new(Market)
	log := slog.New(slog.NewTextHandler(m, &slog.HandlerOptions{Level: slog.LevelDebug}))
	host, err := server.Start(context.Background(), server.Options{Log: log}, c)
	if err != nil {
		t.Fatal(err)
	}
	m.Server, m.Stop = host.Servers[0], sync.OnceFunc(func() {
		if err := host.Stop(); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(m.Stop)
	return m
}

// StartNextDay plays the rest of the day on the data of a market that has stopped. It returns the market as it runs
// on the next trading day, from the configured time.
func StartNextDay(t testing.TB, c *config.Config) *Market {
	t.Helper()
	m := StartBeforeMidnight(t, c, time.Millisecond)
	m.AwaitNextDay(t)
	return m
}

// StartBeforeMidnight is StartNextDay, but returns with so much of the day still to run.
func StartBeforeMidnight(t testing.TB, c *config.Config, left time.Duration) *Market {
	t.Helper()
	late := *c
	late.Clock.Start, late.Clock.Speed = 24*book.Hour-book.Time(left), 1e-6
	m := Start(t, &late)
	day := m.today(t)
	m.Stop()
	m = Start(t, c) // It goes on from where the journal left off.
	m.day = day
	return m
}

// AwaitNextDay waits until a market from StartBeforeMidnight takes orders on the next day.
func (m *Market) AwaitNextDay(t testing.TB) {
	t.Helper()
	Await(t, "the next day", func() bool {
		today := m.today(t)
		return today != m.day && strings.Contains(m.Log(), `msg="taking orders" date=`+today)
	})
}

func (m *Market) today(t testing.TB) string {
	t.Helper()
	status, err := m.Status(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return status.Date
}

// Write takes the server's log.
func (m *Market) Write(p []byte) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.log.Write(p)
}

// Log returns the server's log so far.
func (m *Market) Log() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.log.String()
}

// OpenOrders counts the open orders of a broker's users.
func (m *Market) OpenOrders(t testing.TB, broker book.Broker) (n int) {
	t.Helper()
	status, err := m.Status(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, user := range status.Users {
		if user.Broker == broker {
			n += user.OpenOrders
		}
	}
	return n
}

// Await waits for a condition.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for", what)
		}
	}
}
