package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/server"
)

func TestAdminChangesATestMarketsClock(t *testing.T) {
	_, run := clientOf(t)
	run("admin speed 0.5", "", 0, "Done")
	run("admin skip 15:50", "", 0, "Done")
	run("admin status", "", 0, `^2026-12-18 15:50:.* speed 0.5\n`, `ABC +imbalance`)
	run("admin skip 15:49", "", 1, `time_passed`)
	run("admin skip soon", "", 2, `give a time or "tomorrow"`)
	run("admin speed 0", "", 2, `from 0.001 to 1000000`)
	run("admin skip tomorrow", "", 0)
	run("admin status", "", 0, `^2026-12-21 10:00:.* speed 0.5\n`, `ABC +continuous`)
}

func TestTheSandboxFillsAnOrderAndStartsAnotherDayWhenAsked(t *testing.T) {
	t.Parallel()
	dir := demoOnFreePorts(t)
	orders := filepath.Join(dir, "orders.txt")
	if err := os.WriteFile(orders, []byte("buy id=B1 sym=ABC qty=100 price=MKT\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	var dates []string
	for _, flags := range []string{"--start 15:45", "", "--start 15:45"} {
		s := startServing(t, append([]string{"sandbox", "--data", dir}, strings.Fields(flags)...)...)
		address := s.printed(t, `^  ouch +(\S+)`)
		s.printed(t, `^  web +(127.0.0.1:[1-9]\d*)$`)
		dates = append(dates, s.printed(t, `It is 15:4\S+ on (\S+),`))
		s.printed(t, `^MOC orders are due by 15:56:00, which is in (1[01]m\d+s)\.`)
		password := s.printed(t, `user ALICE +password (\S+)`)
		s.printed(t, `^  (http://127.0.0.1:[1-9]\d*/#user=BOB&password=\w+)$`)
		if told := mustPrint(t, "lastcall", "send", orders, "--to", address, "--user", "ALICE", "--password", password); !regexp.MustCompile(`trade +B1 .* 0 open`).MatchString(told) {
			t.Errorf("a market order was told:\n%s", told)
		}
		s.terminate(t)
	}
	if dates[1] != dates[0] || dates[2] <= dates[1] {
		t.Errorf("the three runs were on %v", dates)
	}
}

func TestAReplayingSandboxGivesNoWrongAdvice(t *testing.T) {
	t.Parallel()
	dir := demoOnFreePorts(t)
	const notEligible = "symbol ONE prev_close=10\n"
	// The second run finds the first one's symbols in the journal.
	for _, run := range []struct{ script, secondCommand string }{
		{notEligible, "lastcall watch"},
		{notEligible + "symbol TWO prev_close=10 moc=yes market_maker=99\n", "sym=TWO qty=100 type=moc"},
	} {
		file := filepath.Join(dir, "day.txt")
		if err := os.WriteFile(file, []byte(run.script+"09:00 buy id=B sym=ONE qty=100 price=10\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		s := startServing(t, "sandbox", "--data", dir, "--replay", file)
		s.printed(t, `(sym=ONE qty=100 price=MKT)`)
		if second := s.printed(t, `(.+)`); !strings.Contains(second, run.secondCommand) {
			t.Errorf("the second command to try is %q", second)
		}
		s.terminate(t)
		if strings.Contains(s.log.String(), "the file lacks") {
			t.Errorf("the log warns of the replay's own symbols:\n%s", &s.log)
		}
	}
}

func TestAReplayingSandboxSaysWhatItLeavesOut(t *testing.T) {
	t.Parallel()
	dir := demoOnFreePorts(t)
	file := filepath.Join(dir, "ABC_2026-12-18_message.csv")
	if err := os.WriteFile(file, []byte("34200,1,1,100,100000,1\n34201,1,2,100,3000000000,-1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s := startServing(t, "sandbox", "--data", dir, "--replay", file)
	s.printed(t, `(sym=ABC)`)
	s.terminate(t)
	for _, note := range []string{"a LOBSTER file leaves out", "left out 1 message"} {
		if strings.Count(s.log.String(), note) != 1 {
			t.Errorf("the log does not say %q once:\n%s", note, &s.log)
		}
	}
}

// demoOnFreePorts returns the directory of a new demo market.
func demoOnFreePorts(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	path, err := server.Demo(dir)
	if err != nil {
		t.Fatal(err)
	}
	onFreePorts(t, path, path)
	return dir
}
