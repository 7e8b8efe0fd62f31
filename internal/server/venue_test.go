package server

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

func TestAVenueFileIsHostedAndOutlivesItsFile(t *testing.T) {
	for _, snapshot := range []bool{false, true} {
		path := filepath.Join(t.TempDir(), "evening.toml")
		err := os.WriteFile(path, []byte(`
			name = "evening"
			zone = "Asia/Tokyo"
			currency = "JPY"
			session = [{kind = "call", start = "09:00", end = "21:00", random_end = "1m", no_cancel_from = "20:00"}]
			orders = {price_band = "10%"}`), 0o600)
		if err != nil {
			t.Fatal(err)
		}
		own, err := config.Parse("test.toml", fmt.Appendf(nil, "venue = %q", path))
		if err != nil || own.Clock.Zone.String() != "Asia/Tokyo" || own.FIX.Currency != "JPY" || own.VenueName != "evening" {
			t.Fatalf("got %+v, %v", own, err)
		}
		c := testConfig(t, "")
		c.Venue, c.Calendar = own.Venue, own.Calendar
		h := start(t, Options{}, c)
		alice := logIn(t, h.Servers[0], "ALICE", 1)
		alice.expect("SAAJ", order(1, book.Buy, 100, ten), order(2, book.Sell, 100, ten), order(3, book.Buy, 100, 2*ten))
		if snapshot {
			if _, err := h.Servers[0].Snapshot(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		stop(t, h)

		// Today's venue is the journal's, whatever the file now says.
		c.Venue.Model.Sessions[0].End = 11 * book.Hour
		c.Venue.Model.Sessions[0].NoCancelFrom = 0
		s := start(t, Options{}, c).Servers[0]
		alice = logIn(t, s, "ALICE", alice.Next())
		holdClock(s, 20*book.Hour+30*book.Minute)
		alice.expect("I", ouch.NewCancel(1))
		holdClock(s, 21*book.Hour+book.Minute)
		if err := s.term.Load().tick(t.Context()); err != nil {
			t.Fatal(err)
		}
		for _, reply := range alice.ask() {
			if reply.Type == ouch.Executed && (reply.Time < 21*book.Hour || reply.Time >= 21*book.Hour+book.Minute) {
				t.Errorf("the call traded at %s", reply.Time)
			}
		}
		var listed []market.Status
		err = s.term.Load().engine.Query(t.Context(), func(m *market.Market) { listed = m.Symbols() })
		if err != nil || listed[0].LastSale != ten || listed[0].State != market.StateClosed {
			t.Errorf("after the call: %+v, %v", listed, err)
		}
	}
}

func TestTheWallClockFollowsTheVenuesZone(t *testing.T) {
	c, err := config.Parse("test.toml", []byte(`venue = "sse"`))
	if err != nil {
		t.Fatal(err)
	}
	mondayEveningInLondon := time.Date(2026, time.December, 21, 20, 0, 0, 0, time.UTC)
	if got := nextDay(c, 0, mondayEveningInLondon); got != 2026_12_22 || c.Calendar.Close(got) != 15*book.Hour {
		t.Errorf("the day is %s, and closes at %s", got, c.Calendar.Close(got))
	}
}
