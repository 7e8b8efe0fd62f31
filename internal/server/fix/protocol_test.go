package fix_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

const resent = "43=Y|122=20200101-00:00:00"

// play runs a dialogue. "> N fields" sends a message under a number, "? body" sends a body with only a frame around it,
// "< fields" awaits a message, and "." awaits the end of the connection.
func play(c *testmarket.FIXClient, dialogue string) {
	for line := range strings.Lines(dialogue) {
		verb, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		switch verb {
		case ">":
			number, fields, _ := strings.Cut(rest, " ")
			c.Write(c.Encode(atoi(number), fields))
		case "?":
			c.Write(c.Frame(rest))
		case "<":
			c.Expect(rest)
		case ".":
			c.ExpectEnd()
		}
	}
}

// The names give the numbers of FIX's session-level test cases. Each dialogue follows a Logon with both sides at 1.
var sessionCases = map[string]string{
	"2b a number too high": `
		> 5 35=1|112=LATE
		< 35=2|34=2|7=2|16=0
		> 6 35=1|112=LATER
		> 2 35=4|` + resent + `|123=Y|36=5
		< 35=0|112=LATE
		< 35=0|112=LATER`,
	"2c a number too low": `
		> 1 35=0
		< 35=5|58=MsgSeqNum too low, expecting 2 but received 1
		.`,
	"2e a duplicate": `
		> 2 35=1|112=ONCE
		> 2 35=1|` + resent + `|112=ONCE
		> 3 35=1|112=NEXT
		< 112=ONCE
		< 112=NEXT`,
	"2f first sent in the future": `
		> 2 35=0|43=Y|122=29990101-00:00:00
		< 35=3|373=10
		< 35=5
		.`,
	"2g a duplicate with no OrigSendingTime": `
		> 2 35=0|43=Y
		< 35=3|45=2|373=1|371=122
		> 3 35=1|112=NEXT
		< 112=NEXT`,
	"2k another CompID": `
		? 35=H|34=2|49=BOB|52=20261218-10:00:00|56=EXCHANGE|11=B|
		< 35=3|373=9|371=49|56=ALICE
		< 35=5
		.`,
	"2q an invalid MsgType": `
		> 2 35=*
		< 35=3|373=11|372=*`,
	"2r a MsgType that is not supported": `
		> 2 35=R|50=DESK|131=Q
		< 35=j|45=2|372=R|380=3|57=DESK`,
	"2t MsgType is not the third field": `
		? 34=2|35=1|49=ALICE|52=20261218-10:00:00|56=EXCHANGE|112=IGNORED|
		> 2 35=1|112=NEXT
		< 112=NEXT`,
	"no MsgSeqNum": `
		? 35=0|49=ALICE|52=20261218-10:00:00|56=EXCHANGE|
		< 35=5|58=MsgSeqNum is missing*
		.`,
	"7 a Reject": `
		> 2 35=3|45=1
		> 3 35=j|372=8|380=0
		> 4 35=1|112=NEXT
		< 34=2|112=NEXT`,
	"8 a ResendRequest": `
		> 2 ` + buy + `11=A|38=100|44=9
		> 3 35=1|112=T
		> 4 35=1
		> 5 35=1|112=U
		< 34=2|150=0
		< 34=3
		< 34=4|35=3
		< 34=5
		> 6 35=2|7=1|16=999999
		< 35=4|34=1|43=Y|123=Y|36=2
		< 35=8|34=2|43=Y|11=A
		< 35=4|34=3|36=4
		< 35=3|34=4|43=Y
		< 35=4|34=5|36=6
		> 7 35=2|7=2|16=2
		< 34=2|11=A
		> 8 35=2|7=50|16=0
		< 35=3|34=6|373=5|371=7
		> 9 35=2|7=|16=0
		< 35=3|373=4|371=7`,
	"10 gap fills": `
		> 2 35=4|123=Y|36=10
		> 3 35=4|` + resent + `|123=Y|36=20
		> 10 35=4|123=Y|36=10
		< 35=3|45=10|373=5|371=36
		> 15 35=4|123=Y|36=30
		< 35=2|7=11
		> 1 35=4|123=Y|36=30
		< 35=5|58=MsgSeqNum too low*`,
	"11 resets": `
		> 0 35=4|36=20
		> 99 35=4|36=20
		> 99 35=4|123=N|36=19
		< 35=3|373=5|371=36
		> 20 35=1|112=NEXT
		< 112=NEXT`,
	"13 a Logout comes after the answers": `
		> 2 ` + buy + `11=A|38=100|44=9
		> 3 35=5
		< 150=0
		< 35=5|58=
		.`,
	"13 a Logout beyond a gap": `
		> 9 35=5
		< 35=5
		.`,
	"14 fields": `
		> 2 35=0|999=X
		< 35=3|373=0|371=999
		> 3 35=0|-1=X
		< 35=3|373=0|371=
		? 35=0|34=4|49=ALICE|56=EXCHANGE|
		< 35=3|373=1|371=52
		> 5 35=0|55=ABC
		< 35=3|373=2|371=55
		> 6 35=0|112=
		< 35=3|373=4|371=112
		> 7 35=D|11=A|55=ABC|54=Z|40=2|38=100|44=9
		< 35=3|373=5|371=54
		> 8 35=0|43=maybe
		< 35=3|373=6|371=43
		> 9 ` + buy + `11=A|38=100|44=9|78=3|79=X|80=100
		< 35=3|371=78
		> 10 35=0|9=5
		< 35=3|371=9
		> 11 35=0|112=A|112=B
		< 35=3|45=11|371=112`,
	"20 both ask for a resend": `
		> 4 35=0
		< 35=2|34=2|7=2
		> 5 35=2|7=1|16=0
		< 35=4|34=1|36=3
		> 2 35=4|` + resent + `|123=Y|36=4
		> 6 35=1|112=NEXT
		< 34=3|112=NEXT`,
	"a reset without a disconnect": `
		> 2 ` + buy + `11=A|38=100|44=9
		< 34=2|150=0
		> 1 35=A|98=0|108=30|141=Y
		< 35=A|34=1|141=Y
		> 2 35=F|11=C|41=A
		< 34=2|150=4|97=`,
	"a second Logon": `
		> 2 35=A|98=0|108=30
		< 35=5|58=a second Logon*
		.`,
}

