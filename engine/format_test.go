package engine

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

var update = flag.Bool("update", false, "write the golden files of the latest version again")

func goldenBatch(v market.RulesVersion) string    { return fmt.Sprintf("testdata/batch-v%d.bin", v) }
func goldenSnapshot(v market.RulesVersion) string { return fmt.Sprintf("testdata/snapshot-v%d.bin", v) }

// notebook is a sink whose state is the notes that it has seen.
type notebook struct {
	SinkFunc
	notes []byte
}

func (n *notebook) Release(r *Record, _ []market.Event) { n.notes = append(n.notes, r.Note...) }
func (n *notebook) AppendSnapshot(dst []byte) []byte    { return append(dst, n.notes...) }

func (n *notebook) Restore(state []byte) error {
	n.notes = bytes.Clone(state)
	return nil
}

func readGolden(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func TestStoredFormsOfEveryVersion(t *testing.T) {
	for v := market.Rules1; v <= market.LatestRules; v++ {
		t.Run(fmt.Sprint(v), func(t *testing.T) { testStoredForms(t, v) })
	}
}

func testStoredForms(t *testing.T, v market.RulesVersion) {
	log := leaderLog()
	e := newEngine(t, Config{Log: log, Rules: upTo(v), Sinks: []Sink{new(notebook)}})
	in := e.NewInput()
	in.Offer(new(listing(1)), nil)
	in.Offer(nil, []byte("user;"))
	in.Offer(limit(7, book.Buy, 10*book.Dollar), []byte("order;"))
	records := uint64(3)
	if v > market.Rules1 {
		in.Offer(limit(8, book.Buy, 9*book.Dollar), nil)
		in.Offer(&market.Command{Time: 10 * book.Hour, Kind: market.Cancel, ID: 8}, nil)
		in.OfferWith(&market.Command{Kind: market.List, Symbol: 2}, &market.Appendage{Listing: new(listing(2)).Listing()}, nil)
		records += 3
	}
	in.Flush()
	e.Stop()
	must(t, e.Run(t.Context()))
	_, err := e.Snapshot(t.Context())
	must(t, err)
	for path, written := range map[string][]byte{goldenBatch(v): log.records[0], goldenSnapshot(v): log.saved} {
		if *update && v == market.LatestRules {
			must(t, os.WriteFile(path, written, 0o644))
		}
		if !bytes.Equal(written, readGolden(t, path)) {
			t.Errorf("%s is no longer what is written; a new form needs a new version", path)
		}
	}

	for path, read := range map[string]func(*Replica, []byte) error{goldenBatch(v): (*Replica).Apply, goldenSnapshot(v): (*Replica).Restore} {
		var notes notebook
		r, err := NewReplica(smallMarket, &notes)
		must(t, err)
		stored := readGolden(t, path)
		for cut := range len(stored) {
			if read(r, stored[:cut]) == nil {
				t.Fatalf("%s was taken when cut to %d bytes", path, cut)
			}
		}
		must(t, read(r, stored))
		if order, _ := r.Market().Lookup(7); order.Open != 100 || string(notes.notes) != "user;order;" || r.seq != records {
			t.Errorf("%s gives order %+v and notes %q after record %d", path, order, notes.notes, r.seq)
		}
	}
}

func TestASnapshotOfOtherSinksIsRefused(t *testing.T) {
	r, err := NewReplica(smallMarket, new(notebook), new(notebook))
	must(t, err)
	if err := r.Restore(readGolden(t, goldenSnapshot(market.Rules1))); err == nil {
		t.Error("the state of one sink was taken for two")
	}
}

func FuzzBatch(f *testing.F) {
	f.Add(readGolden(f, goldenBatch(market.Rules1)))
	f.Add(readGolden(f, goldenBatch(market.Rules2)))
	f.Fuzz(func(t *testing.T, record []byte) {
		stored, err := openBatch(record)
		if err != nil || stored.capacity > uint32(smallMarket.MaxOrders) {
			return
		}
		b := newBatch(len(record), 0)
		stored.readInto(&b, math.MaxInt)
		b.count = uint16(len(b.tags))
		stored, err = openBatch(b.appendStored(nil, b.witness))
		must(t, err)
		again := newBatch(len(record), 0)
		stored.readInto(&again, math.MaxInt)
		again.count = b.count
		if !reflect.DeepEqual(again, b) {
			t.Fatal("the batch is not read as it was written")
		}
		r, err := NewReplica(market.Config{MaxOrders: 16})
		must(t, err)
		must(t, r.Apply(record))
		must(t, r.Market().Check())
	})
}

func FuzzSnapshot(f *testing.F) {
	f.Add(readGolden(f, goldenSnapshot(market.Rules1)))
	f.Add(readGolden(f, goldenSnapshot(market.Rules2)))
	f.Fuzz(func(t *testing.T, state []byte) {
		s, err := decodeSnapshot(state)
		if err != nil {
			return
		}
		written := s.appendHeader(nil)
		for _, section := range append(slices.Clone(s.sinks), s.market) {
			written = append(binary.LittleEndian.AppendUint64(written, uint64(len(section))), section...)
		}
		if !bytes.Equal(written, state) {
			t.Fatal("the snapshot is not written as it was read")
		}
		if r := blankReplica(smallMarket, nil); s.capacity <= uint32(smallMarket.MaxOrders) && r.Restore(state) == nil {
			must(t, r.Market().Check())
		}
	})
}
