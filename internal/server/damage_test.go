package server

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
)

var damageSeeds = flag.Uint64("seeds", 6, "how many seeds TestSimulatedDamage plays")

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("it never happened that", what)
		}
	}
}

// story is a server with one client, who remembers all that it was told today.
type story struct {
	*testing.T
	config *config.Config
	host   *Host
	random *rand.Rand
	ref    ouch.Ref
	told   [][]byte
}

func newStory(t *testing.T, seed uint64) *story {
	s := &story{T: t, config: testConfig(t, ""), random: rand.New(rand.NewPCG(seed, 2))}
	s.config.Durability, s.config.Journal.SegmentBytes = config.Write, 32<<10
	s.start()
	s.trade(300)
	return s
}

func (s *story) server() *Server { return s.host.Servers[0] }
func (s *story) start()          { s.host = start(s.T, Options{}, s.config) }
func (s *story) stop()           { stop(s.T, s.host) }

func (s *story) snapshot() {
	_, err := s.server().Snapshot(s.Context())
	check(s.T, err)
}

// trade has the day replayed, and then enters pairs of orders that fill each other. A damaged stream may cut the
// client off for a while, and must never tell it anything but what it was told before.
func (s *story) trade(pairs int) {
	s.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
		link, err := soup.Dial(s.Context(), s.server().Listen().OUCH, soup.Login{User: "ALICE", Password: password, Next: 1})
		if err == nil {
			err = s.tradeOn(trader{link, s.T}, pairs)
			if err == nil {
				return
			}
		}
		if time.Now().After(deadline) {
			s.Fatal("the client never got its replay:", err)
		}
	}
}

func (s *story) tradeOn(alice trader, pairs int) error {
	s.Helper()
	defer alice.Close()
	replayed, err := alice.exchange()
	if !startsWith(replayed, s.told) && (err == nil || !startsWith(s.told, replayed)) {
		s.Fatalf("%d messages were told, and the %d that are replayed differ from them", len(s.told), len(replayed))
	}
	if err != nil {
		return err
	}
	var requests []ouch.Request
	for range pairs {
		s.ref += 2
		qty := book.Qty(100 * (1 + s.random.IntN(9)))
		requests = append(requests, order(s.ref, book.Buy, qty, ten), order(s.ref+1, book.Sell, qty, ten))
	}
	more, err := alice.exchange(requests...)
	check(s.T, err)
	s.told = append(replayed, more...)
	return nil
}

func (s *story) nextDay() {
	t := s.server().term.Load()
	today := t.clock.running.Load().date
	holdClock(s.server(), midnight)
	eventually(s.T, "the next day began", func() bool { return t.clock.running.Load().date != today })
	s.told = nil
}

// stream returns the path of one of the latest day's streams.
func (s *story) stream(name string) string {
	days, _ := filepath.Glob(filepath.Join(s.config.Data, streamsDir, "*"))
	return filepath.Join(slices.Max(days), name+".bin")
}

func (s *story) edit(path string, change func([]byte) []byte) {
	s.Helper()
	data, err := os.ReadFile(path)
	check(s.T, err)
	data = change(data)
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	check(s.T, err)
	_, err = file.Write(data)
	check(s.T, errors.Join(err, file.Truncate(int64(len(data))), file.Close()))
}

// flipBit keeps to the first half of a file, which a running server does not hold in memory too. It leaves no zero,
// which at the end of a sector would look like the work of a power cut.
func (s *story) flipBit(b []byte) []byte {
	at, bit := s.random.IntN(len(b)/2), byte(1)<<s.random.IntN(7)
	if b[at] == bit {
		bit <<= 1
	}
	b[at] ^= bit
	return b
}

func (s *story) spoil(b []byte) []byte {
	switch at := s.random.IntN(len(b) / 2); s.random.IntN(4) {
	case 0:
		return b[:at]
	case 1:
		copy(b[at:], bytes.Repeat([]byte("noise"), 20))
	case 2:
		clear(b[at:][:600])
	default:
		s.flipBit(b)
	}
	return b
}

func (s *story) audit() Audit {
	s.Helper()
	audit, err := Replay(s.Context(), filepath.Join(s.config.Data, JournalDir), ReplayOptions{})
	check(s.T, err)
	return audit
}

func (s *story) expectFault(path string) {
	s.Helper()
	if fault := s.audit().Fault; fault == nil || !strings.Contains(fault.Error(), path) {
		s.Fatalf("%s is damaged, and the audit says: %v", path, fault)
	}
}

func (s *story) backUp() (path string) {
	var archive bytes.Buffer
	path = filepath.Join(s.TempDir(), "backup.tar")
	check(s.T, s.server().Backup(s.Context(), &archive))
	check(s.T, os.WriteFile(path, archive.Bytes(), 0o600))
	return path
}

func (s *story) restore(from string) {
	s.Helper()
	s.config.Data = s.TempDir()
	_, err := Restore(s.Context(), Source{Path: from}, s.config)
	check(s.T, err)
	s.start()
}

