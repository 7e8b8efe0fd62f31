package cli

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/feed"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// liveMorning publishes a market with one order in it, and returns its addresses.
func liveMorning(t *testing.T) (to, rerequest, snapshot string) {
	port, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	to = port.LocalAddr().String()
	service, err := feed.Start(feed.Config{To: to, Rerequest: "127.0.0.1:0", Snapshot: "127.0.0.1:0", Store: retransmit.NewStore(t.TempDir())})
	if port.Close(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { service.Close() })
	m, err := market.New(market.Config{MaxOrders: 16})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []market.Command{
		market.ListSymbol(0, 1, market.Listing{Name: market.NameOf("ABC"), PrevClose: book.Dollar}),
		{Time: 10 * book.Hour, Kind: market.Enter, Symbol: 1, Order: book.Order{Qty: 4300, Price: book.Dollar}},
	} {
		service.Release(&engine.Record{Command: c}, m.Apply(&c, nil))
	}
	if err := service.Flush(); err != nil {
		t.Fatal(err)
	}
	a, b := service.Addrs()
	return to, a.String(), b.String()
}

func TestNoOutputOfFeedPassesASymbolsEscapeCodes(t *testing.T) {
	file := itch.Append(nil, &itch.AddOrder{Header: itch.Header{Locate: 1}, Ref: 1, Shares: 1, Symbol: market.Name([]byte("\u009b2J\x1b[H ")), Price: 1})
	for _, flags := range []string{"", "--json", "--book", "--book --json", "--csv quotes"} {
		command := exec.CommandContext(t.Context(), "lastcall", strings.Fields("feed - "+flags)...)
		command.Stdin = bytes.NewReader(file)
		if out, err := command.Output(); err != nil || !bytes.Contains(out, []byte("2J")) || bytes.ContainsAny(out, "\u009b\x1b") {
			t.Errorf("feed %s: %q, %v", flags, out, err)
		}
	}
}

func TestALiveFeedIsJoinedLate(t *testing.T) {
	for name, c := range map[string]struct {
		args   string
		status int
		want   string
	}{
		"by re-requests":      {"feed udp://TO --rerequest AGAIN --once", 0, "     12 10:00:00.000000000 A add"},
		"by a snapshot":       {"feed TO --snapshot NOW --once --book", 0, "4,300       1.00 |"},
		"by a configuration":  {"watch --config FILE", 0, "10:00:00   live"},
		"with nothing to ask": {"feed udp://TO --once --book", 1, "messages 1 to 12 were missed"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			to, rerequest, snapshot := liveMorning(t)
			file := filepath.Join(t.TempDir(), "server.toml")
			if err := os.WriteFile(file, fmt.Appendf(nil, "[feed]\nto = %q\n[listen]\nrerequest = %q\n", to, rerequest), 0o600); err != nil {
				t.Fatal(err)
			}
			args := strings.NewReplacer("TO", to, "AGAIN", rerequest, "NOW", snapshot, "FILE", file).Replace(c.args)
			command := exec.CommandContext(t.Context(), "lastcall", strings.Fields(args)...)
			if out, _ := command.CombinedOutput(); command.ProcessState.ExitCode() != c.status || !strings.Contains(string(out), c.want) {
				t.Errorf("%s, want status %d and %q in:\n%s", command.ProcessState, c.status, c.want, out)
			}
		})
	}
}
