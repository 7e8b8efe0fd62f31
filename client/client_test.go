package client_test

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/client"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

func TestTradingAndFollowingTheClose(t *testing.T) {
	c := testmarket.Config(t)
	c.Listen.Web = "127.0.0.1:0"
	m := testmarket.Start(t, c)
	ctx, cancel := context.WithTimeout(t.Context(), testmarket.Patience)
	defer cancel()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	conn, err := client.Dial(ctx, m.Listen().Web)
	must(err)
	await := func(name string) client.Event {
		t.Helper()
		for {
			e, err := conn.Next(ctx)
			if must(err); e.Name == name {
				return e
			}
		}
	}

	if err := conn.Login(ctx, client.Login{User: "ALICE", Password: "daisy"}); err == nil || !strings.Contains(err.Error(), "wrong user or password") {
		t.Fatal(err)
	}
	must(conn.Login(ctx, client.Login{User: "ALICE", Password: "tulip-1"}))
	must(conn.Enter(ctx, "S", "ABC", book.Order{Side: book.Sell, Qty: 500, Price: 10_0500}))
	must(conn.Amend(ctx, "S", 10_0200, 0))
	must(conn.Enter(ctx, "B", "ABC", book.Order{Qty: 500, Price: 9_0000}))
	must(conn.Cancel(ctx, "B"))
	must(conn.Enter(ctx, "M", "ABC", book.Order{Type: book.MOC, Qty: 300}))
	cancelled := await("cancelled")
	if cancelled.ID != "B" || cancelled.Qty != 500 || cancelled.Reason != "requested" || cancelled.Time < 10*book.Hour {
		t.Errorf("%+v", cancelled)
	}
	await("accepted")
	var snapshot client.Event
	testmarket.Await(t, "the feed to catch up with the reports", func() bool {
		must(conn.Subscribe(ctx, "ABC"))
		snapshot = await("snapshot")
		return snapshot.Ask == 10_0200 && snapshot.Bid == book.NoPrice
	})
	if !slices.Equal(snapshot.Asks, []client.Level{{Price: 10_0200, Qty: 500, Orders: 1}}) {
		t.Errorf("%s", snapshot.JSON)
	}
	must(m.SkipTo(ctx, 16*book.Hour+book.Second))
	if e := await("imbalance"); e.Side != "buy" || e.Qty != 300 || e.Near != 10_0200 {
		t.Errorf("%+v", e)
	}
	if e := await("close"); e.Price != 10_0200 || e.Volume != 300 || e.Time != 16*book.Hour {
		t.Errorf("%+v", e)
	}

	must(conn.Close())
	for err == nil {
		_, err = conn.Next(ctx)
	}
	if !errors.Is(err, net.ErrClosed) {
		t.Error(err)
	}
	conn, err = client.Dial(ctx, "ws://"+m.Listen().Web+"/ws")
	must(err)
	defer conn.Close()
	must(conn.Login(ctx, client.Login{User: "ALICE", Password: "tulip-1", From: cancelled.Seq + 1}))
	if e := await("accepted"); e.ID != "M" {
		t.Errorf("the replay begins with %s", e.JSON)
	}
	if e := await("fill"); e.Qty != 300 || e.Price != 10_0200 || e.Match == 0 {
		t.Errorf("%+v", e)
	}
}
