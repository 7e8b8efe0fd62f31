package interop

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

// exchange is a cluster of three processes, whose clock the test moves on at each restart.
type exchange struct {
	*testing.T
	*localcluster.Cluster
	clock string
}

func clockAt(start string, speed float64) string {
	return fmt.Sprintf("date = 2026-12-18\nstart = %q\nspeed = %f", start, speed)
}

func startExchange(t *testing.T, clock string, traders []*trader) *exchange {
	settings := "election = \"1s\"\n[capacity]\norders = 4096\n"
	for _, c := range traders {
		settings += c.user()
	}
	c, err := localcluster.Start(t.Context(), localcluster.Options{Program: "lastcall", Dir: t.TempDir(), Nodes: 3, Clock: clock, Settings: settings})
	check(t, err)
	t.Cleanup(func() {
		c.Kill()
		for _, n := range c.Nodes {
			if log, _ := os.ReadFile(n.Log); t.Failed() {
				t.Logf("%s:\n%s", n.Log, log)
			}
		}
	})
	return &exchange{t, c, clock}
}

func (x *exchange) leader() *localcluster.Node {
	x.Helper()
	n, err := x.Settle(x.Context())
	check(x.T, err)
	return n
}

// startAgain starts the nodes, which must all be down, with another clock.
func (x *exchange) startAgain(clock string) {
	x.Helper()
	for _, n := range x.Nodes {
		text, err := os.ReadFile(n.ConfigPath)
		check(x.T, err)
		check(x.T, os.WriteFile(n.ConfigPath, []byte(strings.Replace(string(text), x.clock, clock, 1)), 0o600))
		check(x.T, n.Start())
	}
	x.clock = clock
	x.leader()
}

// leadFromNothing empties a node's directory, and makes it the leader once the others have brought it back.
func (x *exchange) leadFromNothing(n *localcluster.Node) {
	x.Helper()
	n.Kill()
	check(x.T, os.RemoveAll(n.Config.Data))
	check(x.T, n.Start())
	testmarket.Await(x.T, "the hand-over", func() bool {
		leader := x.leader()
		if leader != n {
			leader.Admin().Do(x.Context(), &admin.HandOver{Node: n.Config.Cluster.ID}) // It is tried again if it fails.
		}
		return leader == n
	})
}

// journaledFills returns each broker's fills in order, as a run of the journal gives them.
func (x *exchange) journaledFills(n *localcluster.Node) map[int][]string {
	script, commands := filepath.Join(x.TempDir(), "journal.txt"), output(x.T, "lastcall", "journal", n.Config.Data)
	check(x.T, os.WriteFile(script, []byte(commands), 0o600))
	brokers := map[string]int{} // by order id
	for _, order := range regexp.MustCompile(` id=(\S+) .*broker=(\d+)`).FindAllStringSubmatch(commands, -1) {
		brokers[order[1]], _ = strconv.Atoi(order[2])
	}
	fills := map[int][]string{}
	for line := range strings.Lines(output(x.T, "lastcall", "run", script, "--json")) {
		var e struct {
			Event, Buy, Sell, Price string
			Qty                     int
		}
		check(x.T, json.Unmarshal([]byte(line), &e))
		if e.Event == "trade" {
			buyer, seller := brokers[e.Buy], brokers[e.Sell]
			fills[buyer] = append(fills[buyer], fmt.Sprintf("54=1|32=%d|31=%s", e.Qty, e.Price))
			fills[seller] = append(fills[seller], fmt.Sprintf("54=2|32=%d|31=%s", e.Qty, e.Price))
		}
	}
	return fills
}

// pair is a buyer and a seller, so that no broker trades with itself.
type pair struct{ buyer, seller *trader }

// trade sends orders that cross at several prices and sizes, and does not wait for their answers.
func (p pair) trade(name string, orders int) {
	for i := range orders {
		p.seller.order(fmt.Sprint(name, i), fmt.Sprintf("54=2|40=2|38=%d|44=10.0%d", 100*(1+i%3), i%4))
		p.buyer.order(fmt.Sprint(name, i), fmt.Sprintf("54=1|40=2|38=%d|44=10.03", 100*(1+i%3)))
	}
}

func (p pair) awaitAnswers() {
	for _, c := range []*trader{p.buyer, p.seller} {
		c.await("150=0|11=" + c.sent[len(c.sent)-1])
	}
}

// tryEveryAnswer has each kind of message sent to a trader, whose engine must pass it.
func tryEveryAnswer(c *trader) {
	c.order("R1", "54=1|40=2|38=300|44=9|111=100|1=FUND|50=DESK|115=CLIENT|59=6|126=20261218-20:30:00")
	c.order("STOP", "54=1|40=2|38=100|44=11|99=11|110=0|63=2")
	c.tell("35=G|11=R2|41=R1|21=1|55=ABC|54=1|40=2|38=400|44=9.01")
	c.tell("35=H|11=R2|55=ABC|54=1")
	c.tell("35=F|11=R3|41=R2|55=ABC|54=1")
	c.tell("35=F|11=R4|41=R2|55=ABC|54=1")
	c.tell("35=F|11=R3|41=STOP|55=ABC|54=1")
	c.tell("35=D|11=NO1|21=1|55=ABC|54=1|40=7|38=100|44=9|59=5")
	c.tell("35=D|11=NO2|21=1|55=ABC|54=1|40=2|38=100|44=9.001")
	c.tell("35=H|11=NO3|55=ABC|54=1")
	c.tell("35=R|131=QUOTE")
	for _, answer := range []string{
		"11=R1|150=0|57=DESK|128=CLIENT", "11=STOP|40=4|99=11.00", "11=R2|150=5", "11=R2|17=0", "11=R3|150=4", "35=9|11=R4", "35=9|11=R3",
		"11=NO1|150=8", "11=NO2|58=off_tick*", "11=NO3|103=5", "35=j",
	} {
		c.await(answer)
	}
}

