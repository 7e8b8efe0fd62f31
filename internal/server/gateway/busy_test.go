package gateway

import (
	"fmt"
	"testing"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
)

func TestAConnectionIsHeardAfterItsStreakHasEnded(t *testing.T) {
	r := serve(t, nil)
	alice, bob := r.logIn("ALICE", 0), r.logIn("BOB", 0)
	ref := ouch.Ref(0)
	order := func(c *client) {
		t.Helper()
		ref++
		c.send(buy(ref, 100, ten))
		if got, want := spell(c.next()), fmt.Sprintf("accepted %d: B 100 at 10.00", ref); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	streak := func() {
		for range unlistedStreak + 1 {
			order(alice)
		}
		r.await("ALICE to be left out of the poller", func() bool { return r.g.busy.listed == 0 })
	}
	streak()
	order(bob)
	streak()
	r.await("the end of the streak, as before a sleep", func() bool { r.g.endStreak(); return true })
	streak()
	alice.Close()
	r.awaitLog("msg=disconnected user=ALICE")
	order(bob)
}
