package localcluster_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

// The two versions of rule A3 share the close of these orders out differently.
const (
	disputedOffers = "sell id=ICE sym=ABC qty=1000 show=100 price=10.01\nsell id=LIT sym=ABC qty=1000 price=10.05\n"
	disputedBid    = "buy id=M sym=ABC qty=1500 type=moc\n"
	waitingStop    = "buy id=STOP sym=DEF qty=100 price=12.00 stop=12.00\n"
	movedStop      = "amend id=STOP stop=11.00\n"
)

var disputedFills = map[market.RulesVersion][]uint32{market.Rules1: {100, 1000, 400}, market.Rules2: {100, 900, 500}}

func statusOf(t *testing.T, n *localcluster.Node) admin.Status {
	t.Helper()
	status, err := n.Admin().Status(t.Context())
	check(t, err)
	return status
}

func (s stored) send(c *localcluster.Cluster, user, script string) []byte {
	s.Helper()
	return s.run([]byte(script), "send", "--config", c.Nodes[0].ConfigPath, "--user", user)
}

// allReplies returns the frames of all that a user has been sent today.
func (s stored) allReplies(c *localcluster.Cluster, user string) []byte {
	session, err := soup.Dial(s.Context(), c.Nodes[0].Config.Listen.OUCH, soup.Login{User: user, Password: recordedPassword})
	check(s, err)
	session.Close()
	return replayedReplies(s.T, c.Nodes[0], user, func(messages, _ int) bool { return uint64(messages+1) == session.Next() })
}

// ouchFills picks the fills from the frames of a user's replies.
func ouchFills(t *testing.T, frames []byte) (fills []ouch.Reply) {
	for len(frames) > 0 {
		end := 2 + int(binary.BigEndian.Uint16(frames))
		var reply ouch.Reply
		check(t, reply.Decode(frames[2:end]))
		if reply.Type == ouch.Executed {
			fills = append(fills, reply)
		}
		frames = frames[end:]
	}
	return fills
}

// closeDisputed has the disputed orders close under a version of the rules, and leaves the server running after that.
func (s stored) closeDisputed(rules market.RulesVersion) *localcluster.Cluster {
	s.Helper()
	c := s.serve("15:00", 1)
	s.send(c, "ALICE", disputedOffers)
	s.send(c, "BOB", disputedBid)
	check(s, c.Stop())
	c = s.serve("16:20", 1)

	var fills []uint32
	for _, fill := range ouchFills(s.T, s.allReplies(c, "ALICE")) {
		fills = append(fills, fill.Qty)
	}
	if !slices.Equal(fills, disputedFills[rules]) {
		s.Fatalf("the offers were filled with %v, and version %d of the rules gives %v", fills, rules, disputedFills[rules])
	}
	return c
}