func TestQuickFIXTradesADayAndEndsWithTheFillsOfTheJournal(t *testing.T) {
	if testing.Short() {
		t.Skip("it compiles C++")
	}
	t.Parallel()
	program := compileTrader(t)
	stock := pair{&trader{name: "STOCK2", version: "FIX.4.2", broker: 21, strict: true}, &trader{name: "STOCK4", version: "FIX.4.4", broker: 22, strict: true}}
	full := pair{&trader{name: "FULL4", version: "FIX.4.4", broker: 23}, &trader{name: "FULL2", version: "FIX.4.2", broker: 24}}
	pairs, traders := []pair{stock, full}, []*trader{stock.buyer, stock.seller, full.buyer, full.seller}
	all := append(slices.Clone(traders),
		&trader{name: "COPY1", version: "FIX.4.4", broker: 21, dropCopy: true, strict: true},
		&trader{name: "COPY2", version: "FIX.4.2", broker: 22, dropCopy: true, strict: true, resets: true},
		&trader{name: "COPY3", version: "FIX.4.2", broker: 23, dropCopy: true},
		&trader{name: "COPY4", version: "FIX.4.4", broker: 24, dropCopy: true})
	x := startExchange(t, clockAt("08:00:00", 1), all)
	for _, c := range all {
		c.start(t, program, x.Addresses(func(l config.Listen) string { return l.FIX }))
	}

	t.Log("the pre-open")
	for _, p := range pairs {
		p.buyer.order("OPEN", "54=1|40=2|38=500|44=10|59=2")
		p.seller.order("OPEN", "54=2|40=1|38=100|59=2")
		p.buyer.order("GTC", "54=1|40=2|38=100|44=9.50|59=1")
		p.buyer.order("CLOSE", "54=1|40=1|38=700|59=7")
		p.seller.order("CLOSE", "54=2|40=5|38=700")
	}
	for _, p := range pairs {
		p.awaitAnswers()
	}

	t.Log("a restart, over the opening call")
	check(t, x.Stop())
	x.startAgain(clockAt("10:00:00", 1))
	for _, p := range pairs {
		p.seller.await("11=OPEN|39=2")
		p.buyer.await("11=OPEN|150=4|58=opening_over*")
	}
	for _, c := range traders {
		tryEveryAnswer(c)
	}

	t.Log("the leader is killed with orders in flight")
	old := x.leader()
	for _, p := range pairs {
		p.trade("BEFORE", 100)
	}
	stock.buyer.await("11=BEFORE0")
	old.Kill()
	for _, p := range pairs {
		p.trade("AFTER", 20)
	}
	for _, p := range pairs {
		p.awaitAnswers()
	}
	check(t, old.Start())
	x.leader()

	t.Log("all nodes are killed; the close and midnight pass while one of each version is away")
	for _, c := range []*trader{stock.buyer, full.buyer} {
		c.tell("logout")
		c.awaitLoggedOn(false)
	}
	x.Kill()
	x.startAgain(clockAt("23:59:54", 0.001))
	check(t, x.Stop())
	x.startAgain(clockAt("10:00:00", 1)) // It goes on from where the journal left off, and starts the next day at 10:00.
	testmarket.Await(t, "the next day", func() bool {
		status, err := x.Nodes[0].Admin().Status(t.Context())
		return err == nil && status.Date == "2026-12-21"
	})

	t.Log("a node that has lost its disk leads")
	x.leadFromNothing(x.Nodes[0])
	for _, p := range pairs {
		p.buyer.tell("logon")
		p.seller.order("MORNING", "54=2|40=2|38=100|44=9.50")
	}
	for _, p := range pairs {
		p.buyer.await("11=CLOSE|39=2|14=700")
		p.buyer.await("11=GTC|39=2|37=" + p.buyer.await("11=GTC|150=0")[37])
		p.seller.await("11=MORNING|39=2")
	}

	x.leader()
	want := x.journaledFills(x.Nodes[1])
	for _, c := range all {
		testmarket.Await(t, "the fills of "+c.name, func() bool { return len(c.fills()) >= len(want[c.broker]) })
		if diff := cmp.Diff(want[c.broker], c.fills()); diff != "" || len(c.fills()) < 100 {
			t.Errorf("%s has %d fills, and beside the journal's:\n%s", c.name, len(c.fills()), diff)
		}
		for _, id := range c.sent {
			if accepted := c.received("150=0|11=" + id); len(accepted) != 1 {
				t.Errorf("%s had %s accepted %d times", c.name, id, len(accepted))
			}
		}
	}

	t.Log("the operator breaks a trade of each pair")
	for _, p := range pairs {
		fill := p.seller.await("11=MORNING|39=2")
		_, err := x.leader().Admin().Do(t.Context(), &admin.BreakTrade{Match: admin.Term(fill[17])})
		check(t, err)
		p.seller.await("11=MORNING|39=4|14=0|19=" + fill[17])
	}
	for _, c := range all {
		c.await("58=trade_broken: erroneous|32=100|31=9.50")
	}
}
