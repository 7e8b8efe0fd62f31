package config

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

const typical = `venue = "cse"
durability = "sync"     # à Montréal

[clock]
start = "09:31:00"
speed = 1

[listen]
ouch = "127.0.0.1:9001"
fix = "127.0.0.1:9002"
rerequest = "127.0.0.1:9004"
snapshot = "127.0.0.1:9005"
admin = "127.0.0.1:9006"

[feed]
to = "127.0.0.1:9003"

[[symbol]]
name = "ABC"
prev_close = "10.00"
moc = true
market_maker = 99

[[user]]
name = "ALICE"
password = "hunter2"
broker = 7
cancel_on_disconnect = false

[cluster]
id = 1
peers = ["127.0.0.1:9101", "127.0.0.1:9102", "127.0.0.1:9103"]
secret_env = "TEST_SECRET"
`

func load(t *testing.T, content string, beside ...string) *Config {
	t.Helper()
	t.Setenv("TEST_SECRET", "hunter3")
	dir := t.TempDir()
	for files := append(beside, "server.toml", content); len(files) > 0; files = files[2:] {
		if err := os.WriteFile(filepath.Join(dir, files[0]), []byte(files[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	c, err := Load(filepath.Join(dir, "server.toml"))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equalTo(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestATypicalFileInEveryEncoding(t *testing.T) {
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			saved, err := e.NewEncoder().String(strings.ReplaceAll(typical, "\n", lineEnd))
			if err != nil {
				t.Fatal(err)
			}
			c := load(t, saved)
			equalTo(t, c.Venue, market.CSE())
			equalTo(t, c.Clock, Clock{Zone: c.Clock.Zone, Simulated: true, Start: 9*book.Hour + 31*book.Minute, Speed: 1})
			equalTo(t, c.Listen, Listen{"127.0.0.1:9001", "127.0.0.1:9002", "127.0.0.1:9004", "127.0.0.1:9005", "127.0.0.1:9006", ""})
			equalTo(t, c.Symbols, []Symbol{{Listing: market.Listing{Name: market.NameOf("ABC"), PrevClose: 10_0000, Eligible: true, MarketMaker: 99}}})
			u := c.Users[0]
			equalTo(t, []any{c.Durability, u.CompID, u.Broker, u.Password.Reveal(), c.Cluster.ID, c.Cluster.Secret.Reveal(), c.Admin.Token.IsSet()},
				[]any{Sync, "ALICE", book.Broker(7), "hunter2", 1, "hunter3", false})
		}
	}
}

func TestTheOtherKeys(t *testing.T) {
	c := load(t, `
venue = "TSX"
durability = "write"
data = "state"
rules = { trigger = 4.5, passive_pegs = false, imbalance_start = 15:45:00 }
calendar = { holidays = [2026-12-25, "2026-12-28"] }
early_close = [{ date = 2026-12-24 }]
clock = { start = 07:00:00, date = 2026-12-18, speed = 60, seed = 0, zone = "America/Vancouver" }
listen = { ouch = 9001, fix = ":9002", admin = "0.0.0.0:9006" }
admin = { token_file = "token.txt" }
limits = { max_order_qty = 5000, max_order_value = "$2500000.50" }
capacity = { orders = 1_000, ring_kib = 64 }
journal = { segment_mib = 2, snapshot_every = 10, keep_days = 30 }
partition = { name = "east", number = 2 }
thread = [{ stages = ["market"], cpu = 3, idle = "spin" }, { stages = ["release"] }]
symbol = [{ name = "A", prev_close = 0.455, gmf = 1000, participation = 40 }, { name = "B", partition = "west" }]
user = [{ name = "bob", password = "x", broker = 1, comp_id = "FIRM-1", max_order_qty = 100, max_message_rate = 50 }]
`, "token.txt", "\ufeffopen sesame\r\n")
	venue := market.TSX()
	venue.Trigger, venue.PassivePegs, venue.ImbalanceStart = 4_50, false, 15*book.Hour+45*book.Minute
	equalTo(t, c.Venue, venue)
	equalTo(t, []any{c.Durability, filepath.Base(c.Data), filepath.IsAbs(c.Data), c.Admin.Token.Reveal()}, []any{Write, "state", true, "open sesame"})
	equalTo(t, []any{c.Clock.Date, c.Clock.Speed, c.Clock.Seeded, c.Clock.Zone.String()}, []any{book.Date(2026_12_18), 60.0, true, "America/Vancouver"})
	equalTo(t, c.Listen, Listen{OUCH: "127.0.0.1:9001", FIX: "127.0.0.1:9002", Admin: "0.0.0.0:9006"})
	equalTo(t, []any{c.Capacity, c.Journal, c.Partition}, []any{Capacity{1000, 1024, 64 << 10}, Journal{2 << 20, 10, 30}, Partition{2, "east"}})
	equalTo(t, c.Threads, []Thread{{[]string{"market"}, 3, "spin"}, {[]string{"release"}, -1, ""}})
	equalTo(t, []any{c.Symbols[0].PrevClose, c.Symbols[1].Partition}, []any{book.Price(4550), "west"})
	equalTo(t, []any{c.Users[0].Name, c.Users[0].CompID, c.Users[0].Limits}, []any{"BOB", "FIRM-1", Limits{100, 2_500_000_5000, defaultLimits.OpenOrders, 50}})

	equalTo(t, []book.Date{c.Calendar.Next(2026_12_18), c.Calendar.Next(2026_12_23), c.Calendar.Next(2026_12_24)}, []book.Date{2026_12_21, 2026_12_24, 2026_12_29})
	equalTo(t, []book.Time{c.Calendar.Close(2026_12_23), c.Calendar.Close(2026_12_24)}, []book.Time{16 * book.Hour, 13 * book.Hour})
}

func TestErrorsNameTheLineAndTheCause(t *testing.T) {
	const user, symbol = "[[user]]\nname = 'A'\npassword = 'hunter2'\nbroker = 1\n", "[[symbol]]\nname = 'A'\nprev_close = 1\n"
	for content, want := range map[string]string{
		"\ndurabilty = 'sync'":                    `2: unknown key "durabilty"; did you mean "durability"?`,
		"\n[lisen]\nouch = 1":                     `2: unknown key "lisen"; did you mean "listen"?`,
		user + "[[user]]\nname='B'\npasword='x'":  `7: unknown key "pasword" in [user]; did you mean "password"?`,
		user + "venue = 'tsx'":                    `5: unknown key "venue" in [user]; it belongs at the top`,
		"[rules]\n\ntriger = 3":                   `3: unknown parameter "triger"; did you mean "trigger"?`,
		"[rules]\nfreeze_from = 15:00:00":         `1: the freeze must start`,
		"venue = 'tse'":                           `1: venue: unknown venue "tse"; did you mean "cse"?`,
		"venue = “cse”":                           `1: replace the curly quotes`,
		"venue =\u00a0'cse'":                      `1: replace the no-break spaces`,
		"[clock]\nseed = 'hunter2'":               `2: the seed must be a whole number`,
		"\n[listen\n":                             `expected '.' or ']'`,
		"[symbol]\nname = 'A'":                    `1: write each symbol under its own [[symbol]]`,
		symbol + symbol:                           `5: the symbol A is listed twice`,
		symbol + "[[symbol]]\nname = 'B'":         `4: this symbol needs the key prev_close`,
		symbol + "tick = 0.00001":                 `4: tick: "0.00001" is not a price`,
		symbol + "moc = 'maybe'":                  `4: moc: "maybe" is neither true nor false`,
		symbol + "participation = 41":             `4: participation: "41" is not a whole number from 0 to 40`,
		symbol + "partition = 'west'":             `4: the symbol names a partition`,
		user + strings.ToLower(user):              `6: there are two users named A`,
		user + "password_env = 'X'":               `5: give only one of password, password_env and password_file`,
		user + "max_order_value = '1e999999999'":  `5: max_order_value: "1e999999999" is not an amount`,
		"[[user]]\nname = 'SEVENTH'\nbroker = 1":  `2: name: "SEVENTH" is not 1 to 6`,
		"[[user]]\nname = 'A'\nbroker = 1":        `1: this user needs a password`,
		"[[user]]\npassword = hunter2":            `2: this is not valid TOML`,
		strings.Replace(user, "2", "2-2026", 1):   `3: a SoupBinTCP login holds a password of 1 to 10`,
		"[admin]\ntoken_env = 'NO_SUCH_VARIABLE'": `2: token_env: the environment variable "NO_SUCH_VARIABLE" is not set`,
		"[listen]\nouch = 'localhost'":            `2: ouch: "localhost" is not an address`,
		"[listen]\nouch = 1\nfix = ':1'":          `3: ouch and fix cannot both listen on 127.0.0.1:1`,
		"[clock]\nspeed = 2":                      `1: speed and date are for a test market`,
		"[clock]\nstart = 09:00:00\nspeed = nan":  `3: speed: "NaN" is not a number`,
		"[[early_close]]\ndate = 2026-12-19":      `2: 2026-12-19 is not a trading day`,
		"[cluster]\nid = 1\npeers = [1, 2]":       `3: a cluster has three or five peers, not 2`,
		"[cluster]\nid = 1\npeers = [1, 2, 3]":    `1: the cluster needs a secret`,
		"x = " + strings.Repeat("[", 1e6):         `1: tables or lists are nested too deeply`,

		"[cluster]\nid = 4\npeers = [1, 2, 3]\nsecret = 'hunter2'":                `2: id: "4" is not a whole number from 1 to 3`,
		"[calendar]\nweekend = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat']": `2: the weekend leaves no day to trade`,
	} {
		_, err := Parse("server.toml", []byte(content))
		if err == nil || !strings.HasPrefix(err.Error(), "server.toml:") || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%.80q\n got %v\nwant %s", content, err, want)
		}
	}
}

func TestAnEndlessFileIsRefused(t *testing.T) {
	if _, err := ReadSecret("/dev/zero"); err == nil || !strings.Contains(err.Error(), "larger than the limit") {
		t.Errorf("got %v", err)
	}
}

func TestASecretNeverPrints(t *testing.T) {
	c := load(t, typical)
	hidden := struct{ user User }{c.Users[0]}
	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
		fmt.Fprintf(&out, strings.Repeat(verb, 3), c.Users, *c.Cluster, hidden)
	}
	json.NewEncoder(&out).Encode(c.Users)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "cluster", c.Cluster)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "secret", c.Cluster.Secret)
	if printed := out.String(); strings.Contains(printed, "hunter") || strings.Contains(printed, "68756e746572") || !strings.Contains(printed, mask) {
		t.Error(printed)
	}
}

func TestMatching(t *testing.T) {
	s := NewSecret("Tulip")
	equalTo(t, []bool{s.Matches("Tulip"), s.Matches("tulip"), s.MatchesFold("tulip"), s.MatchesFold("tulips"), Secret{}.Matches(""), Secret{}.MatchesFold("")},
		[]bool{true, false, true, false, false, false})
}

func FuzzParse(f *testing.F) {
	f.Add(typical)
	f.Add("rules={trigger=1}\nearly_close=[{date=2026-12-24,close=13:00:00}]\nthread=[{stages=[1]}]\nlimits={max_order_value=1.5}")
	f.Fuzz(func(t *testing.T, content string) {
		if strings.Contains(content, "_file") {
			t.Skip("it would read the host's files")
		}
		if _, err := Parse("f", []byte(content)); err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}
