package fix_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

var passwords = map[string]string{"ALICE": "tulip-1", "BOB": "tulip-2", "COPY": "tulip-3", "MAKER": "tulip-4"}

// fixConfig also makes the test parallel.
func fixConfig(t *testing.T) *config.Config {
	t.Parallel()
	c := testmarket.Config(t)
	c.Listen.FIX = "127.0.0.1:0"
	return c
}

func logon(t *testing.T, m *testmarket.Market, name string, next int) *testmarket.FIXClient {
	t.Helper()
	c := testmarket.DialFIX(t, m.Listen().FIX, name)
	c.Next = next
	return c.Logon(passwords[name])
}

func logout(c *testmarket.FIXClient) {
	c.Send("35=5")
	c.Expect("35=5")
	c.ExpectEnd()
}

const buy = "35=D|55=ABC|54=1|40=2|"

func TestTheLifeOfAnOrder(t *testing.T) {
	m := testmarket.Start(t, fixConfig(t))
	alice, bob := logon(t, m, "ALICE", 1), logon(t, m, "BOB", 1)

	alice.Send(buy + "11=B1|38=500|44=10.00|1=FUND|59=0|21=1|6750=CL|6751=AL|6774=007")
	accepted := alice.Expect("35=8|49=EXCHANGE|56=ALICE|150=0|39=0|20=0|11=B1|1=FUND|55=ABC|54=1|38=500|44=10.00|151=500|14=0|6=0|60=20261218-15:00:*")
	bob.Send("35=D|11=S1|55=ABC|54=5|40=1|38=100.00")
	bob.Expect("150=0|54=5|44=")
	sold := bob.Expect("150=2|39=2|32=100|31=10.00|151=0|14=100|6=10|9710=7|9712=continuous|9713=Y")
	alice.Expect("150=1|39=1|32=100|151=400|14=100|9710=8|9713=N|9711=" + sold[9711])

	// The three are in flight together, and each names the one before.
	alice.Send("35=G|11=B2|41=B1|55=ABC|54=1|40=2|38=400|44=10.01")
	alice.Send("35=G|11=B3|41=B2|55=ABC|54=1|40=2|38=400|44=10.015")
	alice.Send("35=G|11=B4|41=B2|55=ABC|54=1|40=2|38=400|44=10.01|59=1")
	alice.Expect("150=5|39=1|11=B2|41=B1|1=FUND|38=400|44=10.01|151=300|14=100|37=" + accepted[37])
	alice.Expect("35=9|434=2|102=2|39=1|11=B3|41=B2|58=off_tick*")
	alice.Expect("35=9|434=2|11=B4|58=replace_changes_terms*")
	bob.Send("35=D|11=S2|55=ABC|54=2|40=2|38=200|44=10|6761=Y")
	alice.Expect("150=1|11=B2|32=200|31=10.01|14=300|6=10.006667|9710=")

	alice.Send("35=H|11=B2")
	alice.Expect("20=3|17=0|39=1|151=100")
	alice.Send("35=F|11=C1|41=B2|55=ABC|54=1")
	alice.Send("35=F|11=C2|41=B2|55=ABC|54=1")
	alice.Send("35=F|11=C3|41=S2")
	alice.Expect("150=4|39=4|11=C1|41=B2|151=0|14=300")
	alice.Expect("35=9|434=1|102=0|39=4|11=C2|37=" + accepted[37])
	alice.Expect("35=9|434=1|102=1|39=8|37=NONE") // Another user's order is not even known.

	// A cross reports each side, and what interference displaced.
	alice.Send(buy + "11=B5|38=300|44=10.00")
	alice.Send("35=D|11=X1|55=ABC|54=8|40=2|38=1000|44=10.00")
	for _, want := range []string{
		"11=B5|150=0", "11=X1|150=0|54=8", "11=X1|54=2|150=1|32=300", "11=B5|150=2",
		"11=X1|54=1|150=1|32=700|9712=cross", "11=X1|54=2|150=2|32=700", "11=X1|54=1|150=4|14=700|58=interference*",
	} {
		alice.Expect(want)
	}

	// A decrement restates the larger order, and a suppressed trade is marked.
	alice.Send(buy + "11=B6|38=300|44=10.00|7714=desk")
	alice.Send("35=D|11=S3|55=ABC|54=2|40=2|38=100|44=10.00|7713=DM|7714=desk")
	alice.Send("35=D|11=S4|55=ABC|54=2|40=2|38=200|44=10.00|7713=EM|7714=desk")
	for _, want := range []string{
		"11=B6|150=0", "11=S3|150=0", "11=B6|150=D|39=0|378=5|38=200|151=200", "11=S3|150=4",
		"11=S4|150=0", "11=S4|150=2|7733=Y", "11=B6|150=2|7733=Y",
	} {
		alice.Expect(want)
	}
	logout(alice)
}

