package fix_test

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/cli"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

const actAsProgram = "LASTCALL_TEST_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(actAsProgram) != "" {
		os.Exit(cli.Main())
	}
	os.Exit(m.Run())
}

// serve starts a real process, and returns its FIX address and a function that kills it.
func serve(t *testing.T, dir string) (address string, kill func()) {
	process := exec.Command(os.Args[0], "serve", "--config", filepath.Join(dir, "market.toml"), "--data", dir)
	process.Env = append(os.Environ(), actAsProgram+"=1")
	out, err := process.StdoutPipe()
	if err == nil {
		err = process.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	kill = func() {
		process.Process.Kill()
		process.Wait()
	}
	t.Cleanup(kill)
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if words := strings.Fields(lines.Text()); len(words) == 2 && words[0] == "fix" {
			return words[1], kill
		}
	}
	t.Fatal("the server did not start")
	return "", nil
}

// broker keeps the client's side of the session protocol: it remembers what it sent, and takes messages only in sequence.
type broker struct {
	t        *testing.T
	sent     []string // by MsgSeqNum from 1
	expected int
	reports  map[string]int // by ClOrdID and ExecType
	execIDs  map[string]bool
}

// trade logs on, sends orders, and reads until it has so many reports in all. It calls then before it hangs up.
func (b *broker) trade(address string, orders []string, reports int, then func()) {
	c := testmarket.DialFIX(b.t, address, "ALICE")
	defer c.Close()
	defer then()
	out := make(chan []byte, 1<<16)
	defer close(out)
	go func() {
		for message := range out {
			c.Write(message)
		}
	}()
	send := func(fields string) {
		b.sent = append(b.sent, fields)
		out <- c.Encode(len(b.sent), fields)
	}
	send("35=A|98=0|108=30|554=" + passwords["ALICE"])
	// A new report can overtake a resend, so what comes early is kept, as any FIX engine keeps it.
	early := map[int]testmarket.FIXMessage{}
	for asked := false; len(b.execIDs) < reports; {
		m, err := c.Receive()
		if err != nil || m[35] == "5" || m[35] == "3" {
			b.t.Fatalf("after %d reports: %v, %v", len(b.execIDs), m, err)
		}
		number := atoi(m[34])
		if m[35] == "2" {
			b.resend(c, atoi(m[7]), out)
		}
		switch {
		case number > b.expected && !asked:
			asked = true
			send(fmt.Sprintf("35=2|7=%d|16=0", b.expected))
		case number < b.expected && m[43] != "Y":
			b.t.Fatalf("the server used number %d again: %v", number, m)
		}
		for early[number] = m; early[b.expected] != nil; {
			b.take(early[b.expected])
		}
		if m[35] == "A" {
			for _, order := range orders {
				send(order)
			}
		}
	}
}

func (b *broker) resend(c *testmarket.FIXClient, from int, out chan<- []byte) {
	const again = "|43=Y|122=20200101-00:00:00"
	for number := from; number <= len(b.sent); number++ {
		if order, ok := strings.CutPrefix(b.sent[number-1], "35=D"); ok {
			out <- c.Encode(number, "35=D"+again+order)
		} else {
			out <- c.Encode(number, fmt.Sprint("35=4", again, "|123=Y|36=", number+1))
		}
	}
}

func (b *broker) take(m testmarket.FIXMessage) {
	switch b.expected++; m[35] {
	case "4":
		b.expected = atoi(m[36])
	case "8":
		if b.execIDs[m[17]] {
			b.t.Fatalf("a report came twice: %v", m)
		}
		b.execIDs[m[17]] = true
		b.reports[m[11]+" "+m[150]]++
	}
}

func TestSIGKILLLosesAndDoublesNothing(t *testing.T) {
	t.Parallel()
	const batch = 600
	rounds, dir := 5, t.TempDir()
	if testing.Short() {
		rounds = 2
	}
	file := strings.NewReplacer("ouch =", "fix =", `"write"`, `"sync"`).Replace(testmarket.File)
	if err := os.WriteFile(filepath.Join(dir, "market.toml"), []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	b := &broker{t: t, expected: 1, reports: map[string]int{}, execIDs: map[string]bool{}}
	total := 0
	for round := range rounds {
		var orders []string
		for range batch { // Each buy is filled by the next sell. An order that came twice would get a report too many.
			orders = append(orders, fmt.Sprintf("35=D|11=%d|55=ABC|54=%d|40=2|38=100|44=10", total, 1+total%2))
			total++
		}
		address, kill := serve(t, dir)
		b.trade(address, orders, 2*(total-batch)+1+40*round, kill) // Most of the batch is still in flight then.
	}
	address, _ := serve(t, dir)
	b.trade(address, []string{"35=D|11=last|55=ABC|54=1|40=2|38=100|44=9"}, 2*total+1, func() {})
	for id := range total {
		if accepted, filled := b.reports[fmt.Sprint(id, " 0")], b.reports[fmt.Sprint(id, " 2")]; accepted != 1 || filled != 1 {
			t.Fatalf("order %d was accepted %d times and filled %d times", id, accepted, filled)
		}
	}
	if b.reports["last 0"] != 1 {
		t.Error("there were more reports than the orders account for")
	}
}
