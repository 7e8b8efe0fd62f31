package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

func TestTheJournalReplaysTheOperatorsCorrections(t *testing.T) {
	t.Parallel()
	c, dir := testmarket.Config(t), t.TempDir()
	c.Admin.Token = config.NewSecret("operator")
	m := testmarket.Start(t, c)
	run := func(input string, args ...string) string {
		t.Helper()
		var out, errs bytes.Buffer
		if status := Run(&Env{t.Context(), strings.NewReader(input), &out, &errs}, args); status != exitOK {
			t.Fatalf("%s: status %d: %s", args, status, &errs)
		}
		return out.String()
	}
	operate := func(args ...string) string {
		t.Helper()
		return run("", append([]string{"admin", "--to", m.Listen().Admin, "--token", "operator"}, args...)...)
	}
	password := filepath.Join(dir, "password")
	if err := os.WriteFile(password, []byte("tulip-1"), 0o600); err != nil {
		t.Fatal(err)
	}
	fills := run(`buy id=G sym=ABC qty=500 price=10.00 tif=gtc
		sell id=S sym=ABC qty=100 price=10.00
		buy id=M sym=ABC qty=100 type=moc`, "send", "--to", m.Listen().OUCH, "--user", "ALICE", "--password-file", password, "--json")
	match := regexp.MustCompile(`"match":"(\d+)"`).FindStringSubmatch(fills)[1]
	if got := operate("break-trade", match, "--why", `a "fat" finger`); got != "Done. Broken: 100 ABC at 10.00. The last sale is now none.\n" {
		t.Errorf("break-trade printed %q", got)
	}
	operate("cancel-erroneous", "ALICE", "3", "--why", "wrong symbol")
	operate("relist", "ABC", "--prev-close", "0.50", "--market-maker", "none")
	if status := operate("status"); !strings.Contains(status, "ABC from the next day: prev_close=0.50 market_maker=none") {
		t.Errorf("the status is\n%s", status)
	}
	m.Stop()
	m = testmarket.StartNextDay(t, c)
	operate("delist", "ABC")
	m.Stop()
	m = testmarket.StartNextDay(t, c)
	operate("add-symbol", "ABC", "--prev-close", "3.00")
	m.Stop()

	script, rerun, served := run("", "journal", c.Data), filepath.Join(dir, "rerun.itch"), filepath.Join(dir, "served.itch")
	events := run(script, "run", "-", "--itch", rerun)
	for _, want := range []string{`why="a \"fat\" finger"`, "broken     100 at 10.00", "as erroneous", "board lot 500, previous close 0.50", "delisted"} {
		if !strings.Contains(script+events, want) || strings.Contains(script, "raw ") {
			t.Fatalf("want %s, and no raw line, in\n%s%s", want, script, events)
		}
	}
	for _, day := range []string{"2026-12-18", "2026-12-21", "2026-12-22"} {
		run("", "journal", c.Data, "--itch", served, "--day", day)
		want, _ := os.ReadFile(served)
		if got, _ := os.ReadFile(rerun); len(want) == 0 || !bytes.Contains(got, want) {
			t.Errorf("the script gives another feed for %s", day)
		}
	}
}
