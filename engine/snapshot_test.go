package engine

import (
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/sys/background"
	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/journal"
)

func TestAnInconsistentMarketIsNotStored(t *testing.T) {
	log := openLog(t, simdisk.New(1), journal.Sync)
	e := newEngine(t, Config{Log: log})
	start(t, e)
	_, err := e.Submit(t.Context(), new(listing(1)), nil)
	must(t, err)
	_, err = e.Snapshot(t.Context())
	must(t, err)
	sound, _, err := log.ReadSnapshot()
	must(t, err)

	// No command can do this: the market that is to be stored loses count of its free slots.
	room := reflect.ValueOf(e.snapshots.shadow.market).Elem().FieldByName("store").FieldByName("room")
	*(*int32)(room.Addr().UnsafePointer()) -= 1
	_, err = e.Submit(t.Context(), limit(1, book.Buy, 10*book.Dollar), nil)
	must(t, err)
	if _, err := e.Snapshot(t.Context()); err == nil || !strings.Contains(err.Error(), "fails its check") {
		t.Errorf("the snapshot of a damaged market ends with %v", err)
	}
	if latest, _, err := log.ReadSnapshot(); err != nil || latest != sound {
		t.Errorf("the latest snapshot is of record %d, want %d: %v", latest, sound, err)
	}
	if seq, err := e.Snapshot(t.Context()); err != nil || seq != 2 {
		t.Errorf("a fresh replay gives a snapshot of record %d and %v", seq, err)
	}
}

func TestTheWorkOnAShadowsMarketRests(t *testing.T) {
	e := newEngine(t, Config{Log: openLog(t, simdisk.New(1), journal.Write)})
	start(t, e)
	_, err := e.Submit(t.Context(), new(listing(1)), nil)
	must(t, err)
	for id := range book.OrderID(100) {
		_, err = e.Submit(t.Context(), limit(id+1, book.Buy, 10*book.Dollar), nil)
		must(t, err)
	}
	_, err = e.Snapshot(t.Context())
	must(t, err)

	m := e.snapshots.shadow.market
	for name, work := range map[string]func(){
		"check":    func() { must(t, m.Check()) },
		"digest":   func() { m.Digest() },
		"snapshot": func() { m.AppendSnapshot(nil) },
	} {
		// A pacer reads the count of requests at each rest. The work is repeated in case it fits in one slice.
		var rested atomic.Bool
		end := background.Slice(func() uint64 { rested.Store(true); return 0 })
		for k := 0; k < 10_000 && !rested.Load(); k++ {
			work()
		}
		end()
		if !rested.Load() {
			t.Errorf("the %s never rested", name)
		}
	}
}
