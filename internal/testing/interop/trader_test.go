package interop

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

const password = "tulip"

// trader is a process of testdata/trader.cpp, with one session.
type trader struct {
	name, version string
	broker        int
	strict        bool // it has the stock dictionary, and otherwise ours
	dropCopy      bool
	resets        bool // it starts the numbers again at each logon

	t     *testing.T
	input io.Writer
	sent  []string // the ClOrdIDs of its new orders

	mu       sync.Mutex
	loggedOn bool
	reports  []testmarket.FIXMessage
}

func compileTrader(t *testing.T) (program string) {
	compiler := testenv.Peer(t, "g++")
	if _, err := os.Stat("/usr/include/quickfix"); err != nil && os.Getenv("LASTCALL_REQUIRE_PEERS") != "1" {
		t.Skip("libquickfix-dev is not installed")
	}
	program = filepath.Join(t.TempDir(), "trader")
	output(t, compiler, "-std=c++14", "-w", "-o", program, "testdata/trader.cpp", "-lquickfix", "-pthread")
	return program
}

func (c *trader) user() string {
	return fmt.Sprintf("[[user]]\nname = %q\npassword = %q\nbroker = %d\nfix_strict = %t\ndrop_copy = %t\n",
		c.name, password, c.broker, c.strict, c.dropCopy)
}

func (c *trader) dictionary() string {
	name := strings.ReplaceAll(c.version, ".", "") + ".xml"
	if !c.strict {
		return "../../../docs/lastcall-" + name
	}
	return testenv.StockDictionary(c.t, name)
}

// settings leaves every kind of validation on, as it is by default.
func (c *trader) settings(addresses []string) string {
	farOff := time.Now().UTC().Add(12 * time.Hour).Format(time.TimeOnly) // The engine's own day ends then.
	text := fmt.Sprintf("[DEFAULT]\nConnectionType=initiator\nStartTime=%[1]s\nEndTime=%[1]s\nHeartBtInt=5\nReconnectInterval=1\n", farOff)
	text += fmt.Sprintf("[SESSION]\nBeginString=%s\nSenderCompID=%s\nTargetCompID=LASTCALL\nDataDictionary=%s\n", c.version, c.name, c.dictionary())
	if c.resets {
		text += "ResetOnLogon=Y\n"
	}
	for i, address := range addresses {
		host, port, _ := net.SplitHostPort(address)
		suffix := strings.TrimPrefix(strconv.Itoa(i), "0")
		text += fmt.Sprintf("SocketConnectHost%[1]s=%[2]s\nSocketConnectPort%[1]s=%[3]s\n", suffix, host, port)
	}
	return text
}

func (c *trader) start(t *testing.T, program string, addresses []string) {
	c.t = t
	settings := filepath.Join(t.TempDir(), "settings")
	check(t, os.WriteFile(settings, []byte(c.settings(addresses)), 0o600))
	command := exec.CommandContext(t.Context(), program, settings, password)
	command.Stderr = os.Stderr
	printed, err := command.StdoutPipe()
	check(t, err)
	c.input, err = command.StdinPipe()
	check(t, err)
	check(t, command.Start())
	var listening sync.WaitGroup
	listening.Go(func() {
		for lines := bufio.NewScanner(printed); lines.Scan(); {
			c.take(lines.Text())
		}
	})
	t.Cleanup(func() {
		listening.Wait()
		command.Wait() // It has been killed.
	})
}

func (c *trader) take(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch kind, fields, _ := strings.Cut(line, " "); kind {
	case "logon", "logout":
		c.loggedOn = kind == "logon"
	case "<":
		c.reports = append(c.reports, testmarket.ParseFIX(fields))
	default:
		c.t.Errorf("%s: %s", c.name, line)
	}
}

func (c *trader) tell(line string) {
	c.t.Helper()
	_, err := fmt.Fprintln(c.input, line)
	check(c.t, err)
}

func (c *trader) order(id, fields string) {
	c.t.Helper()
	c.sent = append(c.sent, id)
	c.tell("35=D|21=1|55=ABC|11=" + id + "|" + fields)
}

// received returns the application messages so far that have these fields.
func (c *trader) received(fields string) []testmarket.FIXMessage {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(c.reports), func(m testmarket.FIXMessage) bool { return !m.Has(fields) })
}

func (c *trader) await(fields string) testmarket.FIXMessage {
	c.t.Helper()
	testmarket.Await(c.t, c.name+" to get "+fields, func() bool { return len(c.received(fields)) > 0 })
	return c.received(fields)[0]
}

func (c *trader) awaitLoggedOn(want bool) {
	c.t.Helper()
	testmarket.Await(c.t, c.name+" to log on or out", func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		return c.loggedOn == want
	})
}

// fills returns what the trader would book. Only one that resets its numbers has to look out for a fill that it has.
func (c *trader) fills() (fills []string) {
	seen := map[string]bool{}
	for _, m := range c.received("35=8") {
		if m[32] == "0" || c.resets && m[97] == "Y" && seen[m[17]] {
			continue
		}
		seen[m[17]] = true
		fills = append(fills, fmt.Sprintf("54=%s|32=%s|31=%s", m[54], m[32], m[31]))
	}
	return fills
}