func TestRefusals(t *testing.T) {
	c := fixConfig(t)
	c.Users[0].Limits.OrderQty = 10_000
	alice := logon(t, testmarket.Start(t, c), "ALICE", 1)
	alice.Send(buy + "11=LIVE|38=100|44=9")
	alice.Expect("150=0")
	const rejected = "35=8|150=8|39=8|37=NONE|"
	for _, test := range [][2]string{
		{buy + "11=LIVE|38=100|44=9", "150=8|39=0|103=6|151=100"},
		{buy + "11=A|38=20000|44=9", rejected + "103=3|38=20000|44=9.00|55=ABC|54=1|58=over_size_limit*"},
		{buy + "11=A|38=100|44=9|6774=008", rejected + "58=wrong_firm*"},
		{buy + "11=A|38=100|44=9.00001", rejected + "58=bad_price*"},
		{buy + "11=A|38=0|44=9", rejected + "58=bad_quantity*"},
		{buy + "11=A|38=100.5|44=9", rejected + "58=bad_quantity*"},
		{buy + "11=A|38=100", rejected + "58=missing_price*"},
		{buy + "11=A|38=100|44=9|110=100", rejected + "58=min_qty_on_displayed*"},
		{buy + "11=A|38=100|44=9|59=5", rejected + "58=not_offered: this market has no order with 59=5"},
		{buy + "11=A|38=100|44=9|18=G", rejected + "58=not_offered*"},
		{buy + "11=A|38=100|44=9|6793=100", rejected + "58=not_offered*"},
		{buy + "11=A|38=100|44=9|6791=Y", rejected + "58=not_offered*"},
		{buy + "11=" + strings.Repeat("x", 41) + "|38=100|44=9", rejected + "58=not_offered: tag 11 is at most 40*"},
		{"35=D|11=A|55=ABC|54=1|40=1|38=100|44=9", rejected + "58=not_offered: a market order*"},
		{"35=D|11=A|55=ABC|54=1|40=4|38=100|44=9", rejected + "58=bad_stop*"},
		{"35=D|11=A|55=NOPE|54=1|40=2|38=100|44=9", rejected + "103=1|55=NOPE"},
		{"35=D|11=A|55=FARTOOLONG|54=1|40=2|38=100|44=9", rejected + "103=1|55=FARTOOLONG"},
		{"35=G|11=A|41=LIVE|54=2|38=200", "35=9|58=wrong_order*"},
		{"35=G|11=A|41=LIVE|40=B|44=9", "35=9|58=wrong_order*"},
		{"35=H|11=NEVER", rejected + "20=3|103=5"},
		{buy + "11=A|38=1e2|44=9", "35=3|373=6|371=38"},
		{buy + "11=A|38=100|44=", "35=3|373=4|371=44"},
		{buy + "38=100|44=9", "35=3|373=1|371=11"},
		{"35=R|131=Q", "35=j|380=3"},
		{"35=G|11=" + strings.Repeat("y", 40) + "|41=LIVE|38=200", "150=5|39=5|38=200|44=9.00"},
	} {
		alice.Send(test[0])
		alice.Expect(test[1])
	}
}

