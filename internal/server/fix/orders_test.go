package fix_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

const sell = "35=D|55=ABC|54=2|40=2|"

func TestAReplaceIsCarriedOutOrRefused(t *testing.T) {
	m := testmarket.Start(t, fixConfig(t))
	alice, bob := logon(t, m, "ALICE", 1), logon(t, m, "BOB", 1)
	bob.Send(sell + "11=OFFER|38=10000|44=10.20")
	bob.Expect("150=0")
	const kind, terms = "35=9|58=wrong_order: a replace cannot change the kind*", "35=9|58=replace_changes_terms*"
	for i, test := range [][3]string{
		{"40=2|44=9", "40=2|44=9|59=7", kind},
		{"40=2|44=9", "40=3", kind},
		{"40=2|44=9", "40=4|44=9|99=11", kind},
		{"40=2|44=9", "40=2|44=9|99=11", kind},
		{"40=2|44=9", "40=P|18=M", kind},
		{"40=4|44=11|99=10.50", "40=1", kind},
		{"40=2|44=11|99=10.50", "40=2|44=11", kind},
		{"40=P|18=M|44=9", "40=2|44=10.30", kind},
		{"40=2|44=9|59=7", "40=1|59=7", kind},
		{"40=2|44=9|59=7", "40=2|44=9|59=0", kind},
		{"40=B|44=9", "40=5", kind},
		{"40=B|44=9", "40=2|44=9", kind},

		// An attribute that is turned off is a change as well.
		{"40=2|44=9|6761=Y", "44=9.01|6761=N", terms},
		{"40=2|44=9|7726=Y", "44=9.01|7726=N", terms},
		{"40=2|44=9|7726=Y|110=100", "44=9.01|110=0", terms},
		{"40=2|44=9|18=6", "44=9.01|18=1", terms},
		{"40=2|44=9|21=6", "44=9.01|21=1", terms},
		{"40=2|44=9|63=1", "44=9.01|63=0", terms},
		{"40=2|44=9|7723=M", "44=9.01|7723=N", terms},
		{"40=2|44=9|59=1", "44=9.01|59=0", terms},
		{"40=2|44=9|59=6|126=20261218-19:00:00", "44=9.01|126=20261218-20:00:00", terms},
		{"40=P|18=M|44=9", "38=200|44=0", "35=9|58=missing_price*"},
		{"40=3|99=11", "40=4|38=200", "35=9|58=missing_price*"},
		{"40=2|44=9", "38=0|44=9.01", "35=9|58=bad_quantity*"},
		{"40=2|44=9", "44=9.01|65=WT", "35=9|58=not_offered*"},

		{"40=2|44=9|1=OLD", "44=9.01|1=NEW", "150=5|1=NEW|44=9.01"},
		{"40=2|44=9|1=OLD|6761=Y|59=1", "38=200", "150=5|1=OLD|44=9.00|59=1|38=200"},
		{"40=P|18=M|44=9", "40=2|18=M|44=9.01", "150=5|44=9.01"},
		{"40=2|7723=M|44=9", "40=P|7723=M|44=9.01", "150=5|44=9.01"},
		{"40=2|7723=M|44=9", "40=P|7723=R|44=9.01", terms},
		{"40=B|44=9", "40=2|59=7|44=9.01", "150=5|44=9.01"},
		{"40=4|44=11|99=10.50", "40=3|99=10.5", "150=5|40=3|44=|99=10.50"},
		{"40=4|44=11|99=10.50", "40=4|44=11|99=10.60", "150=5|44=11.00|99=10.60"},
		{"40=3|99=10.50", "99=10.601", "35=9|58=bad_stop*"},
		{"40=3|99=10.50", "44=11", "150=5|40=4|44=11.00"},
		{"40=2|44=9", "40=1", "150=5|40=1|44="},
	} {
		alice.Send("35=D|11=O%d|55=ABC|54=1|38=100|%s", i, test[0])
		alice.Expect("150=0")
		alice.Send("35=G|11=R%d|41=O%[1]d|55=ABC|54=1|%s", i, test[1])
		alice.Expect(fmt.Sprint("11=R", i, "|", test[2]))
	}
	alice.Expect("150=2|31=10.20|40=1|44=")
	bob.Expect("150=1|14=100")
	bob.Send("35=G|11=SHORT|41=OFFER|54=5|38=5000")
	bob.Expect("150=5|54=5|14=100")
}

