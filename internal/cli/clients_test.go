package cli

import (
	"bytes"
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/cli/load"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

// clientOf starts a server, and returns a function that runs a client with its configuration and checks the outcome.
func clientOf(t *testing.T) (dir string, run func(command, stdin string, status int, patterns ...string) string) {
	c := testmarket.Config(t)
	listen := testmarket.Start(t, c).Listen()
	file := strings.NewReplacer(`ouch = "127.0.0.1:0"`, `ouch = "`+listen.OUCH+`"`, `admin = "127.0.0.1:0"`, `admin = "`+listen.Admin+`"`).Replace(testmarket.File)
	path := filepath.Join(c.Data, "server.toml")
	if err := os.WriteFile(path, []byte(`data = "."`+file), 0o600); err != nil {
		t.Fatal(err)
	}
	return c.Data, func(command, stdin string, status int, patterns ...string) string {
		t.Helper()
		var stdout, stderr bytes.Buffer
		got := Run(&Env{t.Context(), strings.NewReader(stdin), &stdout, &stderr}, append(strings.Fields(command), "--config", path))
		all := stdout.String() + stderr.String()
		if pattern := "(?s)" + strings.Join(patterns, ".*"); got != status || !regexp.MustCompile(pattern).MatchString(all) {
			t.Fatalf("lastcall %s: status %d, want %d and %s\n%s", command, got, status, pattern, all)
		}
		return stdout.String()
	}
}

func TestSend(t *testing.T) {
	_, run := clientOf(t)
	run("send", "symbol ABC\nbuy id=B1 qty=300 price=10.00\namend id=B1 price=10.01\namend id=B1 qty=400\nbuy id=B1 qty=100 price=9\n", 0,
		`accepted   B1  buy 300 ABC at 10.00\n`, `amended    B1  now buy 300 ABC at 10.01\n`, `now buy 400`, `rejected   B1 .*duplicate_id`, `lastcall: 1 command rejected`)
	run("send --user bob --json", "sell id=S1 sym=ABC qty=100 price=MKT\ncancel id=B1\nsell id=S2 sym=ABC qty=100 price=11 broker=7\n", 0,
		`"event":"trade","id":"S1","sym":"ABC","side":"sell","qty":100,"price":"10.01","open":0,"buy":null,"sell":"S1","active":"sell","kind":"continuous","public":true`,
		`"event":"rejected","id":"B1","reason":"unknown_order"`, `"id":"S2","reason":"wrong_firm"`)
	run("send", "cancel id=B1\nbuy id=B1 sym=ABC qty=100 price=9 tif=ioc\nbuy id=B1 sym=ABC qty=100 price=9\n", 0,
		`^\S+  cancelled  B1  300: the owner`, `accepted`, `cancelled  B1  100`, `accepted`)

	run("send", "cancel id=B1\nbuy id=B2 sym=ABC qty=many\ncancel id=B2\n", 2, `^\S+  cancelled  B1[^\n]*\nlastcall: standard input:2: `)
	run("send", "halt sym=ABC\n", 2, `standard input:1: .*lastcall admin`)
	run("send --password wrong", "", 1, `log in to .* as ALICE`)
	run("send --user EVE", "", 2, `give the password`)
	run("send --to nowhere", "", 2, `--to: "nowhere" is not an address`)
}

func TestSendDefaultsToTheOnlySymbol(t *testing.T) {
	_, run := clientOf(t)
	run("send", "buy id=B1 qty=100 price=9\nbuy id=B2 qty=200 price=9\n", 0, `B1  buy 100 ABC`, `B2  buy 200 ABC`)
	run("send", "symbol XYZ\nbuy id=B3 qty=100 price=9\n", 0, `B3 .*unknown_symbol`)
}

func TestSendWaitsForALinesTimeAndStays(t *testing.T) {
	_, run := clientOf(t)
	sent := func(command, line string) (at string) {
		return strings.Fields(run(command, line, 0, "accepted"))[0]
	}
	now, err := time.Parse(time.TimeOnly, sent("send", "buy id=B1 qty=100 price=9\n"))
	if err != nil {
		t.Fatal(err)
	}
	due := now.Add(300 * time.Millisecond).Format("15:04:05.000000")
	if at := sent("send --on-time --stay 10ms", due+" buy id=B2 qty=100 price=9\n"); at < due {
		t.Errorf("a line for %s was accepted at %s", due, at)
	}
}

func TestAdmin(t *testing.T) {
	_, run := clientOf(t)
	run("admin add-symbol XYZ --prev-close 0.45 --moc --market-maker 99", "", 0, "Done")
	run("admin eligible ABC no", "", 0)
	run("admin away ABC --bid 9.98", "", 0)
	run("admin stream-away", "away sym=XYZ ask=0.455\naway sym=NOPE\n", 2, `Quotes applied: 1`, `standard input:2: .*unknown_symbol`)
	run("admin halt XYZ", "", 0)
	run("send", "buy id=B1 sym=ABC qty=100 price=9\nbuy id=B2 sym=XYZ qty=500 price=0.40\n", 0)
	run("admin disable ALICE --keep-orders", "", 0)
	run("admin status", "", 0, `ABC +continuous +no +10.00 +- +9.00 +- +9.98 +- +1\n`, `XYZ +halted +yes +0.45 .* 0.455 +1\n`, `ALICE +7 +no +\w+ +2\n`)
	run("send", "buy id=B3 sym=ABC qty=100 price=9\n", 0, `user_disabled`)
	run("admin cancel-orders ALICE", "", 0, `Orders cancelled: 2`)
	run("admin enable ALICE", "", 0)
	run("send", "buy id=B3 sym=ABC qty=100 price=9\n", 0, `accepted`)
	run("admin disable ALICE --json", "", 0, `{"cancelled":1}`)
	run("admin resume XYZ", "", 0)
	run("admin resume XYZ", "", 1, `not_halted`)
	run("admin snapshot", "", 0, `snapshot is of record \d`)
	run("admin hand-over", "", 1, `no_cluster`)
	run("admin replace-node 2 127.0.0.1:9104", "", 1, `no_cluster`)
	run("admin status --token wrong", "", 1, `unauthorized`)
	run("admin away ABC --bid cheap", "", 2, `not a number`)
}

func TestLoad(t *testing.T) {
	dir, run := clientOf(t)
	log := filepath.Join(dir, "load.hlog")
	run("load --rate 2000 --duration 100ms --hdr "+log, "", 0, `offered/s`, `2,000`,
		`This host without the server`, `lost \d+\.\d+% of its time`, `requests were answered: 0 rejected`, `Connections: 2`)
	if content, err := os.ReadFile(log); err != nil || !bytes.Contains(content, []byte("Tag=rate-2000,")) {
		t.Errorf("%s, %v", content, err)
	}
	var result load.Result
	out := run("load --sweep --p99-max 1ns --rate 2000 --duration 50ms --connections 1 --symbol ABC=10.50 --json", "", 0)
	if err := json.Unmarshal([]byte(out), &result); err != nil || result.Connections != 1 || result.Knee != 0 || result.Limit == "" {
		t.Errorf("%s, %v", out, err)
	}
	run("load --connections 3", "", 2, `a user of its own`)
	run("load --rate 0", "", 2, `--rate must be`)
	run("load --symbol NOPE", "", 1, `unknown_symbol`)
}

func TestSendEchoesAnOnCloseOrderAsOneAndOffersOnlyWhatItTakes(t *testing.T) {
	_, run := clientOf(t)
	run("send", "buy id=M qty=100 type=moc\nsell id=L qty=100 type=loc price=10.05\namend id=M qty=200\nbuy id=K qty=100 price=MKT\n", 0,
		`M  buy 100 ABC MOC\n`, `L  sell 100 ABC at 10.05 LOC\n`, `M  now buy 200 ABC MOC\n`, `K  buy 100 ABC at MKT\n`)
	run("send --json", "amend id=M qty=300\n", 0, `"side":"buy","type":"moc","qty":300,"price":"MKT","open":300}`)
	run("send --json", "buy id=M2 qty=100 type=moc\n", 0, `"type":"moc","qty":100,"price":"MKT","open":100}`)
	run("send", "frobnicate\n", 2, `buy, sell, cancel, amend, cross\n$`)
}

func TestASecondReaderOfAFeedIsToldWhatToDo(t *testing.T) {
	first, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer first.Close()
	var told bytes.Buffer
	status := Run(&Env{Context: t.Context(), Stdout: &told, Stderr: &told}, []string{"watch", "udp://" + first.LocalAddr().String()})
	if status != exitBadInput || !regexp.MustCompile(`(?s)already reading the feed.*multicast.*to = "239`).Match(told.Bytes()) {
		t.Errorf("status %d:\n%s", status, &told)
	}
}

func TestAServerThatNobodyCanReachWarns(t *testing.T) {
	t.Parallel()
	for listen, warns := range map[string]bool{`admin = "127.0.0.1:0"`: true, `fix = "127.0.0.1:0"`: false} {
		path := filepath.Join(t.TempDir(), "server.toml")
		if err := os.WriteFile(path, []byte("data = \".\"\n[capacity]\norders = 1024\n[listen]\n"+listen), 0o600); err != nil {
			t.Fatal(err)
		}
		s := startServing(t, "serve", "--config", path)
		s.printed(t, `^  (data) `)
		s.terminate(t)
		if strings.Contains(s.log.String(), "nobody can send an order") != warns {
			t.Errorf("with %s the log is\n%s", listen, &s.log)
		}
	}
}