func TestAReleasedDayKeepsItsRulesAndTheNextHasTheLatest(t *testing.T) {
	t.Parallel()
	old := stored{t, recording{"upgraded", "tsx", 1}, t.TempDir(), testenv.Release(t, testenv.FirstRelease)}
	upgraded := old
	upgraded.program = "lastcall"

	// On the day of the upgrade the old rules hold, so a stop cannot be moved, and the release can take over again.
	c := old.serve("14:00", 1)
	old.send(c, "BOB", waitingStop)
	check(t, c.Stop())
	c = upgraded.serve("14:00", 1)
	if said := upgraded.send(c, "BOB", movedStop); !bytes.Contains(said, []byte("replace_changes_terms")) {
		t.Errorf("under version 1, the move of a stop was answered with %s", said)
	}
	if _, err := c.Nodes[0].Admin().Do(t.Context(), admin.Delist{Symbol: "ABC"}); err == nil || !strings.Contains(err.Error(), "needs the next day's rules") {
		t.Errorf("under version 1, a delisting was answered with %v", err)
	}
	check(t, c.Stop())

	c = old.closeDisputed(market.Rules1)
	feed := recordedDays[0] + ".itch"
	told := map[string][]byte{
		feed: old.rebuiltFeed(1, recordedDays[0]), "run.itch": old.rerunFeed(1),
		"ALICE.ouch": old.allReplies(c, "ALICE"), "BOB.ouch": old.allReplies(c, "BOB"),
	}
	check(t, c.Stop())
	check(t, os.Mkdir(filepath.Join(old.dir, "told"), 0o700))
	for name, data := range told {
		check(t, os.WriteFile(filepath.Join(old.dir, "told", name), data, 0o600))
	}

	upgraded.expect("run.itch", upgraded.rerunFeed(1))
	upgraded.expect(feed, upgraded.rebuiltFeed(1, recordedDays[0]))
	c = upgraded.serve("16:20", 1)
	for _, user := range ouchUsers {
		upgraded.expect(user+".ouch", upgraded.allReplies(c, user))
	}
	upgraded.expect(feed, rerequestedFeed(t, c, len(told[feed])))
	check(t, c.Stop())

	c = upgraded.serve("00:00:01", 10_000)
	testmarket.Await(t, "the next day", func() bool { return statusOf(t, c.Nodes[0]).Date == recordedDays[1] })
	check(t, c.Stop())
	c = upgraded.serve("14:00", 1)
	if said := upgraded.send(c, "BOB", waitingStop+movedStop); !bytes.Contains(said, []byte("amended")) {
		t.Errorf("under version 2, the move of a stop was answered with %s", said)
	}
	list := upgraded.run(nil, "admin", "--config", c.Nodes[0].ConfigPath, "eligible-list")
	if want := fmt.Sprintf("date,sym\n%[1]s,ABC\n%[1]s,DEF\n%[1]s,GHI\n%[1]s,JKL\n", recordedDays[1]); string(list) != want {
		t.Errorf("the list of eligible symbols is\n%s", list)
	}
	check(t, c.Stop())
	check(t, upgraded.closeDisputed(market.Rules2).Stop())

	// One script plays each day under its own rules, and the release now refuses the journal rather than misread it.
	if !bytes.HasPrefix(upgraded.rerunFeed(1), told["run.itch"]) {
		t.Error("the script of both days gives another first day")
	}
	if !bytes.Contains(upgraded.rerunFeed(1), upgraded.rebuiltFeed(1, recordedDays[1])) {
		t.Error("the script of both days gives another second day")
	}
	old.expectRefusal(1, `is of version 2`)
}

func TestAServerSaysWhenASymbolLacksItsMarketMaker(t *testing.T) {
	t.Parallel()
	members := []byte("[[symbol]]\nname = 'ALONE'\nprev_close = '10.00'\nmoc = true\n[[user]]\nname = 'ALICE'\npassword = 'secret'\nbroker = 7\n")
	c, err := localcluster.Start(t.Context(), localcluster.Options{Program: "lastcall", Dir: t.TempDir(), Nodes: 1, Members: members})
	check(t, err)
	defer c.Kill()
	n := c.Nodes[0]
	testmarket.Await(t, "the server", func() bool { return bytes.Contains(readFile(t, n.Log), []byte("taking orders")) })
	if log := readFile(t, n.Log); !regexp.MustCompile(`moc has no effect.*market maker.*symbol=ALONE`).Match(log) {
		t.Errorf("the log has no notice:\n%s", log)
	}
	for _, add := range []admin.AddSymbol{
		{Symbol: "LATE", PrevClose: "10.00", MOC: true}, {Symbol: "FINE", PrevClose: "10.00", MOC: true, MarketMaker: 99},
	} {
		result, err := n.Admin().Do(t.Context(), &add)
		check(t, err)
		if (result.Notice != "") != (add.MarketMaker == 0) {
			t.Errorf("%s was listed with the notice %q", add.Symbol, result.Notice)
		}
	}
}

// expectRefusal holds that neither the server nor `journal --verify` accepts the data, and that both say why.
func (s stored) expectRefusal(serveStatus int, cause string) {
	s.Helper()
	s.configure("16:20", 1)
	wanted := map[string]int{"journal": 2, "serve": serveStatus}
	ctx, cancel := context.WithTimeout(s.Context(), 30*time.Second)
	defer cancel()
	for _, args := range [][]string{{"journal", s.data(1), "--verify"}, {"serve", "--config", filepath.Join(s.dir, "node1.toml")}} {
		command := exec.CommandContext(ctx, s.program, args...)
		said, err := command.CombinedOutput()
		if command.ProcessState.ExitCode() != wanted[args[0]] || !regexp.MustCompile(`(?m)^lastcall: .*`+cause).Match(said) {
			s.Errorf("%s gave %v:\n%s", args[0], err, said)
		}
	}
}