// TestSimulatedDamage plays mishaps in an order that a seed picks. After each, the client must be replayed just what
// it was told, and the files must again be what the journal gives.
func TestSimulatedDamage(t *testing.T) {
	anyStream := func(s *story) string { return s.stream([]string{"feed", "port-0"}[s.random.IntN(2)]) }
	mishaps := []func(*story){
		(*story).snapshot,
		func(s *story) { // The disk changes under a running server.
			s.snapshot()
			s.edit(s.stream("port-0"), s.flipBit)
		},
		func(s *story) { // It changes what a snapshot counts on.
			s.snapshot()
			s.stop()
			path := anyStream(s)
			s.edit(path, s.spoil)
			s.expectFault(path)
			s.start()
		},
		func(s *story) { // It flips a bit anywhere.
			s.stop()
			path := anyStream(s)
			s.edit(path, s.flipBit)
			s.expectFault(path)
			s.start()
		},
		func(s *story) {
			s.stop()
			check(s.T, os.RemoveAll(filepath.Join(s.config.Data, streamsDir)))
			s.start()
		},
		func(s *story) { // A power cut takes records that were not synced, and spares the streams.
			s.loseJournalsEnd()
			s.expectFault(streamsDir)
			s.start()
		},
		func(s *story) { // The disk is lost some time after a backup.
			archive, told := s.backUp(), s.told
			s.trade(20)
			s.stop()
			s.told = told
			s.restore(archive)
		},
		func(s *story) { // A damaged directory is all that is left.
			s.snapshot()
			s.stop()
			s.edit(anyStream(s), s.spoil)
			s.restore(s.config.Data)
		},
	}
	for seed := range *damageSeeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			s := newStory(t, seed)
			if seed%3 == 0 {
				s.nextDay()
				s.trade(300)
			}
			for _, i := range s.random.Perm(len(mishaps)) {
				t.Log("mishap", i)
				mishaps[i](s)
				s.trade(s.random.IntN(100))
				if audit := s.audit(); audit.Fault != nil || audit.Bytes == 0 {
					t.Fatalf("the audit: %+v", audit)
				}
			}
		})
	}
}

// A program that answers otherwise than the one before it looks the same as this edit.
func TestAReplayThatGivesOtherMessagesStopsTheStart(t *testing.T) {
	s := newStory(t, 1)
	s.stop()
	path := s.stream("port-0")
	s.edit(path, func(b []byte) []byte { b[len(b)/2] ^= 0x55; return b })
	before, _ := os.ReadFile(path)
	_, err := Start(t.Context(), Options{}, s.config)
	after, _ := os.ReadFile(path)
	named := regexp.MustCompile(fmt.Sprintf(`log record \d+.*port-0.bin differs at byte %d`, len(before)/2))
	if !errors.Is(err, retransmit.ErrDiffers) || !named.MatchString(err.Error()) || !bytes.Equal(before, after) {
		t.Fatalf("the start ended with %v", err)
	}
	check(t, os.Remove(path))
	s.start()
	s.trade(1)
}

func TestADamagedJournalIsCutOnlyOnRequest(t *testing.T) {
	for _, snapshot := range []bool{false, true} {
		s := newStory(t, 1)
		s.trade(1)
		kept := s.told
		_, err := s.server().AddSymbol(t.Context(), market.Listing{Name: market.NameOf("DAMAGED"), PrevClose: ten})
		check(t, err)
		if s.trade(1); snapshot {
			s.snapshot()
		}
		s.stop()
		segments, _ := filepath.Glob(filepath.Join(s.config.Data, JournalDir, "*.seg"))
		for _, path := range segments {
			s.edit(path, func(b []byte) []byte { return bytes.Replace(b, []byte("DAMAGED"), []byte("DAMAGEE"), 1) })
		}
		from := Source{Path: s.config.Data}
		s.config.Data = t.TempDir()
		if _, err := Restore(t.Context(), from, s.config); !errors.As(err, new(*journal.DamageError)) {
			t.Fatalf("unasked, the restore ended with %v", err)
		}
		from.CutAtDamage = true
		if restored, err := Restore(t.Context(), from, s.config); err != nil || restored.CutAt == 0 {
			t.Fatalf("%+v: %v", restored, err)
		}
		s.told = kept
		s.start()
		s.trade(1)
		check(t, s.audit().Fault)
	}
}

func TestBackupsWhileOrdersFlow(t *testing.T) {
	s := newStory(t, 1)
	s.stop()
	s.config.Journal.SnapshotEvery = 200
	s.start()
	type taken struct {
		archive bytes.Buffer
		told    [][]byte // before it began
	}
	backups := make([]taken, 4)
	for i := range backups {
		backups[i].told = s.told
		done := make(chan error, 1)
		go func() { done <- s.server().Backup(t.Context(), &backups[i].archive) }()
		for s.trade(50); len(done) == 0; {
			s.trade(50)
		}
		check(t, <-done)
	}
	s.stop()
	for i := range backups {
		path := filepath.Join(t.TempDir(), "backup.tar")
		check(t, os.WriteFile(path, backups[i].archive.Bytes(), 0o600))
		s.told = backups[i].told
		s.restore(path)
		s.trade(5)
		s.stop()
		check(t, s.audit().Fault)
	}
}

