package server

import (
	"bytes"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

var xyz = market.NameOf("XYZ")

// twoPartitions returns east, which trades ABC, and west, which trades XYZ.
func twoPartitions(t *testing.T) (east, west *config.Config) {
	const symbols = `partition = "east"
		[[symbol]]
		name = "XYZ"
		prev_close = "10.00"
		moc = true
		market_maker = 99
		partition = "west"
		[partition]
	`
	return testConfig(t, symbols+"name = 'east'\nnumber = 1"), testConfig(t, symbols+"name = 'west'\nnumber = 2")
}

// freezeOf finds a server's freeze instant: the first step from 15:56 on that is not an imbalance message.
func freezeOf(t *testing.T, s *Server) (next book.Time) {
	for next = 15*book.Hour + 56*book.Minute; next%(10*book.Second) == 0; {
		holdClock(s, next)
		term := s.term.Load()
		if err := errors.Join(term.tick(t.Context()), term.engine.Query(t.Context(), func(m *market.Market) { next, _ = m.Next() })); err != nil {
			t.Fatal(err)
		}
	}
	return next
}

func TestPartitions(t *testing.T) {
	for _, oneProcess := range []bool{true, false} {
		east, west := twoPartitions(t)
		var servers []*Server
		if oneProcess {
			servers = start(t, Options{}, east, west).Servers
		} else {
			east.Clock.Seeded, west.Clock.Seeded = true, true
			servers = append(start(t, Options{}, east).Servers, start(t, Options{}, west).Servers...)
		}
		terms := book.Order{Qty: 100, Price: ten}
		atEast, atWest := logIn(t, servers[0], "ALICE", 0), logIn(t, servers[1], "ALICE", 0)
		got := []string{
			atEast.expect("AJ", ouch.NewOrder(1, abc, terms), ouch.NewOrder(2, xyz, terms))[1].Partition(), atEast.Session(),
			atWest.expect("JA", ouch.NewOrder(1, abc, terms), ouch.NewOrder(2, xyz, terms))[0].Partition(), atWest.Session(),
		}
		if want := []string{"west", "2026122301", "east", "2026122302"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		if number, _ := servers[1].Symbol("XYZ"); number != 2 {
			t.Errorf("the second symbol has the number %d", number)
		}
		if a, b := freezeOf(t, servers[0]), freezeOf(t, servers[1]); a != b {
			t.Errorf("the partitions freeze at %s and %s", a, b)
		}
	}
}

func TestPartitionsThatDoNotFit(t *testing.T) {
	for want, spoil := range map[string]func(east, west *config.Config) []*config.Config{
		"the same clock.seed": func(east, _ *config.Config) []*config.Config { return []*config.Config{east} },
		"of its own": func(east, west *config.Config) []*config.Config {
			west.Partition.Number = 1
			return []*config.Config{east, west}
		},
		"differ in their": func(east, west *config.Config) []*config.Config {
			west.Venue = market.TSX()
			return []*config.Config{east, west}
		},
		"ABC is in both": func(east, west *config.Config) []*config.Config {
			west.Symbols[0].Partition = ""
			return []*config.Config{east, west}
		},
		"no thread runs": func(east, west *config.Config) []*config.Config {
			west.Threads[0].Stages = []string{"market"}
			return []*config.Config{east, west}
		},
	} {
		if _, err := Start(t.Context(), Options{}, spoil(twoPartitions(t))...); !errors.As(err, new(ConfigError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEachMarketDrawsAFreezeSeedOfItsOwnAndKeepsItPrivate(t *testing.T) {
	a, b := testConfig(t, ""), testConfig(t, "")
	first, _ := freezeSeed(a)
	again, _ := freezeSeed(a)
	other, _ := freezeSeed(b)
	if file, err := os.Stat(filepath.Join(a.Data, seedFile)); err != nil || file.Mode().Perm() != 0o600 || first != again || first == other {
		t.Errorf("seeds %d, %d and %d (%v)", first, again, other, err)
	}
}

func TestTheOperatorsChangesSurviveARestart(t *testing.T) {
	c, ctx := testConfig(t, ""), t.Context()
	h := start(t, Options{}, c)
	s := h.Servers[0]
	alice := logIn(t, s, "ALICE", 0)
	if refusal, err := s.AddSymbol(ctx, market.Listing{Name: xyz, PrevClose: ten}); refusal != 0 || err != nil {
		t.Fatal(refusal, err)
	}
	holdClock(s, 15*book.Hour+51*book.Minute)
	alice.expect("AA", ouch.NewOrder(1, xyz, book.Order{Qty: 100, Price: ten}), moc(2, book.Buy))
	halt := market.Command{Kind: market.Halt, Symbol: 2}
	if refusals, err := s.Submit(ctx, halt, halt, market.Command{Kind: market.Tick}); !slices.Equal(refusals, []book.Reason{0, book.AlreadyHalted, 0}) {
		t.Fatal(refusals, err)
	}
	if err := s.SetUser(ctx, "alice", false); err != nil || s.SetUser(ctx, "NOBODY", false) != admin.ErrUnknownUser {
		t.Fatal(err)
	}
	if cancelled, err := s.CancelOrders(ctx, "ALICE"); cancelled != 1 || err != nil {
		t.Fatal(cancelled, err)
	}
	stop(t, h)

	// The file's second symbol finds its number taken.
	c.Symbols = append(c.Symbols, config.Symbol{Listing: market.Listing{Name: market.NameOf("NEW"), PrevClose: ten}})
	s = start(t, Options{}, c).Servers[0]
	logIn(t, s, "ALICE", alice.Next()).expect("CJ", order(3, book.Buy, 100, ten))
	status, err := s.Status(ctx)
	want := admin.UserStatus{Name: "ALICE", Broker: 7, Connected: true, OpenOrders: 1}
	if err != nil || status.Users[0] != want || status.Symbols[1].State != "halted" || status.Symbols[2].Name != "NEW" || status.Time < "15:51" {
		t.Errorf("got %+v (%v)", status, err)
	}
	if !slices.ContainsFunc(s.Metrics().Values, func(v admin.Value) bool { return v.Name == "requests_blocked_total" && v.Value == 1 }) {
		t.Errorf("got %+v", s.Metrics().Values)
	}
}

type blockedWriter struct {
	bytes.Buffer
	open chan struct{}
}

func (w *blockedWriter) Write(p []byte) (int, error) {
	<-w.open
	return w.Buffer.Write(p)
}

func TestALogThatIsStuckHoldsNobodyUp(t *testing.T) {
	out := &blockedWriter{open: make(chan struct{})}
	log, flush := QueueLog(slog.NewTextHandler(out, nil), patience)
	for range 2 * queuedLogRecords {
		log.With("partition", "east").Info("login")
	}
	close(out.open)
	flush()
	if text := out.String(); !strings.Contains(text, "msg=login partition=east") || !strings.Contains(text, "dropped=") {
		t.Errorf("the log says %.300s", text)
	}
}
