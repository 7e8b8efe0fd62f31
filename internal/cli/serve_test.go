package cli

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

// served is `lastcall serve` as a process of its own.
type served struct {
	*exec.Cmd
	ouch   string
	banner *bufio.Scanner
	log    bytes.Buffer
}

func startServe(t *testing.T, args ...string) *served {
	t.Helper()
	s := startServing(t, append([]string{"serve"}, args...)...)
	s.ouch = s.printed(t, `^  ouch +(\S+)`)
	return s
}

// startServing starts any command that serves until it is stopped.
func startServing(t *testing.T, args ...string) *served {
	t.Helper()
	s := &served{Cmd: exec.CommandContext(t.Context(), "lastcall", args...)}
	s.Stderr = &s.log
	stdout, err := s.StdoutPipe()
	if err != nil || s.Start() != nil {
		t.Fatal("cannot start the server:", err)
	}
	t.Cleanup(func() { s.Wait() })
	s.banner = bufio.NewScanner(stdout)
	return s
}

// printed reads on until a line matches, and returns what the pattern's group does.
func (s *served) printed(t *testing.T, pattern string) string {
	t.Helper()
	for s.banner.Scan() {
		if match := regexp.MustCompile(pattern).FindStringSubmatch(s.banner.Text()); match != nil {
			return match[1]
		}
	}
	t.Fatalf("the server ended with %v before it printed %s:\n%s", s.Wait(), pattern, &s.log)
	return ""
}

func (s *served) terminate(t *testing.T) {
	t.Helper()
	s.Process.Signal(syscall.SIGTERM)
	if err := s.Wait(); err != nil || !strings.Contains(s.log.String(), "stopped") {
		t.Fatalf("SIGTERM ended the server with %v:\n%s", err, &s.log)
	}
}

// onFreePorts rewrites a configuration file with listeners on any free port, and the feed sent to the socket that it returns.
func onFreePorts(t *testing.T, from, to string) net.PacketConn {
	t.Helper()
	feed, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { feed.Close() })
	text, err := os.ReadFile(from)
	text = regexp.MustCompile(`127.0.0.1:90\d3`).ReplaceAll(text, []byte(feed.LocalAddr().String()))
	text = regexp.MustCompile(`:90\d\d"`).ReplaceAll(text, []byte(`:0"`))
	if err != nil || os.WriteFile(to, text, 0o600) != nil {
		t.Fatal("cannot copy the configuration:", err)
	}
	return feed
}

func mustPrint(t *testing.T, program string, args ...string) string {
	t.Helper()
	var errs bytes.Buffer
	command := exec.CommandContext(t.Context(), program, args...)
	command.Stderr, command.Env = &errs, append(os.Environ(), "LASTCALL_PASSWORD=secret")
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, args, err, &errs)
	}
	return string(out)
}

func TestTheExampleClientTradesWithTheExampleServer(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "server.toml")
	onFreePorts(t, "../../examples/server.toml", path)
	s := startServe(t, "--config", path, "--data", dir, "--log-json")
	if got, want := mustPrint(t, "go", "run", "../../examples/client", s.ouch, "ALICE"),
		"order 1 accepted: 300 shares at 9.9500\norder 1 cancelled: 300 shares\n"; got != want {
		t.Errorf("the client printed %q", got)
	}
	var errs bytes.Buffer
	if status := Run(&Env{t.Context(), nil, &errs, &errs}, []string{"serve", "--config", path, "--data", dir}); status != exitFailure {
		t.Errorf("a second server on the directory ended with %d: %s", status, &errs)
	}
	s.terminate(t)

	everything := s.log.Bytes()
	filepath.WalkDir(dir, func(name string, _ os.DirEntry, _ error) error {
		if content, _ := os.ReadFile(name); name != path {
			everything = append(everything, content...)
		}
		return nil
	})
	if !bytes.Contains(everything, []byte(`"msg":"login","user":"ALICE"`)) || bytes.Contains(bytes.ToLower(everything), []byte("secret")) {
		t.Errorf("want the login in the log, and the password neither there nor in the data:\n%s", &s.log)
	}
}

func TestTheDemoMarketTakesTheOrderThatItsBannerShows(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "the demo's data")
	path, err := server.Demo(dir)
	if err != nil {
		t.Fatal(err)
	}
	onFreePorts(t, path, path)
	s := startServe(t, "--data", dir)
	password, send := s.printed(t, `user ALICE +password (\w{10}) `), s.printed(t, `^  (echo .*)`)
	if c, err := config.Load(path); err != nil || !c.Users[0].Password.Matches(password) || c.Users[1].Password.Matches(password) {
		t.Errorf("the password is not ALICE's own (%v)", err)
	}
	if got := mustPrint(t, "sh", "-c", "unset LASTCALL_PASSWORD; "+send+" --to "+s.ouch); !strings.Contains(got, "accepted") {
		t.Errorf("%s printed %q", send, got)
	}
	s.terminate(t)
}