func TestEachFieldIsFollowedHarmlessOrRefused(t *testing.T) {
	alice := logon(t, testmarket.Start(t, fixConfig(t)), "ALICE", 1)
	try := func(want, list string) {
		for fields := range strings.FieldsSeq(list) {
			alice.Send(buy+"11=O%d|38=100|44=9|%s", alice.Next, fields)
			alice.Expect(want)
		}
	}
	try("150=8|58=not_offered*", `65=WT 15=USD 120=USD 167=OPT 167=PS 200=202701 201=1 202=10 205=1 206=L 223=5 231=100 541=20270115
		461=OCXXXX 460=3 22=8|48=XYZ 64=20261224 63=1|64=20261221 75=20261217 114=Y 121=Y 152=1000 168=20261218-16:00:00
		192=100 193=20270101 210=100 211=0.01 388=0|389=0.01 386=1|336=PRE 232=1|233=MINQTY|234=1 423=1 516=10 835=1 847=1 854=1`)
	try("35=3|373=0", "1138=100")
	try("150=0|40=2|99=|110=", `99=0 99=0.00 110=0 63=0 63=2 63=2|64=20261221 15=CAD 167=CS 231=1.0 461=ESVUFR 22=8|48=ABC 22=4|48=CA0000000000
		75=20261218 114=N 121=N 211=0 47=A 528=A 100=XCNQ 207=XCNQ 58=hello 109=C 76=B 12=1|13=3 77=O 1028=N 6750=CL 20001=X
		453=2|448=A|447=D|452=1|802=1|523=S|803=1|448=B|447=D|452=3`)
	try("150=0|40=4|99=11.00|44=9.00", "99=11")

	alice.Send("35=F|11=C1|41=O%d|55=ABC|54=1|167=OPT", alice.Next-1)
	alice.Expect("35=9|58=not_offered*")
	alice.Send("35=F|11=C2|41=O%d|55=ABC|54=1|152=900|38=100", alice.Next-2)
	alice.Expect("150=4")
}

func TestNextDaySettlementTradesWithRegularOrders(t *testing.T) {
	alice := logon(t, testmarket.Start(t, fixConfig(t)), "ALICE", 1)
	play(alice, `
		> 2 `+buy+`11=B|38=100|44=10|63=2
		> 3 `+sell+`11=S|38=100|44=10
		< 150=0
		< 150=0
		< 150=2`)
}

func TestAnIDIsUsedOnceADay(t *testing.T) {
	c := fixConfig(t)
	m := testmarket.Start(t, c)
	alice, bob := logon(t, m, "ALICE", 1), logon(t, m, "BOB", 1)
	bob.Send(sell + "11=X|38=400|44=10")
	bob.Expect("150=0")
	play(alice, `
		> 2 `+buy+`11=Y|38=100|44=10
		> 3 `+buy+`11=Y|38=100|44=10
		> 4 `+buy+`11=X|38=1000|44=10
		> 5 `+buy+`11=X|38=2000|44=10
		> 6 35=D|97=Y|55=ABC|54=1|40=2|11=X|38=1000|44=10
		< 11=Y|150=0
		< 11=Y|150=2
		< 11=Y|150=8|39=2|103=6|14=100|151=0|58=duplicate_id*
		< 11=X|150=0
		< 11=X|150=1
		< 11=X|150=8|39=1|103=6|38=1000|14=300|151=700
		< 11=X|20=3|17=0|150=1|39=1|14=300|32=0

		> 7 35=G|11=Y|41=X|38=900
		< 35=9|102=2|39=1|58=duplicate_id*
		> 8 35=F|11=Y|41=X
		< 35=9|58=duplicate_id*
		> 9 35=G|11=X2|41=X|38=900
		> 10 35=G|97=Y|11=X2|41=X|38=900
		< 150=5
		< 20=3|11=X2|38=900

		> 11 `+buy+`11=BAD|38=100|44=9.001
		> 12 35=D|97=Y|55=ABC|54=1|40=2|11=BAD|38=100|44=9.001
		> 13 `+buy+`11=BAD|38=100|44=9
		> 14 35=D|97=Y|55=ABC|54=1|40=2|11=NEW|38=100|44=9
		< 11=BAD|150=8|20=0
		< 11=BAD|39=8|20=3|58=off_tick*
		< 11=BAD|150=0
		< 11=NEW|150=0|20=0
		> 15 35=5
		< 35=5`)
	logout(bob.Skip(2))
	m.Stop()

	m = testmarket.Start(t, c)
	alice = logon(t, m, "ALICE", 16)
	alice.Send(buy + "11=Y|38=100|44=9")
	alice.Expect("103=6")
	logout(alice)
	m.Stop()

	alice = logon(t, testmarket.StartNextDay(t, c), "ALICE", 1).Skip(3)
	alice.Send(buy + "11=Y|38=100|44=9")
	alice.Expect("11=Y|150=0")
}

