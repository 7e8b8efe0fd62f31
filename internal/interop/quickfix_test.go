// Package interop tests a real server against programs that we did not write.
package interop

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/testenv"
	"github.com/lastcall/lastcall/internal/testmarket"
)

func output(t *testing.T, program string, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	command := exec.CommandContext(t.Context(), program, args...)
	command.Stderr = &complaints
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", program, err, out, &complaints)
	}
	return string(out)
}

func TestTheCPlusPlusQuickFIXLogsOnAndTrades(t *testing.T) {
	if testing.Short() {
		t.Skip("it compiles C++")
	}
	t.Parallel()
	compiler := testenv.Peer(t, "g++")
	if _, err := os.Stat("/usr/include/quickfix"); err != nil && os.Getenv("LASTCALL_REQUIRE_PEERS") != "1" {
		t.Skip("libquickfix-dev is not installed")
	}
	c := testmarket.Config(t)
	c.Listen.FIX = "127.0.0.1:0"
	_, port, _ := net.SplitHostPort(testmarket.Start(t, c).Listen().FIX)
	trader := filepath.Join(t.TempDir(), "trader")
	output(t, compiler, "-std=c++14", "-w", "-o", trader, "testdata/trader.cpp", "-lquickfix", "-pthread")

	const want = `8 11=B1 151=300
8 11=S1 151=100
8 11=S1 150=2 32=100 31=10.01
8 11=B1 150=1 32=100 31=10.01 151=200
8 11=B2 150=5 151=400
8 11=C1 150=4
9 11=C2
8 11=C1 150=4 again
9 11=C2 again
8 11=M1 151=200
`
	if got := output(t, trader, port, "ALICE", "tulip-1"); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