func TestTheSessionRules(t *testing.T) {
	for _, version := range []string{"FIX.4.2", "FIX.4.4"} {
		for name, dialogue := range sessionCases {
			t.Run(version+" "+name, func(t *testing.T) {
				c := fixConfig(t)
				c.Users[0].FIXStrict = true
				alice := testmarket.DialFIX(t, testmarket.Start(t, c).Listen().FIX, "ALICE")
				alice.Version = version
				play(alice.Logon(passwords["ALICE"]), dialogue)
			})
		}
	}
}

func TestTheHabitsThatTheFirstReleaseTookAreStillTaken(t *testing.T) {
	alice := testmarket.DialFIX(t, testmarket.Start(t, fixConfig(t)).Listen().FIX, "ALICE")
	play(alice, `
		? 35=A|34=1|49=ALICE|56=EXCHANGE|98=0|108=30|553=|554=tulip-1|
		< 35=A
		> 2 `+buy+`11=EMPTY|38=100|44=9|50=|58=|65=|109=|6750=
		< 11=EMPTY|150=0
		> 3 `+buy+`11=RESENT|38=100|44=9|43=Y
		< 11=RESENT|150=0
		? 35=D|34=4|49=ALICE|52=2026-12-18T10:00:00|56=EXCHANGE|11=STAMP|55=ABC|54=1|40=2|38=100|44=9|
		< 11=STAMP|150=0
		? 35=0|34=4|49=ALICE|56=EXCHANGE|`+resent+`|
		> 5 `+buy+`11=SORTED|38=100|44=9|453=1|447=D|448=DESK|452=3|15=cad|202=0
		< 11=SORTED|150=0
		> 6 35=G|11=ECHO|41=EMPTY|38=200|14=0|151=100|39=0
		< 11=ECHO|150=5
		> 7 35=F|11=C|41=ECHO|1138=100|58=
		< 11=C|150=4
		> 8 35=1|112=T|60=20261218-15:00:00
		< 35=0|112=T

		> 9 `+buy+`11=PRICE|38=100|44=9|99=
		< 35=3|373=4|371=99
		> 10 `+buy+`11=TWICE|38=100|44=9|65=|65=WT
		< 35=3|371=65
		> 11 `+buy+`11=GROUP|38=100|44=9|453=2|448=DESK|38=900
		< 35=3|371=38
		> 12 35=5|1409=4
		< 35=5|58=
		.`)
}

