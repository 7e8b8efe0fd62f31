package localcluster_test

import (
	"archive/tar"
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

var record = flag.Bool("record", false, "write the recordings that testdata lacks")

// TestRecordRelease is how the recordings were made, and the pattern for those of a later release.
func TestRecordRelease(t *testing.T) {
	if !*record {
		t.Skip("it needs -record")
	}
	for _, r := range recordings {
		t.Run(r.name, func(t *testing.T) {
			if _, err := os.Stat(r.archive()); err == nil {
				t.Skip("a recording is never replaced")
			}
			t.Parallel()
			program := "lastcall"
			if !r.ofSecondRelease() {
				program = testenv.Release(t, testenv.FirstRelease)
			}
			recorder := recorder{stored: stored{t, r, t.TempDir(), program}, random: rand.New(rand.NewPCG(1, uint64(r.nodes)))}
			recorder.record()
		})
	}
}

type recorder struct {
	stored
	random *rand.Rand
	orders map[string][]string // the ids that each user has sent today
	fix    fixDay
}

const minute = 60 * book.Second

func (r *recorder) record() {
	check(r, os.Mkdir(filepath.Join(r.dir, "told"), 0o700))
	keep := func(name string, data []byte) {
		check(r, os.WriteFile(filepath.Join(r.dir, "told", name), data, 0o600))
	}

	c := r.tradeDay()
	check(r, c.Stop())
	c = r.serve("00:00:01", 5000)
	testmarket.Await(r, "the next day", func() bool { return r.status(c).Date == recordedDays[1] })
	check(r, c.Stop())
	c = r.tradeDay()

	for _, user := range ouchUsers {
		session, err := soup.Dial(r.Context(), c.Nodes[0].Config.Listen.OUCH, soup.Login{User: user, Password: recordedPassword})
		check(r, err)
		session.Close()
		keep(user+".ouch", replayedReplies(r.T, c.Nodes[0], user, func(messages, _ int) bool { return uint64(messages+1) == session.Next() }))
	}
	reports, err := json.Marshal(r.fix)
	check(r, err)
	keep(fixUser+".json", reports)
	time.Sleep(time.Second) // A quiet node saves its commit index.
	for _, day := range recordedDays {
		keep(day+".itch", r.rebuiltFeed(1, day))
	}
	keep("run.itch", r.rerunFeed(1))
	r.expectServed(c)
	c.Kill()

	for _, pattern := range []string{"*.toml", "*.log"} {
		for _, path := range r.glob(pattern) {
			check(r, os.Remove(path))
		}
	}
	check(r, os.WriteFile(r.archive(), r.pack(), 0o644))
}

// pack compresses the archive as a whole, since the nodes' files are much alike.
func (r *recorder) pack() []byte {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	check(r, w.AddFS(os.DirFS(r.dir)))
	check(r, w.Close())
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBestCompression))
	check(r, err)
	return encoder.EncodeAll(archive.Bytes(), nil)
}

func (r *recorder) status(c *localcluster.Cluster) admin.Status {
	status, err := c.Nodes[0].Admin().Status(r.Context())
	check(r, err)
	return status
}

// tradeDay restarts the nodes at the opening and near the close, and leaves them running in the closing price session.
func (r *recorder) tradeDay() *localcluster.Cluster {
	r.orders, r.fix = map[string][]string{}, fixDay{Next: 1}
	c := r.serve("09:26", 60)
	r.trade(c, 9*book.Hour+29*minute, 9*book.Hour+32*minute, 120)
	check(r, c.Stop())

	c = r.serve("15:41", 100)
	r.trade(c, 15*book.Hour+46*minute, 15*book.Hour+53*minute, 100)
	if r.ofSecondRelease() {
		r.correct(c, 0)
	}
	for _, n := range c.Nodes {
		_, err := n.Admin().Do(r.Context(), &admin.Snapshot{})
		check(r, err)
	}
	for _, command := range []admin.Command{
		&admin.Halt{Symbol: "MNO"}, &admin.Away{Symbol: "ABC", Bid: "9.95", Ask: "10.05"}, &admin.Resume{Symbol: "MNO"},
	} {
		_, err := c.Nodes[0].Admin().Do(r.Context(), command)
		check(r, err)
	}
	if r.ofSecondRelease() {
		r.correct(c, 1)
	}
	r.trade(c, 15*book.Hour+54*minute, 16*book.Hour, 80)
	r.trade(c, 16*book.Hour+minute, 16*book.Hour+9*minute, 15)
	r.trade(c, 16*book.Hour+15*minute, 16*book.Hour+17*minute, 30)
	return c
}