func TestAChangeMayGoByItsOrdersOwnID(t *testing.T) {
	play(logon(t, testmarket.Start(t, fixConfig(t)), "ALICE", 1), `
		> 2 `+buy+`11=A|38=100|44=9
		> 3 35=G|11=A|41=A|38=200
		> 4 35=G|`+resent+`|11=A|41=A|38=300
		> 5 35=G|11=B|41=A|38=400
		> 6 35=G|11=B|41=A|38=500
		> 7 35=F|`+resent+`|11=B|41=B
		> 8 35=F|97=Y|11=B|41=B
		< 150=0
		< 150=5|38=200
		< 150=5|38=300
		< 150=5|38=400
		< 35=9|58=duplicate_id*
		< 150=4|20=0
		< 39=4|20=3`)
}

func TestAStopThatHasTradedIsReplacedAsALimit(t *testing.T) {
	m := testmarket.Start(t, fixConfig(t))
	alice := logon(t, m, "ALICE", 1)
	bobSells(t, m, 200, 10*book.Dollar+book.Cent)
	play(alice, `
		> 2 35=D|11=STOP|55=ABC|54=1|40=4|38=300|44=10.01|99=10.01
		> 3 `+buy+`11=TRIGGER|38=100|44=10.01
		> 4 35=H|11=TRIGGER
		< 11=STOP|150=0
		< 11=TRIGGER|150=0
		< 11=TRIGGER|150=2
		< 11=STOP|150=1
		< 20=3
		> 5 35=G|11=LIMIT|41=STOP|40=2|44=10
		< 150=5|40=2|44=10.00|99=|151=200`)
}

func TestAnOrderThatIsSentAgainTheNextDayTradesOnce(t *testing.T) {
	c := fixConfig(t)
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	bobSells(t, m, 300, 10*book.Dollar)
	alice.Send(buy + "11=KNOWN|38=100|44=10")
	logout(alice.Skip(2))
	alice = logon(t, m, "ALICE", alice.Next)
	alice.Send(buy + "11=MISSED|38=100|44=10")
	alice.Send(buy + "11=REUSED|38=100|44=10")
	alice.Skip(4).Close()
	m.Stop()

	play(logonAnew(t, testmarket.StartNextDay(t, c), "ALICE").Skip(4), `
		> 2 `+buy+`97=Y|11=MISSED|38=100|44=10
		< 11=MISSED|20=3|39=2
		> 3 `+buy+`97=Y|11=REUSED|38=200|44=9
		< 11=REUSED|20=0|150=0
		> 4 `+buy+`97=Y|11=KNOWN|38=100|44=10
		< 11=KNOWN|20=0|150=0`)
}

func TestReportsGoBackToWhoeverSentTheOrder(t *testing.T) {
	m := testmarket.Start(t, fixConfig(t))
	play(logon(t, m, "ALICE", 1), `
		> 2 35=D|50=TRADER|115=FUND|116=PM|55=ABC|54=1|40=2|11=B|38=200|44=10
		> 3 `+sell+`11=S|38=100|44=10
		> 4 35=F|50=OTHER|11=C|41=B
		> 5 35=F|115=THIRD|11=C2|41=NONE
		< 11=B|57=TRADER|128=FUND|129=PM
		< 11=S|57=|128=
		< 11=S|150=2|57=
		< 11=B|150=1|57=TRADER|128=FUND
		< 11=C|57=OTHER|128=FUND
		< 35=9|128=THIRD`)
}

func TestFIX44(t *testing.T) {
	alice := testmarket.DialFIX(t, testmarket.Start(t, fixConfig(t)).Listen().FIX, "ALICE")
	alice.Version = "FIX.4.4"
	play(alice.Logon(passwords["ALICE"], "553=ALICE"), `
		> 2 `+buy+`11=B|38=200|44=10
		> 3 35=G|11=B2|41=B|38=300
		> 4 `+sell+`11=S|38=100|44=10
		> 5 35=H|11=B2|790=Q
		> 6 35=F|11=S|41=B2
		> 7 35=0|112=A|112=B
		< 8=FIX.4.4|150=0|39=0|20=
		< 150=5|39=0
		< 150=0
		< 150=F|39=2|9713=Y
		< 150=F|39=1
		< 150=I|39=1|790=Q
		< 35=9|102=6
		< 35=3|373=13`)
}

