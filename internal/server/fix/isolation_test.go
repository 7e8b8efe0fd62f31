package fix_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/fix"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/internal/server/guard"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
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
	alice.Send(buy + "11=B|78=1|79=X|38=100|44=9|38=200")
	alice.Expect("35=3|371=38")
	alice.Send(buy + "11=B|38=100|44=9|354=9|355=x|38=9000") // The second is only text.
	alice.Expect("150=0|38=100")
}

func TestAPanicEndsOnlyItsOwnConnection(t *testing.T) {
	c := fixConfig(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	log := new(testmarket.Market)
	g, err := fix.Start(fix.Options{
		Listener: listener, Config: c, Log: slog.New(slog.NewTextHandler(log, nil)), Brake: new(guard.Brake),
		OpenPort: func(context.Context, string) (*gateway.FIXPort, error) { panic("a fault") },
	})
	if err != nil {
		t.Fatal(err)
	}
	defer g.Close()
	for attempt := 1; attempt <= 2; attempt++ { // The second shows that the first has let go of the user's seat.
		alice := testmarket.DialFIX(t, listener.Addr().String(), "ALICE")
		alice.Send("35=A|98=0|108=30|554=" + passwords["ALICE"])
		alice.ExpectEnd()
		if faults := strings.Count(log.Log(), "a fault"); faults != attempt {
			t.Fatalf("%d faults are logged after %d attempts", faults, attempt)
		}
	}
}

func TestWrongPasswordsAreSlowedAndLockNobodyOut(t *testing.T) {
	m := testmarket.Start(t, fixConfig(t))
	start := time.Now()
	for guess := range 6 { // The count is one for both protocols.
		if guess%2 == 0 {
			if _, err := soup.Dial(t.Context(), m.Listen().OUCH, soup.Login{User: "ALICE", Password: "guess"}); err != soup.NotAuthorized {
				t.Fatal(err)
			}
			continue
		}
		guesser := testmarket.DialFIX(t, m.Listen().FIX, "ALICE")
		guesser.Send("35=A|98=0|108=30|554=guess")
		guesser.Expect("35=5")
	}
	if took := time.Since(start); took < 700*time.Millisecond {
		t.Errorf("six guesses took only %s", took)
	}
	logon(t, m, "ALICE", 1)
}

func TestGuessersDoNotCrowdOutAUserThatWaitsAtTheBrake(t *testing.T) {
	c := fixConfig(t)
	c.Capacity.Connections = 16
	m := testmarket.Start(t, c)
	guessing, stop := context.WithCancel(t.Context())
	var guessers sync.WaitGroup
	defer guessers.Wait()
	defer stop()
	guess := func() { // It does not wait for the answers, so its connections fill both lobbies several times a second.
		overFIX := testmarket.DialFIX(t, m.Listen().FIX, "ALICE")
		overFIX.Write(overFIX.Encode(1, "35=A|98=0|108=30|554=guess"))
		overFIX.Close()
		hasty, cancel := context.WithTimeout(guessing, 25*time.Millisecond)
		defer cancel()
		soup.Dial(hasty, m.Listen().OUCH, soup.Login{User: "ALICE", Password: "guess"})
	}
	for range 8 {
		guess()
	}
	guessers.Go(func() {
		for guessing.Err() == nil {
			guess()
		}
	})
	logon(t, m, "ALICE", 1)
	bobSells(t, m, 100, 10*book.Dollar)
}

// FuzzOneUserNeverSeesAnother gives ALICE's connection any Logon and then any messages, one a line, while BOB is
// logged on and has an order. A line that starts with ! goes out as it is, and one that starts with ? has only a frame.
func FuzzOneUserNeverSeesAnother(f *testing.F) {
	f.Add("49=BOB", "35=2|7=1|16=0")
	f.Add("50=BOB|56=BOB", "35=2|7=1|16=0")
	f.Add("115=BOB|9720=20200101", "35=H|49=BOB|11=B\n35=H|11=B\n35=F|11=C|41=B\n35=2|7=1|16=0")
	f.Add("58=x", "35=A|49=BOB|98=0|108=30|141=Y\n?35=A|34=1|49=BOB|52=20261218-10:00:00|56=EXCHANGE|108=30|141=Y|")
	f.Add("95=7|96=|49=BOB", "!8=FIX.4.2|9=5|35=0|10=000|\n35=4|36=9\n35=1|112=T\n35=5")
	f.Add("384=1|372=D|385=S", buy+"11=A|38=300|44=9|59=6|126=20261218-20:00:00|453=1|448=P|447=D\n35=G|11=A2|41=A|40=1\n35=F|97=Y|11=A3|41=A2")
	f.Add("553=BOB", "35=D|11=X|55=ABC|54=8|40=2|38=1000|44=10\n35=D|11=P|55=ABC|54=1|40=P|18=M|38=100|110=100|7713=DM|7714=k\n35=2|7=2|16=3")
	c := testmarket.Config(f)
	c.Listen.FIX = "127.0.0.1:0"
	c.Symbols = append(c.Symbols, config.Symbol{Listing: market.Listing{Name: market.NameOf("BOBS"), PrevClose: book.Dollar}})
	const bobsSecret = "ONLY-BOB-KNOWS"
	f.Fuzz(func(t *testing.T, inLogon, script string) {
		if strings.Contains(inLogon+script, bobsSecret) || strings.Contains(script, "BOBS") {
			t.Skip()
		}
		c.Data = t.TempDir()
		m := testmarket.Start(t, c)
		bob := logon(t, m, "BOB", 1)
		bob.Send("35=D|55=BOBS|54=1|40=2|11=B|38=100|44=1|1=" + bobsSecret)
		bob.Expect("34=2|150=0")

		alice := testmarket.DialFIX(t, m.Listen().FIX, "ALICE")
		alice.Write(alice.Encode(1, "35=A|98=0|108=30|141=Y|554="+passwords["ALICE"]+"|"+inLogon))
		for i, line := range strings.Split(script, "\n") {
			if raw, ok := strings.CutPrefix(line, "!"); ok {
				alice.Write([]byte(strings.ReplaceAll(raw, "|", "\x01")))
			} else if body, ok := strings.CutPrefix(line, "?"); ok {
				alice.Write(alice.Frame(body))
			} else {
				alice.Write(alice.Encode(2+i, line))
			}
		}
		alice.Conn.(*net.TCPConn).CloseWrite()
		for got, err := alice.Receive(); err == nil; got, err = alice.Receive() {
			if strings.Contains(fmt.Sprint(got), bobsSecret) || got[56] == "BOB" && got[34] != "1" {
				t.Fatalf("ALICE was sent %v", got)
			}
		}

		// BOB has been sent nothing since, and his numbers and his order are as he left them.
		bob.Send("35=H|11=B")
		bob.Expect("34=3|20=3|39=0|151=100|1=" + bobsSecret)
		if log := m.Log(); strings.Contains(log, "panic=") {
			t.Fatal(log)
		}
	})
}