// correct has the operator break a trade of each protocol, cancel an order, and list, change and delist symbols.
// Round 0 comes before the day's snapshot and round 1 after it, so that both the snapshot and the journal hold them.
func (r *recorder) correct(c *localcluster.Cluster, round int) {
	symbol := fmt.Sprint("NEW", round, r.status(c).Date[len("2026-12-"):])
	do := func(command admin.Command) {
		_, err := c.Nodes[0].Admin().Do(r.Context(), command)
		check(r, err)
	}
	do(&admin.AddSymbol{Symbol: symbol, PrevClose: "5.00"})
	r.send(c, "BOB", fmt.Sprintf("sell id=S%[1]s sym=%[1]s qty=100 price=5.00\n", symbol))
	r.send(c, "ALICE", fmt.Sprintf("buy id=B%[1]s sym=%[1]s qty=300 price=5.00\n", symbol))
	fills := ouchFills(r.T, r.allReplies(c, "ALICE"))
	last := fills[len(fills)-1]
	do(&admin.BreakTrade{Match: admin.Term(fmt.Sprint(last.Match)), Why: "a wrong price"})
	do(&admin.CancelErroneous{User: "ALICE", Order: fmt.Sprint(last.Ref), Why: "a wrong size"})
	do(&admin.Relist{Symbol: "GHI", Lot: "50", Why: "a smaller lot"})
	do(&admin.Delist{Symbol: symbol, Why: "a takeover"})

	const execID, execTransType, lastShares = 17, 20, 32
	for _, report := range r.fix.Reports {
		if shares := report[lastShares]; shares != "" && shares != "0" && report[execTransType] == "0" {
			// A trade that has been broken already, from either side, is refused.
			if _, err := c.Nodes[0].Admin().Do(r.Context(), &admin.BreakTrade{Match: admin.Term(report[execID]), Reason: "consent"}); err == nil {
				return
			}
		}
	}
	r.Fatal("no fill over FIX could be broken")
}

// trade sends so many lines for each OUCH user between two times, and a few orders over FIX.
func (r *recorder) trade(c *localcluster.Cluster, from, to book.Time, lines int) {
	client := testmarket.DialFIX(r, c.Nodes[0].Config.Listen.FIX, fixUser)
	if client.Next = r.fix.Next; client.Next == 1 {
		client.Logon(recordedPassword, "141=Y")
	} else {
		client.Logon(recordedPassword)
	}
	for i, terms := range []string{"40=2|44=10.02", "40=2|44=9.98", "40=5", "40=B|44=9.97", "40=2|44=9.99|111=100", "40=2|44=10.00|59=1"} {
		client.Send("35=D|11=F%d|21=1|55=%s|54=%d|38=300|%s", client.Next, []string{"ABC", "DEF"}[i/2%2], 1+i%2, terms)
	}
	if r.ofSecondRelease() {
		lines /= 5 // Its rules are pinned by the reference's tests, so the recording can be small.
	}
	const linesAtOnce = 5
	for sent := 0; sent < lines; sent += linesAtOnce {
		at := from + (to-from)*book.Time(sent)/book.Time(lines)
		testmarket.Await(r, "the clock", func() bool { return r.status(c).Time >= at.String() })
		for _, user := range ouchUsers {
			var script []byte
			for range linesAtOnce {
				script = fmt.Appendln(script, r.line(user, at, r.status(c).Symbols[0].LastSale))
			}
			r.run(script, "send", "--config", c.Nodes[0].ConfigPath, "--user", user)
		}
	}
	client.Send("35=5")
	for {
		m, err := client.Receive()
		check(r, err)
		if m[35] == "5" {
			break
		}
		if m[35] == "8" {
			r.fix.Reports = append(r.fix.Reports, m)
		}
	}
	r.fix.Next = client.Next
	client.Close()
}

// line draws a command. Prices lie within a few ticks, so that all kinds of order meet each other.
func (r *recorder) line(user string, at book.Time, lastSaleOfABC string) string {
	pick := func(choices ...string) string { return choices[r.random.IntN(len(choices))] }
	price := func() book.Price { return 10*book.Dollar + book.Price(r.random.IntN(9)-4)*book.Dollar/100 }
	qty := pick("100", "100", "200", "300", "500", "1000", "250", "60")
	if sent := r.orders[user]; len(sent) > 0 && r.random.IntN(6) == 0 {
		id := pick(sent[max(0, len(sent)-20):]...)
		return pick("cancel id="+id, "amend id="+id+" qty="+qty, fmt.Sprint("amend id=", id, " price=", price()))
	}
	id, symbol, side := fmt.Sprint(user[:1], len(r.orders[user])), pick("ABC", "ABC", "DEF", "DEF", "GHI", "MNO"), pick("buy", "sell")
	r.orders[user] = append(r.orders[user], id)
	limit := fmt.Sprint("price=", price())
	switch {
	case len(r.orders[user])%100 == 10: // Only these trade in JKL, whose close they push into an extension.
		return fmt.Sprintf("%s id=%s sym=JKL qty=500 %s", map[string]string{"ALICE": "buy", "BOB": "sell"}[user], id,
			map[string]string{"ALICE": "type=moc", "BOB": "price=12.50"}[user])
	case at > 16*book.Hour && at < 16*book.Hour+10*minute:
		return fmt.Sprintf("%s id=%s sym=%s qty=100 type=loc price=%s", side, id, pick("JKL", "JKL", symbol), pick("10.00", "10.50"))
	case at >= 16*book.Hour+15*minute:
		return fmt.Sprintf("%s id=%s sym=ABC qty=%s price=%s", side, id, qty, lastSaleOfABC)
	case r.random.IntN(40) == 0:
		return fmt.Sprintf("cross id=%s sym=%s qty=500 %s", id, symbol, limit)
	}
	terms := pick(limit, limit, limit, limit+" anon=yes", limit+" show=100", limit+" show=100", limit+" show=0", limit+" tif=ioc",
		limit+" tif=gtc", limit+" tif=fok", limit+" post_only=yes", limit+" show=0 min_qty=200", limit+" peg=mid", "price=MKT",
		fmt.Sprint(limit, " stop=", price()), limit+" stp="+pick("newest", "oldest", "decrement", "suppress")+" stp_key=K",
		limit+" stp=suppress stp_key=K", "type=moc", "type=moc", limit+" type=loc", limit+" type=loc")
	return fmt.Sprintf("%s id=%s sym=%s qty=%s %s", side, id, symbol, qty, terms)
}
