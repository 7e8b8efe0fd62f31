package fix_test

import (
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func logonAnew(t *testing.T, m *testmarket.Market, name string, more ...string) *testmarket.FIXClient {
	t.Helper()
	return testmarket.DialFIX(t, m.Listen().FIX, name).Logon(passwords[name], append(more, "141=Y")...)
}

// expectNoMore holds that the client has been sent all that it is owed.
func expectNoMore(c *testmarket.FIXClient) {
	c.Send("35=1|112=NO MORE")
	c.Expect("35=0|112=NO MORE")
}

// overOUCH enters an order for a user, and waits until it is accepted.
func overOUCH(t *testing.T, m *testmarket.Market, name string, build func(ouch.Ref) ouch.Request) {
	t.Helper()
	link, err := soup.Dial(t.Context(), m.Listen().OUCH, soup.Login{User: name, Password: passwords[name]})
	check(t, err)
	defer link.Close()
	ask := func(r ouch.Request) (reply ouch.Reply) {
		check(t, link.Send(r.Append(nil)))
		answer, err := link.Receive()
		check(t, err)
		check(t, reply.Decode(answer))
		return reply
	}
	if reply := ask(build(ask(ouch.Request{Type: ouch.AccountQuery}).Ref)); reply.Type != ouch.Accepted {
		t.Fatalf("the order was answered by %+v", reply)
	}
}

func bobSells(t *testing.T, m *testmarket.Market, qty book.Qty, price book.Price) {
	t.Helper()
	overOUCH(t, m, "BOB", func(ref ouch.Ref) ouch.Request {
		return ouch.NewOrder(ref, market.NameOf("ABC"), book.Order{Side: book.Sell, Qty: qty, Price: price})
	})
}

// leaveAMOC leaves a day on which ALICE had a fill, and logged out with a MOC order that the close will fill.
func leaveAMOC(t *testing.T, c *config.Config) (next int) {
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	bobSells(t, m, 200, 10*book.Dollar)
	alice.Send(buy + "11=OLD|38=100|44=10")
	alice.Send("35=D|11=MOC|55=ABC|54=1|40=5|38=100")
	logout(alice.Skip(3))
	m.Stop()
	return alice.Next
}

func TestAFillAtTheCloseArrivesTheNextDayHoweverTheClientLogsOn(t *testing.T) {
	const logon, fill = " 35=A|98=0|108=30|554=tulip-1", "11=MOC|150=2|9712=close|60=20261218-21:00:00.000|97="
	for name, dialogue := range map[string]string{
		"carrying on": "> 5" + logon + `
			< 35=A|34=6
			< 34=7|` + fill + `
			> 6 35=2|7=3|16=0
			< 34=3|43=Y|11=OLD|150=2
			< 34=4|11=MOC|150=0
			< 35=4|34=5|36=7
			< 34=7|43=Y|` + fill,
		"with a reset": "> 1" + logon + `|141=Y
			< 35=A|34=1
			< 34=2|` + fill + `
			> 2 35=H|11=OLD
			< 34=3|20=3|39=2|14=100`,
		"from 1": "> 1" + logon + `
			< 35=A|34=1
			< 34=2|` + fill,
		"from 1, with two Logons lost": "> 3" + logon + `
			< 35=A|34=1
			< 34=2|` + fill + `
			< 35=2|7=1`,
		"from 1, with more Logons lost than it sent yesterday": "> 9" + logon + `
			< 35=A|34=6
			< 34=7
			< 35=2|7=5
			> 10 35=2|7=1|16=0
			< 35=4|34=1|36=7
			< 34=7|` + fill,
		"carrying on at midnight, and from 1 in the morning": "> 5" + logon + `
			< 35=A|34=6
			< 34=7
			reconnect
			> 1` + logon + `
			< 35=A|34=1
			< 34=2|11=MOC|150=2|97=Y`,
		"asking for all of yesterday": "> 1" + logon + `|141=Y|9720=20261218
			< 35=A|34=1
			< 11=OLD|150=0|97=Y
			< 11=OLD|150=2|97=Y
			< 11=MOC|150=0|97=Y
			< ` + fill,
	} {
		t.Run(name, func(t *testing.T) {
			c := fixConfig(t)
			leaveAMOC(t, c)
			m := testmarket.StartNextDay(t, c)
			for part := range strings.SplitSeq(dialogue, "reconnect") {
				alice := testmarket.DialFIX(t, m.Listen().FIX, "ALICE")
				play(alice, part)
				alice.Close()
			}
		})
	}
}

func TestReportsWaitForAsManyDaysAsItTakes(t *testing.T) {
	c := fixConfig(t)
	leaveAMOC(t, c)
	for range 4 {
		testmarket.StartNextDay(t, c).Stop()
	}
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	alice.Expect("11=MOC|150=2")
	logout(alice)
	m.Stop()

	// Once she has had them and starts a later day from 1, the old day goes.
	first := filepath.Join(c.Data, "streams", "20261218", "port-1.bin")
	_, err := os.Stat(first)
	check(t, err)
	for range 4 {
		m = testmarket.StartNextDay(t, c)
		logout(logon(t, m, "ALICE", 1))
		m.Stop()
	}
	if _, err := os.Stat(first); err == nil {
		t.Error("a day that nobody needs is still kept")
	}
}

func TestMidnightLogsAClientOutAndItCarriesOn(t *testing.T) {
	c := fixConfig(t)
	for left := 500 * time.Millisecond; ; left *= 4 { // On a busy machine the Logon may come too late.
		m := testmarket.StartBeforeMidnight(t, c, left)
		alice := logonAnew(t, m, "ALICE")
		if strings.Count(m.Log(), "taking orders") == 1 && !strings.Contains(m.Log(), "snapshot") {
			alice.Expect("35=5|34=2|58=the trading day is over")
			alice.Send("35=5")
			alice.ExpectEnd()
			m.AwaitNextDay(t)
			play(testmarket.DialFIX(t, m.Listen().FIX, "ALICE"), "> 3 35=A|98=0|108=30|554=tulip-1\n< 35=A|34=3")
			return
		}
		m.Stop()
	}
}

func TestAnOrderKeepsItsNameAndAveragePriceOvernight(t *testing.T) {
	c := fixConfig(t)
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	alice.Send("35=D|50=DESK|55=ABC|54=1|40=2|11=B1|38=300|44=9|59=1|1=FUND|6761=Y")
	orderID := "|37=" + alice.Expect("150=0")[37]
	bobSells(t, m, 100, 9*book.Dollar)
	alice.Send("35=G|11=B2|41=B1|44=9.30")
	alice.Send(buy + "11=DAY|38=100|44=8")
	logout(alice.Skip(3))
	m.Stop()
	testmarket.StartNextDay(t, c).Stop()

	m = testmarket.StartNextDay(t, c)
	alice = logon(t, m, "ALICE", 1)
	alice.Expect("11=DAY|150=C")
	for range 2 {
		alice.Expect("150=D|378=1|39=1|11=B2|1=FUND|57=DESK|59=1|38=300|151=200|14=100|6=9|44=9.30" + orderID)
	}
	bobSells(t, m, 100, 9*book.Dollar)
	alice.Expect("150=1|14=200|6=9.15" + orderID)
	alice.Send("35=G|11=B3|41=B2|38=400|6761=N")
	alice.Expect("35=9|58=replace_changes_terms*" + orderID)
	alice.Send(buy + "11=NEW|38=100|44=8")
	if "|37="+alice.Expect("150=0")[37] == orderID {
		t.Error("today's order has the OrderID of an earlier one")
	}
}

func TestAResetSendsAgainWhatTheClientHasNotConfirmed(t *testing.T) {
	m := testmarket.Start(t, fixConfig(t))
	alice := logon(t, m, "ALICE", 1)
	alice.Send(buy + "11=A|38=100|44=9")
	alice.Send(buy + "11=REFUSED|38=100|44=9|65=WT")
	first := alice.Expect("150=0|97=")
	alice.Close()

	alice = logonAnew(t, m, "ALICE")
	alice.Expect("34=2|97=Y|17=" + first[17])
	alice.Expect("34=3|97=Y|11=REFUSED|150=8")
	alice.Send("35=5|58=something is wrong")
	alice.Expect("35=5")

	alice = testmarket.DialFIX(t, m.Listen().FIX, "ALICE")
	alice.Send("35=A|98=0|108=1|141=Y|554=" + passwords["ALICE"])
	alice.Expect("35=A")
	alice.Skip(2)
	for asked := false; !asked; {
		got := alice.Expect("56=ALICE")
		asked = got[35] == "1"
		alice.Send("35=0" + tag(asked, 112, got[112]))
	}
	alice.Send(buy + "11=B|38=100|44=9")
	for alice.Expect("56=ALICE")[11] != "B" {
	}
	alice.Close()

	alice = logonAnew(t, m, "ALICE")
	alice.Expect("34=2|97=Y|11=B")
	logout(alice)
	expectNoMore(logonAnew(t, m, "ALICE"))
}

func TestAJournalThatLostItsEndLosesNoLaterFill(t *testing.T) {
	c := fixConfig(t)
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	alice.Send(buy + "11=A|38=500|44=10")
	logout(alice.Skip(1))
	m.Stop()
	journal, earlier := filepath.Join(c.Data, "journal"), filepath.Join(t.TempDir(), "journal")
	check(t, os.CopyFS(earlier, os.DirFS(journal)))

	m = testmarket.Start(t, c)
	alice = logon(t, m, "ALICE", alice.Next)
	bobSells(t, m, 100, 10*book.Dollar)
	lost := alice.Expect("150=1|32=100")
	logout(alice)
	m.Stop()
	check(t, os.RemoveAll(journal))
	check(t, os.Rename(earlier, journal))

	m = testmarket.Start(t, c)
	bobSells(t, m, 200, 10*book.Dollar)
	if fill := logonAnew(t, m, "ALICE").Expect("150=1|32=200|14=200"); fill[17] == lost[17] {
		t.Errorf("the new fill has the ExecID of the lost one, %s", fill[17])
	}
}

// The first release wrote a store there, and lost fills when that disk was full.
func TestNoReportDependsOnAFileBesideTheJournal(t *testing.T) {
	c := fixConfig(t)
	next := leaveAMOC(t, c)
	if _, err := os.Stat(filepath.Join(c.Data, "fix")); !os.IsNotExist(err) {
		t.Errorf("a session has made a store: %v", err)
	}
	snapshots, err := filepath.Glob(filepath.Join(c.Data, "journal", "*.snap"))
	check(t, err)
	for _, derived := range append(snapshots, filepath.Join(c.Data, "streams")) {
		check(t, os.RemoveAll(derived))
	}
	alice := logon(t, testmarket.Start(t, c), "ALICE", next)
	alice.Send("35=2|7=3|16=3")
	alice.Expect("34=3|43=Y|11=OLD|150=2")
}

func TestADamagedDayIsNamedAndCanBeRebuilt(t *testing.T) {
	c := fixConfig(t)
	leaveAMOC(t, c)
	testmarket.StartNextDay(t, c).Stop()
	path := filepath.Join(c.Data, "streams", "20261218", "port-1.bin")
	content, err := os.ReadFile(path)
	check(t, err)
	content[len(content)/2] ^= 1
	check(t, os.WriteFile(path, content, 0o600))

	m := testmarket.Start(t, c)
	play(testmarket.DialFIX(t, m.Listen().FIX, "ALICE"), "> 1 35=A|98=0|108=30|554=tulip-1\n.")
	testmarket.Await(t, "the log to name the file", func() bool { return strings.Contains(m.Log(), path) })
	m.Stop()

	snapshots, err := filepath.Glob(filepath.Join(c.Data, "journal", "*.snap"))
	check(t, err)
	for _, snapshot := range snapshots {
		check(t, os.Remove(snapshot))
	}
	logon(t, testmarket.Start(t, c), "ALICE", 1).Expect("11=MOC|150=2")
}

// clusterOf returns the configurations of three nodes, each with an empty directory.
func clusterOf(t *testing.T, first *config.Config) (nodes []*config.Config) {
	peers := make([]string, 3)
	for i := range peers {
		free, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		defer free.Close()
		peers[i] = free.Addr().String()
		c := *first
		c.Data, c.Cluster = t.TempDir(), &config.Cluster{ID: i + 1, Peers: peers, Secret: config.NewSecret("shared"), Election: time.Second}
		nodes = append(nodes, &c)
	}
	return nodes
}

// findLeader has ALICE log on to each node in turn.
func findLeader(t *testing.T, nodes []*testmarket.Market, next int) (leader int, c *testmarket.FIXClient, answer testmarket.FIXMessage) {
	testmarket.Await(t, "a leader", func() bool {
		leader = (leader + 1) % len(nodes)
		c = testmarket.DialFIX(t, nodes[leader].Listen().FIX, "ALICE")
		c.Next = next
		c.Send("35=A|98=0|108=30|554=" + passwords["ALICE"])
		if answer, _ = c.Receive(); answer == nil { // A follower says nothing.
			c.Close()
		}
		return answer != nil
	})
	return leader, c, answer
}

func TestASessionCarriesOnAtTheNextLeader(t *testing.T) {
	var nodes []*testmarket.Market
	for _, c := range clusterOf(t, fixConfig(t)) {
		nodes = append(nodes, testmarket.Start(t, c))
	}
	leader, alice, _ := findLeader(t, nodes, 1)
	alice.Send(buy + "11=B1|38=100|44=9")
	alice.Send("35=1|112=T")
	alice.Send("35=H|11=B1")
	told := []testmarket.FIXMessage{alice.Expect("34=2|150=0"), alice.Expect("34=3"), alice.Expect("34=4|20=3")}
	nodes[leader].Stop()
	nodes = slices.Delete(nodes, leader, leader+1)

	_, alice, answer := findLeader(t, nodes, alice.Next)
	if answer[35] != "A" || answer[34] != "6" {
		t.Fatal("the new leader answers", answer)
	}
	alice.Send("35=2|7=2|16=4")
	for _, want := range told {
		got := alice.Expect("43=Y|34=" + want[34])
		for _, differs := range []int{9, 43, 52, 122} {
			delete(got, differs)
			delete(want, differs)
		}
		if want[35] == "8" && !maps.Equal(got, want) {
			t.Errorf("%v came again as %v", want, got)
		}
	}
	alice.Send("35=F|11=C1|41=B1")
	alice.Expect("34=7|11=C1|150=4|97=")
}

func TestTheDropCopyHasEveryFillOfItsBroker(t *testing.T) {
	const price = 10*book.Dollar - book.Cent
	c := fixConfig(t)
	for name, broker := range map[string]book.Broker{"COPY": 7, "MAKER": 99} {
		user := config.NewUser(name, config.NewSecret(passwords[name]), broker)
		user.DropCopy = true
		c.Users = append(c.Users, user)
	}
	m := testmarket.Start(t, c)
	alice, drop := logon(t, m, "ALICE", 1), logon(t, m, "COPY", 1)
	sameAs := func(own testmarket.FIXMessage) (fields string) {
		for _, tag := range []int{37, 17, 11, 1, 54, 38, 32, 31, 14, 151, 6, 39, 60, 9711} {
			fields += fmt.Sprint(tag, "=", own[tag], "|")
		}
		return fields + "109=ALICE|56=COPY|57="
	}
	alice.Send("35=D|50=DESK|55=ABC|54=1|40=2|11=A-LONG-NAME-FOR-AN-ORDER|1=FUND|38=100|44=10")
	alice.Expect("150=0")
	overOUCH(t, m, "ALICE", func(ref ouch.Ref) ouch.Request {
		r := ouch.NewOrder(ref, market.NameOf("ABC"), book.Order{Qty: 300, Price: price, TIF: book.GTC})
		r.ClOrdID = ouch.ClOrdIDOf("OUCH\x0131=1")
		return r
	})
	bobSells(t, m, 200, price)
	drop.Expect(sameAs(alice.Expect("150=2")))
	orderID := drop.Expect("150=1|11=OUCH?31=1|54=1|32=100|31=9.99|14=100|151=200|109=ALICE|9710=8")[37]

	alice.Send("35=D|11=X|55=ABC|54=8|40=2|38=1000|44=10")
	alice.Expect("150=0")
	drop.Expect(sameAs(alice.Expect("54=1|150=2")))
	drop.Expect(sameAs(alice.Expect("54=2|150=2")))
	bobSells(t, m, 50, price)
	logon(t, m, "MAKER", 1).Expect("150=2|54=1|32=50|37=NONE|11=|9710=8")

	drop.Send(buy + "11=A|38=100|44=9")
	drop.Expect("35=j|58=a drop copy session takes no requests")
	if _, err := soup.Dial(t.Context(), m.Listen().OUCH, soup.Login{User: "COPY", Password: passwords["COPY"]}); err != soup.NotAuthorized {
		t.Errorf("its login over OUCH gives %v", err)
	}
	logout(drop)
	bobSells(t, m, 100, price)
	m.Stop()

	m = testmarket.StartNextDay(t, c)
	bobSells(t, m, 100, price)
	drop = testmarket.DialFIX(t, m.Listen().FIX, "COPY")
	drop.Version = "FIX.4.4"
	drop.Logon(passwords["COPY"])
	drop.Expect("150=F|39=1|14=200|60=20261218*|797=Y|448=ALICE|109=|37=" + orderID)
	drop.Expect("150=F|39=2|14=300|6=9.99|60=20261221*|37=" + orderID)
	expectNoMore(drop)
}