func TestOneProcessServesTheExamplePartitions(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	east, west, orders := filepath.Join(dir, "east.toml"), filepath.Join(dir, "west.toml"), filepath.Join(dir, "orders.txt")
	onFreePorts(t, "../../examples/partitions/east.toml", east)
	onFreePorts(t, "../../examples/partitions/west.toml", west)
	if err := os.WriteFile(orders, []byte("buy id=B1 sym=XYZ qty=100 price=25.00\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s := startServe(t, "--config", east, "--config", west, "--data", dir)
	for address, want := range map[string]string{s.ouch: "west", s.printed(t, `^  ouch +(\S+)`): "accepted"} {
		if got := mustPrint(t, "lastcall", "send", "--to", address, "--user", "ALICE", orders); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	s.terminate(t)
	mustPrint(t, "lastcall", "journal", filepath.Join(dir, "partition-2"), "--verify")
}

// witness is a user who trades until the server dies, and remembers all that it was told.
type witness struct {
	user, password string
	told           [][]byte
	ref            ouch.Ref
	random         *rand.Rand
}

// trade has the day replayed, and then keeps requests in flight until the connection fails.
// It calls enough once it has been told some new messages.
func (w *witness) trade(t *testing.T, address string, enough func()) {
	defer enough()
	session, err := soup.Dial(t.Context(), address, soup.Login{User: w.user, Password: w.password, Next: 1})
	if err != nil {
		t.Error(err)
		return
	}
	defer session.Close()
	session.Silence = time.Minute
	for n, known := 0, len(w.told); ; n++ {
		msg, err := session.Receive()
		switch {
		case err != nil && n < known:
			t.Errorf("%s was told %d messages, and the replay ends after %d: %v", w.user, known, n, err)
			return
		case err != nil:
			return
		case n < known && !bytes.Equal(msg, w.told[n]):
			t.Errorf("%s was told %q as message %d, and now %q", w.user, w.told[n], n+1, msg)
			return
		case n >= known:
			w.told = append(w.told, slices.Clone(msg))
		}
		if n == known+300 {
			enough()
		}
		if n == max(known-1, 0) {
			session.Send(w.requests(40)...)
		} else if n >= known && strings.Contains("AUJI", string(msg[:1])) {
			session.Send(w.requests(1)...)
		}
	}
}

func (w *witness) requests(n int) (messages [][]byte) {
	for range n {
		w.ref += 2
		terms := book.Order{
			Side: book.Side(w.random.IntN(2)), Qty: book.Qty(100 + 50*w.random.IntN(8)), Price: 9_9700 + book.Cent*book.Price(w.random.IntN(7)),
			TIF: book.TimeInForce(w.random.IntN(2)), Show: book.Qty(100 * w.random.IntN(2)),
		}
		r := ouch.NewOrder(w.ref, market.NameOf("ABC"), terms)
		switch earlier := w.ref - 2*ouch.Ref(w.random.IntN(20)); w.random.IntN(8) {
		case 0:
			r = ouch.NewAmend(earlier, w.ref, terms.Price, terms.Qty)
		case 1:
			cancel := ouch.NewCancel(earlier)
			messages = append(messages, cancel.Append(nil))
		}
		messages = append(messages, r.Append(nil))
	}
	return messages
}

// recordFeed keeps each message that arrives under its number, until the socket is closed.
func recordFeed(t *testing.T, feed net.PacketConn, heard map[uint64]string) {
	for datagram := make([]byte, 2048); ; {
		n, _, err := feed.ReadFrom(datagram)
		if err != nil {
			return
		}
		header, frames, err := mold.Parse(datagram[:n])
		for number := header.Sequence; err == nil && len(frames) > 0; number++ {
			size, _ := mold.Fit(frames, 1)
			if _, again := heard[number]; again {
				t.Errorf("the feed sent message %d twice", number)
			}
			heard[number], frames = string(frames[:size]), frames[size:]
		}
	}
}

func TestSIGKILLUnderLoadLosesAndChangesNothing(t *testing.T) {
	kills := 10
	if testing.Short() {
		kills = 2
	}
	for _, durability := range []string{"sync", "write"} {
		t.Run(durability, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			path := filepath.Join(dir, "server.toml")
			feed := onFreePorts(t, "../../examples/server.toml", path)
			text, _ := os.ReadFile(path)
			text = bytes.Replace(text, []byte(`durability = "sync"`), fmt.Appendf(nil, `durability = %q
				capacity = {orders = 100000}
				journal = {segment_mib = 1, snapshot_every = 1500}
				thread = [{stages = ["sequencer", "market", "release"]}, {stages = ["journal"]}]`, durability), 1)
			if err := os.WriteFile(path, text, 0o600); err != nil {
				t.Fatal(err)
			}
			heard := map[uint64]string{}
			var listening sync.WaitGroup
			listening.Go(func() { recordFeed(t, feed, heard) })
			witnesses := []*witness{
				{user: "ALICE", password: "secret", random: rand.New(rand.NewPCG(1, 1))},
				{user: "BOB", password: "hidden", random: rand.New(rand.NewPCG(2, 2))}, // with cancel on disconnect
			}
			for round := range kills + 1 {
				s := startServe(t, "--config", path, "--data", dir)
				var trading, loaded sync.WaitGroup
				for _, w := range witnesses {
					loaded.Add(1)
					trading.Go(func() { w.trade(t, s.ouch, sync.OnceFunc(loaded.Done)) })
				}
				loaded.Wait()
				if time.Sleep(rand.N(5 * time.Millisecond)); round < kills {
					s.Process.Kill()
					s.Wait()
				} else {
					s.terminate(t)
				}
				trading.Wait()
			}
			feed.Close()
			listening.Wait()
			checkRebuiltFeed(t, dir, heard)
			checkScriptTrades(t, dir, witnesses)
		})
	}
}

func checkRebuiltFeed(t *testing.T, dir string, heard map[uint64]string) {
	path := filepath.Join(dir, "day.itch")
	mustPrint(t, "lastcall", "journal", dir, "--itch", path)
	frames, err := os.ReadFile(path)
	if err != nil || len(heard) < 100 {
		t.Fatalf("%d messages were heard (%v)", len(heard), err)
	}
	for number := uint64(1); len(frames) > 0; number++ {
		size, _ := mold.Fit(frames, 1)
		if live, ok := heard[number]; ok && live != string(frames[:size]) {
			t.Fatalf("message %d of the feed was %q, and is rebuilt as %q", number, live, frames[:size])
		}
		delete(heard, number)
		frames = frames[size:]
	}
	if len(heard) > 0 {
		t.Errorf("the journal lacks %d messages of the feed", len(heard))
	}
}

// checkScriptTrades runs the journal's script, and looks there for every fill that a witness was told.
func checkScriptTrades(t *testing.T, dir string, witnesses []*witness) {
	path := filepath.Join(dir, "day.txt")
	if err := os.WriteFile(path, []byte(mustPrint(t, "lastcall", "journal", dir)), 0o600); err != nil {
		t.Fatal(err)
	}
	sides, fills := map[string]int{}, 0
	trade := regexp.MustCompile(`"time":"([^"]+)","event":"trade".*"price":"([^"]+)","qty":(\d+)`)
	for _, match := range trade.FindAllStringSubmatch(mustPrint(t, "lastcall", "run", "--json", path), -1) {
		sides[strings.Join(match[1:], " ")] += 2
	}
	for _, w := range witnesses {
		for _, msg := range w.told {
			var r ouch.Reply
			if r.Decode(msg) == nil && r.Type == ouch.Executed {
				fill := fmt.Sprint(r.Time, book.Price(r.Price), r.Qty)
				if fills, sides[fill] = fills+1, sides[fill]-1; sides[fill] < 0 {
					t.Fatalf("the script does not give %s's fill %s", w.user, fill)
				}
			}
		}
	}
	if fills < 100 {
		t.Errorf("only %d fills", fills)
	}
}

func TestDamageInTheJournalIsNamed(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "server.toml")
	onFreePorts(t, "../../examples/server.toml", path)
	startServe(t, "--config", path, "--data", dir).terminate(t)
	if got := mustPrint(t, "lastcall", "journal", dir, "--verify"); !strings.HasPrefix(got, "journal verified") {
		t.Errorf("got %q", got)
	}
	refused := func(want string, args ...string) {
		t.Helper()
		var out bytes.Buffer
		if status := Run(&Env{t.Context(), nil, &out, &out}, args); status != exitBadInput || !strings.Contains(out.String(), want) {
			t.Errorf("%s ended with %d: %s", args, status, &out)
		}
	}
	refused("no feed of 2001-01-01", "journal", dir, "--itch", filepath.Join(dir, "day.itch"), "--day", "2001-01-01")
	refused("server.toml is left as it was", "journal", dir, "--itch", path, "--day", "2001-01-01")
	refused("no journal", "journal", t.TempDir())

	segment := filepath.Join(dir, server.JournalDir, "00000001.seg")
	refused("already an input", "journal", dir, "--itch", segment)
	content, err := os.ReadFile(segment)
	at := bytes.Index(content, []byte("ALICE"))
	if err != nil || at < 0 {
		t.Fatal("no record to damage:", err)
	}
	content[at]++
	if err := os.WriteFile(segment, content, 0o600); err != nil {
		t.Fatal(err)
	}
	refused("00000001.seg", "journal", dir)
	refused("00000001.seg", "serve", "--config", path, "--data", dir)
}