func TestAStrictUserGetsOnlyTheStandard(t *testing.T) {
	for version, want := range map[string][3]string{
		"FIX.4.2": {"40=B|59=", "40=5|59=", "150=2|382=1|375=7|851="},
		"FIX.4.4": {"40=2|59=7", "40=1|59=7", "150=F|382=1|375=7|851=2"},
	} {
		t.Run(version, func(t *testing.T) {
			c := fixConfig(t)
			c.Users[0].FIXStrict = true
			alice := testmarket.DialFIX(t, testmarket.Start(t, c).Listen().FIX, "ALICE")
			alice.Version = version
			play(alice.Logon(passwords["ALICE"]), `
				> 2 `+buy+`11=LOC|38=100|44=9|59=7
				> 3 35=D|11=MOC|55=ABC|54=1|38=100|40=5
				> 4 35=D|11=ODD|55=ABC|54=1|38=100|40=Z|59=Z
				> 5 `+buy+`11=B|38=100|44=10
				> 6 `+sell+`11=S|38=100|44=10
				< `+want[0]+`
				< `+want[1]+`
				< 150=8|40=|59=
				< 11=B
				< 11=S
				< 9710=|9711=|9712=|9713=|`+want[2])
		})
	}
}

func TestAnOrderExpiresAtItsExpireTime(t *testing.T) {
	c := fixConfig(t)
	c.Clock.Speed = 0.001
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	// Toronto is five hours behind.
	for id, at := range map[string]string{"NOON": "20261218-17:00:00", "NIGHT": "20261219-05:00:00", "MONDAY": "20261221-16:00:00"} {
		alice.Send(buy+"11=%s|38=100|44=10|59=6|126=%s", id, at)
		alice.Expect("150=0|126=" + at)
	}
	alice.Send(buy + "11=PAST|38=100|44=10|59=6|126=20261218-14:59:59")
	alice.Expect("150=8|58=bad_expiry*")
	alice.Send(buy + "11=TWO|38=100|44=10|59=6|126=20261221-16:00:00|432=20261222")
	alice.Expect("150=8|58=not_offered*")
	alice.Send("35=G|11=MONDAY2|41=MONDAY|44=9")
	alice.Expect("150=5")
	alice.Send("35=D|11=MOC|55=ABC|54=2|40=5|38=100")
	alice.Expect("150=0")
	alice.Send("35=G|11=NIGHT2|41=NIGHT|44=9.99")
	alice.Expect("150=5")
	logout(alice)
	m.Stop()

	// The server catches up on noon and on the close in one go, and must keep them in order.
	c.Clock.Start, c.Clock.Speed = 11*book.Hour-200*book.Second/1000, 1
	alice = logon(t, testmarket.StartNextDay(t, c), "ALICE", 1)
	alice.Expect("11=NOON|150=C|58=expired*|60=20261218-17:00:00.000")
	alice.Expect("150=2|31=9.99|60=20261218-21:00:00.000")
	alice.Expect("150=2|31=9.99")
	alice.Expect("11=MONDAY2|150=D")
	alice.Expect("11=MONDAY2|150=C|60=20261221-16:00:00.000")
}

func TestWhatAnOrderForTheOpeningLeavesIsCancelled(t *testing.T) {
	c := fixConfig(t)
	c.Clock.Start = 8 * book.Hour
	m := testmarket.Start(t, c)
	alice := logon(t, m, "ALICE", 1)
	alice.Send(buy + "11=B|38=300|44=10|59=2")
	alice.Expect("150=0|59=2")
	alice.Send("35=G|11=B2|41=B|38=400|59=2")
	alice.Expect("150=5|59=2")
	bobSells(t, m, 100, 10*book.Dollar)
	logout(alice)
	m.Stop()

	c.Clock.Start = 10 * book.Hour
	alice = logon(t, testmarket.Start(t, c), "ALICE", alice.Next)
	alice.Expect("150=1|32=100|9712=open")
	alice.Expect("150=4|14=100|151=0|58=opening_over*")
	alice.Send(buy + "11=LATE|38=300|44=10|59=2")
	alice.Expect("150=8|103=4|58=opg_too_late*")
}