func TestStrangersAndGarbageMoveNothing(t *testing.T) {
	c := fixConfig(t)
	c.FIX.CompID, c.Capacity.Connections = "EXCHANGE", 8
	m := testmarket.Start(t, c)
	dial := func(name string) *testmarket.FIXClient { return testmarket.DialFIX(t, m.Listen().FIX, name) }
	oldest := dial("IDLE")
	for range c.Capacity.Connections {
		dial("IDLE")
	}
	oldest.ExpectEnd()

	alice := logon(t, m, "ALICE", 1)
	logout(alice)
	for _, test := range [][3]string{
		{"ALICE", "35=A|108=30|141=Y|554=TULIP-1", "unknown SenderCompID or wrong password*"},
		{"ALICE", "35=A|108=30|141=Y", "unknown SenderCompID or wrong password*"},
		{"EVE", "35=A|108=30|554=tulip-1", "unknown SenderCompID or wrong password*"},
		{"ALICE", "35=A|108=0|554=tulip-1", "HeartBtInt*"},
		{"ALICE", buy + "11=A|38=100|44=9|554=tulip-1", "the first message must be a Logon"},
	} {
		stranger := dial(test[0])
		stranger.Send(test[1])
		stranger.Expect("35=5|58=" + test[2])
		stranger.ExpectEnd()
	}

	for _, garbage := range []string{"GET / HTTP/1.1\r\n", "8=FIX.4.2\x019=99999999\x01"} {
		stranger := dial("BOB")
		stranger.Write([]byte(garbage))
		stranger.ExpectEnd()
	}

	again := dial("alice")
	again.Next = alice.Next
	again.Send("35=A|50=DESK|98=0|108=30|95=7|96=tulip-1")
	again.Expect("35=A|34=3|56=alice|57=DESK")
	again.Send(buy + "11=A|38=100|44=9|212=999|213=x|554=tulip-1")
	again.Expect("150=0")
	m.Stop()
	again.Expect("35=5|58=the server is stopping")

	if strings.Contains(strings.ToLower(m.Log()), "tulip") {
		t.Error("a password is in the log")
	}
	err := filepath.WalkDir(c.Data, func(path string, _ fs.DirEntry, err error) error {
		if content, _ := os.ReadFile(path); bytes.Contains(content, []byte("tulip")) {
			t.Errorf("a password is in %s", path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestCancelOnDisconnectSparesWhatIsCommittedToTheClose(t *testing.T) {
	c := fixConfig(t)
	c.Clock.Start, c.Users[0].CancelOnDisconnect = 15*book.Hour+51*book.Minute, true
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	alice.Send(buy + "11=LIT|38=100|44=9")
	alice.Send("35=D|11=MOC|55=ABC|54=1|40=5|38=100")
	alice.Expect("150=0")
	alice.Expect("150=0")
	alice.Close()
	testmarket.Await(t, "the cancel", func() bool { return m.OpenOrders(t, 7) == 1 })

	alice = logon(t, m, "ALICE", alice.Next)
	alice.Expect("11=LIT|150=4|58=disconnect*")
	alice.Send("35=F|11=C|41=MOC")
	alice.Expect("35=9|102=0|39=0|58=on_close_committed*")
}

func TestBothSidesAskForAResendAtOnceAfterARestart(t *testing.T) {
	c := fixConfig(t)
	c.Durability = config.Sync
	started := time.Now().UTC().Format("20060102-15:04:05")
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	alice.Send(buy + "11=B1|38=100|44=9")
	first := alice.Expect("34=2|150=0")
	logout(alice)
	m.Stop()

	// Her message 4 was lost, and she pretends to have lost all of ours.
	m = testmarket.Start(t, c)
	alice = logon(t, m, "ALICE", 5)
	alice.Expect("35=2|34=5|7=4")
	alice.Send("35=2|7=1|16=0")
	alice.Expect("35=4|34=1|123=Y|36=2")
	if again := alice.Expect("35=8|34=2|43=Y|11=B1|17=" + first[17]); again[122] > first[52] || again[122] < started {
		t.Errorf("a report of %s was first sent at %s", first[52], again[122])
	}
	alice.Expect("35=4|34=3|36=6")
	alice.Write(alice.Encode(4, "35=D|43=Y|122=20200101-00:00:00|55=ABC|54=1|40=2|11=B2|38=100|44=9"))
	alice.Write(alice.Encode(5, "35=4|43=Y|122=20200101-00:00:00|123=Y|36=7"))
	alice.Expect("34=6|11=B2|150=0")

	alice.Send("35=D|97=Y|55=ABC|54=1|40=2|11=B2|38=100|44=9")
	alice.Send("35=F|11=C1|41=B1")
	alice.Expect("34=7|11=B2|20=3|39=0")
	alice.Expect("34=8|11=C1|150=4")
}

func TestAClientThatDoesNotReadDelaysNobody(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits out the write timeout")
	}
	m := testmarket.Start(t, fixConfig(t))
	slow, bob := logon(t, m, "ALICE", 1), logon(t, m, "BOB", 1)
	flooded := make(chan struct{})
	go func() {
		defer close(flooded)
		echo := "35=1|112=" + strings.Repeat("x", 3000)
		for n := 2; n < 5000; n++ { // More than the kernel's buffers hold
			if _, err := slow.Write(slow.Encode(n, echo)); err != nil {
				return
			}
		}
	}()
	<-flooded
	bob.Send(buy + "11=B|38=100|44=9")
	bob.Expect("150=0")
	testmarket.Await(t, "the cut", func() bool { return strings.Contains(m.Log(), "its reports cannot be delivered") })
	testmarket.DialFIX(t, m.Listen().FIX, "ALICE").Logon(passwords["ALICE"], "141=Y")
}

func TestSilenceAndAnUnfilledGapEndASession(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits out the heartbeats")
	}
	m := testmarket.Start(t, fixConfig(t))
	silent, bob := testmarket.DialFIX(t, m.Listen().FIX, "ALICE"), logon(t, m, "BOB", 1)
	silent.Send("35=A|98=0|108=1|554=" + passwords["ALICE"])

	twin := testmarket.DialFIX(t, m.Listen().FIX, "BOB")
	twin.Send("35=A|98=0|108=30|141=Y|554=" + passwords["BOB"])
	twin.ExpectEnd()
	filler := "35=0|58=" + strings.Repeat("x", 4000)
	for n := bob.Next + 1; n < 10_000; n++ {
		bob.Write(bob.Encode(n, filler))
	}
	for _, reason := range []string{"without filling the gap at 2", "the session has timed out", "BOB is logged on already"} {
		testmarket.Await(t, reason, func() bool { return strings.Contains(m.Log(), reason) })
	}
}

func atoi(s string) int {
	n, _ := strconv.Atoi(s)
	return n
}
