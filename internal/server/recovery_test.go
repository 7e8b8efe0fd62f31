package server

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
)

func feedOf(t *testing.T, c *config.Config) []byte {
	t.Helper()
	feed, err := os.ReadFile(filepath.Join(c.Data, streamsDir, "20261223", "feed.bin"))
	if err != nil {
		t.Fatal(err)
	}
	return feed
}

func startsWith(messages, prefix [][]byte) bool {
	return len(messages) >= len(prefix) && slices.EqualFunc(messages[:len(prefix)], prefix, bytes.Equal)
}

func TestARestartGivesTheSameBytesWhateverTheConfigurationNowSays(t *testing.T) {
	for _, snapshot := range []bool{false, true} {
		c := testConfig(t, "")
		c.Users[0].Limits.OrderQty = 1000
		h := start(t, Options{}, c)
		alice := logIn(t, h.Servers[0], "ALICE", 1)
		told, _ := alice.exchange(order(1, book.Buy, 500, ten), ouch.NewAmend(1, 2, 0, 600), order(3, book.Buy, 2000, ten))
		if snapshot {
			if _, err := h.Servers[0].Snapshot(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		ioc := order(4, book.Sell, 200, ten)
		ioc.TIF = '3'
		more, _ := alice.exchange(ioc)
		told = append(told, more...)
		stop(t, h)
		feed := feedOf(t, c)

		slices.Reverse(c.Users)
		c.Users[1].Limits.OrderQty, c.Users[1].Broker = 5000, 9
		c.Venue, c.Feed.Strict, c.Partition.Number, c.Symbols[0].PrevClose = market.TSX(), true, 5, book.Dollar/2
		h = start(t, Options{}, c)
		again := logIn(t, h.Servers[0], "ALICE", 1)
		replayed, err := again.exchange()
		if len(told) != 9 || !startsWith(replayed, told) || again.Session() != alice.Session() {
			t.Fatalf("session %s told %q\nand session %s replays %q (%v)", alice.Session(), told, again.Session(), replayed, err)
		}
		if rest := again.expect("C", ioc, ouch.NewCancel(2))[0]; rest.Qty != 400 {
			t.Errorf("%d shares were left", rest.Qty)
		}
		if stop(t, h); !bytes.HasPrefix(feedOf(t, c), feed) {
			t.Error("the feed has changed")
		}
	}
}

func TestOrphansAreCancelledBeforeTheStepsThatWereMissed(t *testing.T) {
	c := testConfig(t, "")
	c.Users[0].CancelOnDisconnect = true
	h := start(t, Options{}, c)
	alice, bob := logIn(t, h.Servers[0], "ALICE", 0), logIn(t, h.Servers[0], "BOB", 0)
	holdClock(h.Servers[0], 15*book.Hour+51*book.Minute)
	alice.expect("AA", moc(1, book.Buy), order(2, book.Buy, 100, ten))
	bob.expect("AAA", moc(1, book.Sell), moc(2, book.Sell), order(3, book.Buy, 100, 9*book.Dollar+90*book.Cent))
	stop(t, h)

	c.Clock.Start = 21 * book.Hour
	h = start(t, Options{}, c)
	missed := logIn(t, h.Servers[0], "ALICE", alice.Next()).expect("CES")
	if missed[0].Ref != 2 || missed[0].Code != 'Z' || missed[1].Ref != 1 || missed[1].Time != market.FullDayClose || missed[2].Time != market.EndOfDay {
		t.Errorf("got %+v", missed)
	}
}

// TestPowerCuts fails the disk at a random write, again and again, and restarts on what a power cut leaves of it.
func TestPowerCuts(t *testing.T) {
	seeds := uint64(6)
	if testing.Short() {
		seeds = 1
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			c, disk, random := testConfig(t, ""), simdisk.New(seed), rand.New(rand.NewPCG(seed, 1))
			c.Journal.SnapshotEvery, c.Journal.SegmentBytes = 40, 64<<10
			var told [][]byte
			var ref ouch.Ref
			for range 8 {
				h := start(t, Options{Disk: disk}, c)
				alice := logIn(t, h.Servers[0], "ALICE", 1)
				replayed, err := alice.exchange()
				if err != nil || !startsWith(replayed, told) {
					t.Fatalf("%d messages were told, and %d are replayed that do not start with them (%v)", len(told), len(replayed), err)
				}
				disk.FailAfter(random.IntN(60), syscall.EIO)
				for told = replayed; err == nil; told = append(told, replayed...) {
					ref += 2
					replayed, err = alice.exchange(
						order(ref, book.Side(random.IntN(2)), book.Qty(100+50*random.IntN(6)), ten+book.Cent*book.Price(random.IntN(3))),
						ouch.NewAmend(ref-2, ref+1, 0, 400))
				}
				if err := h.Wait(); !errors.Is(err, syscall.EIO) {
					t.Fatalf("the server stopped with %v", err)
				}
				disk = disk.Crash()
			}
		})
	}
}

func TestAFullDiskStopsAcknowledgements(t *testing.T) {
	disk := simdisk.New(1)
	h := start(t, Options{Disk: disk}, testConfig(t, ""))
	alice := logIn(t, h.Servers[0], "ALICE", 0)
	alice.expect("A", order(1, book.Buy, 100, ten))
	disk.FailAfter(0, syscall.ENOSPC)
	if told, err := alice.exchange(order(2, book.Buy, 100, ten)); len(told) > 0 || err == nil {
		t.Errorf("the client was told %q", told)
	}
	if err := h.Wait(); !errors.Is(err, syscall.ENOSPC) || h.Servers[0].Health() == nil {
		t.Errorf("the server stopped with %v", err)
	}
}

func TestWhatAServerRefusesToStartOn(t *testing.T) {
	c := testConfig(t, "")
	h := start(t, Options{}, c)
	if _, err := Start(t.Context(), Options{}, c); !errors.Is(err, journal.ErrLocked) {
		t.Errorf("a second server on the directory: %v", err)
	}
	logIn(t, h.Servers[0], "ALICE", 0).expect("A", order(1, book.Buy, 100, ten))
	stop(t, h)

	plain, moved := *c, *c
	plain.Venue = market.Plain()
	moved.Clock.Seeded, moved.Partition.Name, moved.Symbols = true, "east", []config.Symbol{{Listing: c.Symbols[0].Listing, Partition: "west"}}
	for _, changed := range []*config.Config{&plain, &moved} {
		if _, err := Start(t.Context(), Options{}, changed); !errors.As(err, new(ConfigError)) {
			t.Errorf("got %v", err)
		}
	}
	start(t, Options{}, c)
}
