package interop

import (
	"bufio"
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/client"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

func webMarket(t *testing.T) *config.Config {
	c := testmarket.Config(t)
	c.Listen.Web = "127.0.0.1:0"
	return c
}

// bobQuotes has BOB bid 10.00 and offer 10.02 for 500 shares of ABC.
func bobQuotes(t *testing.T, m *testmarket.Market) {
	t.Helper()
	ctx := t.Context()
	bob, err := client.Dial(ctx, m.Listen().Web)
	check(t, err)
	defer bob.Close()
	check(t, bob.Login(ctx, client.Login{User: "BOB", Password: "tulip-2"}))
	check(t, bob.Enter(ctx, "BID", "ABC", book.Order{Side: book.Buy, Qty: 500, Price: 10_0000}))
	check(t, bob.Enter(ctx, "ASK", "ABC", book.Order{Side: book.Sell, Qty: 500, Price: 10_0200}))
	testmarket.Await(t, "BOB's quote", func() bool { return m.OpenOrders(t, 8) == 2 })
}

func TestThePythonExample(t *testing.T) {
	tradesAndFollowsTheClose(t, testenv.Peer(t, "python3"), "../../../examples/python/trade.py")
}

func TestTheNodeExample(t *testing.T) {
	node := testenv.Peer(t, "node")
	for _, flag := range []string{"--no-warnings", "--experimental-websocket"} {
		if exec.Command(node, flag, "--eval", "WebSocket").Run() == nil {
			tradesAndFollowsTheClose(t, node, flag, "../../../examples/node/trade.mjs")
			return
		}
	}
	testenv.Lacks(t, "this Node has no WebSocket, which came with 20.10")
}

func tradesAndFollowsTheClose(t *testing.T, program string, arguments ...string) {
	t.Parallel()
	m := testmarket.Start(t, webMarket(t))
	bobQuotes(t, m)
	ctx, cancel := context.WithTimeout(t.Context(), 2*testmarket.Patience)
	defer cancel()
	example := func(password string) *exec.Cmd {
		c := exec.CommandContext(ctx, program, append(arguments, m.Listen().Web, "ALICE")...)
		c.Env = append(os.Environ(), "LASTCALL_PASSWORD="+password)
		return c
	}
	if output, err := example("daisy").CombinedOutput(); err == nil || !strings.Contains(string(output), "wrong user or password") {
		t.Errorf("with a wrong password: %v\n%s", err, output)
	}

	run := example("tulip-1")
	run.Stderr = t.Output()
	stdout, err := run.StdoutPipe()
	check(t, err)
	check(t, run.Start())
	var output string
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		output += lines.Text() + "\n"
		if strings.HasSuffix(lines.Text(), "accepted sell 100 at the close") {
			check(t, m.SkipTo(ctx, 16*book.Hour+book.Second))
		}
	}
	if err := run.Wait(); err != nil {
		t.Error(err)
	}
	for _, want := range []string{
		" fill buy 100 at 10.02\n", "15:50:00 imbalance sell 100 near 10.00\n", "16:00:00 fill sell 100 at 10.00\n", "ABC closed at 10.00\n",
	} {
		if !strings.Contains(output, want) {
			t.Errorf("no %q in\n%s", want, output)
		}
	}
}