func TestLogonsThatAreOutOfStep(t *testing.T) {
	m := testmarket.Start(t, fixConfig(t))
	dial := func() *testmarket.FIXClient { return testmarket.DialFIX(t, m.Listen().FIX, "ALICE") }
	const logon = " 35=A|98=0|108=30|554=tulip-1\n"
	play(dial(), "> 3"+logon+`
		< 35=A|34=1
		< 35=2|34=2|7=1|16=0
		> 1 35=4|`+resent+`|123=Y|36=4
		> 4 35=5
		< 35=5|34=3
		.`)
	// The client's engine counts the Logout, so we do too.
	play(dial(), "> 2"+logon+"< 35=5|34=4|58=MsgSeqNum too low, expecting 5 but received 2\n.")
	alice := dial()
	play(alice, "> 5"+logon+"< 35=A|34=5")
	alice.Version = "FIX.4.4"
	play(alice, "> 6 35=0\n< 35=5|8=FIX.4.2|58=BeginString is not FIX.4.2\n.")

	alice = dial()
	alice.Version = "FIX.4.4"
	play(alice, "> 1"+logon+"< 35=A|8=FIX.4.4|34=1")
	old := dial()
	old.Version = "FIX.4.0"
	play(old, "> 1"+logon+"< 35=5|8=FIX.4.0|58=this server speaks FIX.4.2 and FIX.4.4\n.")
}

func TestAGarbledMessageIsIgnoredAndCancelsNothing(t *testing.T) {
	c := fixConfig(t)
	c.Users[0].CancelOnDisconnect = true
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	alice.Send(buy + "11=RESTING|38=100|44=9")
	alice.Expect("150=0")
	swap := func(old, new string) func([]byte) []byte {
		return func(whole []byte) []byte { return bytes.Replace(whole, []byte(old), []byte(new), 1) }
	}
	for i, garble := range []func([]byte) []byte{
		swap("38=100", "38=900"), swap("\x019=", "\x019=1"), swap("\x019=", "\x019=x"), swap("8=FIX", "8=FOX"),
		swap("\x0110=", "\x0110=1"), swap("55=ABC\x01", ""), swap("55=ABC", "55=ABCDEFGH"),
		func(whole []byte) []byte { return whole[:len(whole)/2] },
		func([]byte) []byte { return []byte("noise between two messages") },
	} {
		order := fmt.Sprint(buy[len("35=D"):], "11=G", i, "|38=100|44=9")
		lost := alice.Next
		alice.Write(garble(alice.Encode(lost, "35=D"+order)))
		alice.Next++
		alice.Send("35=1|112=AFTER")
		alice.Expect(fmt.Sprint("35=2|7=", lost))
		alice.Write(alice.Encode(lost, "35=D|"+resent+order))
		alice.Expect(fmt.Sprint("150=0|38=100|11=G", i))
		alice.Expect("112=AFTER")
	}
	if open := m.OpenOrders(t, 7); open != 10 {
		t.Errorf("%d orders are open", open)
	}
	alice.Send("35=0|58=" + strings.Repeat("x", 5000))
	alice.Expect("35=5|58=the message is longer than 4096 bytes")
}

func TestHeartbeatsKeepASilentSessionAlive(t *testing.T) {
	alice := testmarket.DialFIX(t, testmarket.Start(t, fixConfig(t)).Listen().FIX, "ALICE")
	alice.Send("35=A|98=0|108=1|554=" + passwords["ALICE"])
	alice.Expect("35=A|108=1")
	// On a busy machine the two may come in either order.
	for seen := map[string]bool{}; !seen["0"] || !seen["1"]; {
		m := alice.Expect("56=ALICE")
		seen[m[35]] = true
		if m[35] == "1" {
			alice.Send("35=0|112=" + m[112])
		}
	}
}
