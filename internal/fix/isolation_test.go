package fix_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/testmarket"
)

func TestALogonThatNamesTwoSendersOpensNeitherSession(t *testing.T) {
	m := testmarket.Start(t, fixConfig(t))
	try := func() {
		alice := testmarket.DialFIX(t, m.Listen().FIX, "ALICE")
		alice.Send("35=A|49=BOB|98=0|108=30|554=" + passwords["ALICE"])
		alice.Expect("35=5|58=tag 49 appears more than once")
		alice.ExpectEnd()
	}
	try()
	logout(logon(t, m, "BOB", 1))
	try()
	logon(t, m, "BOB", 3)
}

func TestARepeatedTagIsRejectedOutsideAGroup(t *testing.T) {
	alice := logon(t, testmarket.Start(t, fixConfig(t)), "ALICE", 1)
	alice.Send(buy + "11=A|38=100|44=9|38=90000|54=2")
	alice.Expect("35=3|371=38")
	alice.Send(buy + "11=A|38=100|44=9|49=BOB")
	alice.Expect("35=3|371=49")
	alice.Send(buy + "11=A|78=2|79=X|80=50|79=Y|80=50|38=100|44=9")
	alice.Expect("150=0|38=100")
}

// FuzzOneUserNeverSeesAnother lets ALICE log on with any fields and then send any message, while BOB has an order.
func FuzzOneUserNeverSeesAnother(f *testing.F) {
	f.Add("49=BOB", "35=2|7=1|16=0")
	f.Add("50=BOB|56=BOB", "35=2|7=1|16=0")
	f.Add("115=BOB", "35=H|49=BOB|11=B")
	f.Add("58=x", "35=A|49=BOB|98=0|108=30")
	c := testmarket.Config(f)
	c.Listen.FIX = "127.0.0.1:0"
	m := testmarket.Start(f, c)
	const account = "ONLY-BOB-KNOWS"
	bob := testmarket.DialFIX(f, m.Listen().FIX, "BOB").Logon(passwords["BOB"])
	bob.Send(buy + "11=B|38=100|44=9|1=" + account)
	bob.Expect("150=0")
	logout(bob)
	f.Fuzz(func(t *testing.T, inLogon, message string) {
		if strings.Contains(inLogon+message, account) {
			t.Skip()
		}
		alice := testmarket.DialFIX(t, m.Listen().FIX, "ALICE")
		alice.Write(alice.Encode(1, "35=A|98=0|108=30|141=Y|554="+passwords["ALICE"]+"|"+inLogon))
		alice.Write(alice.Encode(2, message))
		alice.Conn.(interface{ CloseWrite() error }).CloseWrite()
		for got, err := alice.Receive(); err == nil; got, err = alice.Receive() {
			if strings.Contains(fmt.Sprint(got), account) {
				t.Fatalf("ALICE was sent %v", got)
			}
		}
	})
}