func TestARestoreReplacesNothingAndLeavesNoRemains(t *testing.T) {
	s := newStory(t, 1)
	archive := s.backUp()
	s.stop()
	if _, err := Restore(t.Context(), Source{Path: archive}, s.config); err == nil || !strings.Contains(err.Error(), "replaces nothing") {
		t.Errorf("over a journal: %v", err)
	}
	s.config.Data = t.TempDir()
	s.edit(archive, func(b []byte) []byte { return b[:len(b)/2] })
	_, err := Restore(t.Context(), Source{Path: archive}, s.config)
	if left, _ := os.ReadDir(s.config.Data); err == nil || !strings.Contains(err.Error(), "cut short") || len(left) > 0 {
		t.Errorf("half of a backup left %v: %v", left, err)
	}
	check(t, os.Mkdir(filepath.Join(s.config.Data, stagingDir), 0o700))
	if _, err := Start(t.Context(), Options{}, s.config); !errors.As(err, new(ConfigError)) {
		t.Errorf("a start on an unfinished restore: %v", err)
	}
}

// ageSegments waits until all full segments are compressed, and makes them look some days old.
func (s *story) ageSegments(days int) {
	pattern := filepath.Join(s.config.Data, JournalDir, "*.seg")
	eventually(s.T, "the full segments were compressed", func() bool {
		open, _ := filepath.Glob(pattern)
		return len(open) <= 2
	})
	full, _ := filepath.Glob(pattern + ".zst")
	for _, path := range full {
		check(s.T, os.Chtimes(path, time.Time{}, time.Now().AddDate(0, 0, -days)))
	}
}

func TestOldSegmentsGoAndWhatIsLeftIsWhole(t *testing.T) {
	t.Parallel()
	s := newStory(t, 1)
	s.trade(900)
	s.nextDay()
	for range 3 {
		s.trade(900)
		s.snapshot()
	}
	s.ageSegments(10)
	for _, days := range []int{0, 11} {
		if deleted, err := s.server().KeepDays(t.Context(), days); deleted != 0 || err != nil {
			t.Fatalf("with %d days, %d segments were deleted: %v", days, deleted, err)
		}
	}
	deleted, err := s.server().KeepDays(t.Context(), 9)
	check(t, err)
	sum, err := journal.Verify(s.server().journalDir())
	if deleted == 0 || sum.First <= 1 || err != nil {
		t.Fatalf("%d segments were deleted, and the journal starts at record %d: %v", deleted, sum.First, err)
	}

	// Today's segments are as old as yesterday's, and still give today's streams.
	archive := s.backUp()
	s.stop()
	check(t, os.Remove(s.stream("port-0")))
	s.start()
	if s.trade(1); s.server().keepDays.Load() != 9 {
		t.Error("the number of days was forgotten")
	}
	s.stop()
	s.told = s.told[:len(s.told)-10]
	s.restore(archive)
	s.trade(1)
	check(t, s.audit().Fault)
}

func TestANodesOldSegmentsGoToo(t *testing.T) {
	t.Parallel()
	s := newStory(t, 1)
	s.trade(1500)
	s.nextDay()
	for range 3 {
		s.trade(1500)
		s.snapshot()
	}
	s.stop()

	single, peers := *s.config, make([]string, 3)
	for i := range peers {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		peers[i] = l.Addr().String()
		check(t, l.Close())
	}
	node := func(id int) *config.Config {
		c := single
		c.Data, c.Cluster = t.TempDir(), &config.Cluster{ID: id, Peers: peers, Secret: config.NewSecret(password)}
		return &c
	}
	s.config = node(1)
	s.restore(single.Data)
	others := []*Host{start(t, Options{}, node(2)), start(t, Options{}, node(3))}
	eventually(t, "the node had two snapshots", func() bool {
		s.server().Snapshot(t.Context()) // It fails while the engine restarts.
		snapshots, _ := filepath.Glob(filepath.Join(s.server().journalDir(), "*.snap"))
		return len(snapshots) == 2
	})
	s.ageSegments(10)
	if deleted, err := s.server().KeepDays(t.Context(), 9); deleted == 0 || err != nil {
		t.Fatalf("%d segments were deleted: %v", deleted, err)
	}
	for _, h := range append(others, s.host) {
		stop(t, h)
	}

	// With its peers gone, only what is left of its journal can give the stream again.
	check(t, os.Remove(s.stream("port-0")))
	s.start()
	if audit := s.audit(); audit.Fault != nil || audit.Bytes == 0 {
		t.Errorf("the audit: %+v", audit)
	}
}