// buildWithChangedRule builds the program with the two versions of rule A3 swapped.
func buildWithChangedRule(t *testing.T) string {
	const test, swapped = "case m.rules == Rules1:\n\t\treturn auction.", "case m.rules != Rules1:\n\t\treturn auction."
	path, err := filepath.Abs("../../../market/allocation.go")
	check(t, err)
	source := readFile(t, path)
	if !bytes.Contains(source, []byte(test)) {
		t.Fatalf("%s no longer has the line that this test changes", path)
	}
	dir := t.TempDir()
	changed, overlay, program := filepath.Join(dir, "changed.go"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "lastcall-changed")
	check(t, os.WriteFile(changed, bytes.Replace(source, []byte(test), []byte(swapped), 1), 0o600))
	check(t, os.WriteFile(overlay, fmt.Appendf(nil, `{"Replace": {%q: %q}}`, path, changed), 0o600))
	said, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-ldflags=-s", "-overlay", overlay, "-o", program, "../../..").CombinedOutput()
	if err != nil {
		t.Fatalf("go build: %v\n%s", err, said)
	}
	return program
}

func TestABuildWithAChangedRuleIsStopped(t *testing.T) {
	t.Parallel()
	changed := buildWithChangedRule(t)
	for _, rules := range []market.RulesVersion{market.Rules1, market.Rules2} {
		t.Run(fmt.Sprint("version ", rules), func(t *testing.T) {
			s := stored{t, recording{"changed", "tsx", 1}, t.TempDir(), "lastcall"}
			if rules == market.Rules1 {
				s.program = testenv.Release(t, testenv.FirstRelease)
			}
			check(t, s.closeDisputed(rules).Stop())
			s.program = changed
			s.expectRefusal(2, `records? \d+`)

			// The attempt has done no harm.
			s.program = "lastcall"
			s.run(nil, "journal", s.data(1), "--verify")
			check(t, s.serve("16:20", 1).Stop())
		})
	}
}

// With no digest in the log, two orders whose numbers differ in one bit must not change places unseen.
func TestAReleasedDayIsNotMendedOfABitInEachStream(t *testing.T) {
	t.Parallel()
	s := stored{t, recording{"flipped", "tsx", 1}, t.TempDir(), testenv.Release(t, testenv.FirstRelease)}
	check(t, s.closeDisputed(market.Rules1).Stop())
	for _, name := range []string{"feed.bin", "port-0.bin"} {
		paths, _ := filepath.Glob(filepath.Join(s.data(1), "streams", "*", name))
		stream := readFile(t, paths[0])
		stream[len(stream)/2] ^= 0x80
		check(t, os.WriteFile(paths[0], stream, 0o600))
	}
	s.program = "lastcall"
	s.expectRefusal(2, `record \d+`)
}

func TestAClusterTakesUpNewerRulesOnceEveryNodeCan(t *testing.T) {
	t.Parallel()
	release := testenv.Release(t, testenv.FirstRelease)
	s := stored{t, recording{"mixed", "cse", 3}, t.TempDir(), release}
	v := &venue{T: t, Cluster: s.serve("23:00", 3600)} // A day lasts a second.
	leader, last := v.Nodes[0], v.Nodes[2]
	rulesInTwoDays := func() market.RulesVersion {
		var status admin.Status
		for range 2 {
			today := statusOf(t, leader).Date
			testmarket.Await(t, "the next day", func() bool {
				status = statusOf(t, leader)
				return status.Date != today
			})
		}
		return status.Rules
	}

	v.restart(v.Nodes[1], "lastcall", false)
	v.restart(leader, "lastcall", false)
	makeLeader(t, v.Cluster, leader)
	if rules := rulesInTwoDays(); rules != market.Rules1 {
		t.Fatalf("beside a node of the release, the cluster took up version %d", rules)
	}
	v.awaitCaughtUp(last)
	last.Kill()
	if rules := rulesInTwoDays(); rules != market.Rules1 {
		t.Fatalf("with a node down, the cluster took up version %d", rules)
	}

	last.Program = "lastcall"
	check(t, last.Start())
	v.awaitCaughtUp(last)
	if rules := rulesInTwoDays(); rules != market.LatestRules {
		t.Fatalf("with every node upgraded, the cluster is under version %d", rules)
	}
	for _, n := range v.Nodes {
		v.awaitCaughtUp(n)
		if rules := statusOf(t, n).Rules; rules != market.LatestRules {
			t.Errorf("node %d is under version %d", n.Config.Cluster.ID, rules)
		}
	}

	last.Kill()
	logged := len(readFile(t, leader.Log))
	if rules := rulesInTwoDays(); rules != market.LatestRules {
		t.Errorf("with a node down, the cluster went back to version %d", rules)
	}
	if bytes.Contains(readFile(t, leader.Log)[logged:], []byte("the newest rules wait")) {
		t.Error("the leader says that it waits for the rules that are in force")
	}
}
