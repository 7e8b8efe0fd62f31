package gateway

import (
	"testing"
	"time"
)

func TestWireToWireCountsTheWaitInTheSocket(t *testing.T) {
	const pause = 30 * time.Millisecond
	r := serve(t, nil)
	alice := r.logIn("ALICE", 0)
	alice.send(buy(1, 100, ten))
	alice.expect("accepted 1: B 100 at 10.00")
	// The first order's answer is out, so the second is sent, and waits, while the thread is held up.
	err := r.e.Inspect(t.Context(), func() {
		alice.send(buy(2, 100, ten))
		time.Sleep(pause)
	})
	if err != nil {
		t.Fatal(err)
	}
	alice.expect("accepted 2: B 100 at 10.00")
	r.await("a time as long as the pause", func() bool { return r.g.WireToWire().Recent.Max() >= int64(pause) })
}
