package localcluster_test

import (
	"testing"

	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

func logOnAnew(t *testing.T, n *localcluster.Node) *testmarket.FIXClient {
	t.Helper()
	user := n.Config.Users[1]
	return testmarket.DialFIX(t, n.Config.Listen.FIX, user.Name).Logon(user.Password.Reveal(), "141=Y")
}

func TestAFIXClientThatStartsAgainLosesNothingWhicheverNodeLeads(t *testing.T) {
	v := newVenue(t, "election = \"800ms\"\n") // A session that an idle election cuts off would spoil the script.
	const order = "55=ABC|54=1|38=100|40=2|44=9.00|11="
	old := v.leader()
	c := logOnAnew(t, old)
	c.Send("35=D|" + order + "ANSWERED")
	execID := c.Expect("11=ANSWERED|39=0")[17]

	old.Kill()
	check(t, v.trader.Send(2))
	check(t, old.Start())
	c = logOnAnew(t, v.leader())
	c.Expect("11=ANSWERED|39=0|97=Y|17=" + execID)
	c.Send("35=D|97=Y|" + order + "ANSWERED")
	c.Send("35=D|97=Y|" + order + "UNANSWERED")
	c.Expect("11=ANSWERED|39=0|20=3")
	c.Expect("11=UNANSWERED|39=0")

	// The first leader has sent this report once, and cannot know that it arrived.
	makeLeader(t, v.Cluster, old)
	logOnAnew(t, old).Expect("11=ANSWERED|39=0|97=Y|17=" + execID)
}
