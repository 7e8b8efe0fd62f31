package gateway

import (
	"bytes"
	"context"
	"io"
	"os"
	"slices"
	"testing"
	"unsafe"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/market"
)

const monday = book.Date(2026_12_21)

// post journals a record on a rig that the test steps by itself.
func (r *rig) post(c *market.Command, note []byte) {
	if err := r.e.Post(context.Background(), c, note); err != nil {
		r.t.Fatal(err)
	}
	r.settle()
}

func dayStart(date book.Date) (market.Command, []byte) {
	return market.StartDay(market.CSE().Plan(date, 0, 1)), DaySettings{Partition: 1}.Note()
}

// upgradedRig has had a fill before its upgrade, and after it a drop copy, a FIX order that carries over, and a night.
func upgradedRig(t *testing.T, dir string) *rig {
	alice := newRig(t, retransmit.NewStore(dir), nil).plugIn("ALICE")
	alice.exchange(sampleStream)
	alice.post(nil, alice.g.CopyNotes(map[string]book.Broker{"BOB": 7})[0])

	alice.post(nil, appendPortNote(nil, interruptionNote, 1))
	order := ouch.NewOrder(1, abc, book.Order{Side: book.Sell, Qty: 600, Price: ten, TIF: book.GTD, Expire: monday}).WithMemo("2")
	ln := alice.g.lines[1]
	alice.g.takeRemark(ln, (&Remark{Role: Opening, KeepFrom: today, Text: []byte("hello")}).append(nil))
	alice.g.takeRemark(ln, (&Remark{Role: Preface, ExpireAt: 11 * book.Hour, Text: []byte("order")}).append(nil))
	alice.g.admit(ln, &order, order.Append(nil))
	alice.settle()
	start, note := dayStart(monday)
	alice.post(&start, note)
	return alice.rig
}

func TestTheUpgradedFormats(t *testing.T) {
	dir := t.TempDir()
	r := upgradedRig(t, dir)
	state := r.g.AppendSnapshot(nil)
	golden(t, "testdata/snapshot-v2.bin", state)
	golden(t, "testdata/notes-v2.bin", bytes.Join([][]byte{
		UpgradeNote(), r.g.CopyNotes(nil)[0], appendPortNote(nil, interruptionNote, 1),
		(&Remark{Role: Opening, KeepFrom: today, ExpireAt: 1, Text: []byte("text")}).append(appendPortNote(nil, remarkNote, 1)),
	}, []byte{'\n'}))
	if err := r.g.Ledger.Close(); err != nil {
		t.Fatal(err)
	}

	var streams []byte
	for _, name := range []string{"20261218/port-1.bin", "20261218/port-3.bin", "20261221/port-1.bin"} {
		stream, err := os.ReadFile(dir + "/" + name)
		if err != nil {
			t.Fatal(err)
		}
		streams = append(streams, stream...)
	}
	golden(t, "testdata/records-v2.bin", streams)
	var facts []OrderFacts
	err := readRecords(bytes.NewReader(streams), func(record *Record) error {
		if record.Kind == CopyRecord || record.Kind == CarriedRecord {
			record.Order.Preface = slices.Clone(record.Order.Preface)
			facts = append(facts, record.Order)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	// The resting order had 100 shares filled before the upgrade, whose price a node may not know.
	if i := slices.IndexFunc(facts, func(f OrderFacts) bool { return f.Port == 0 && f.Open == 0 }); i < 0 || facts[i].Filled != 500 || facts[i].Valued != 400 {
		t.Errorf("the drop copy was told %+v", facts)
	}
	if carried := facts[len(facts)-1]; carried.Entered != today || string(carried.Preface) != "order" || carried.Value != 400*int64(ten) {
		t.Errorf("the order carried over as %+v", carried)
	}

	restored := NewLedger(retransmit.NewStore(dir))
	defer restored.Close()
	if err := restored.Restore(state); err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(restored.AppendSnapshot(nil), state) || restored.Alarm.At() != 11*book.Hour || len(restored.copies[7]) != 1 {
		t.Error("a restored ledger differs")
	}
	for cut := range len(state) {
		short := NewLedger(retransmit.NewStore(dir))
		if short.Restore(state[:cut]) == nil {
			t.Errorf("a snapshot cut to %d bytes was taken", cut)
		}
		short.Close()
	}
}

func TestAnOrderTakesTwoCacheLines(t *testing.T) {
	if size := unsafe.Sizeof(order{}); size > 128 {
		t.Errorf("it takes %d bytes: what a plain order does not need belongs in the annex", size)
	}
}

func TestAClientCanReplayTheSessionsThatItMissed(t *testing.T) {
	r := serve(t, nil)
	r.submit(market.Command{Kind: market.Tick}, UpgradeNote())
	alice, bob := r.logIn("ALICE", 1), r.logIn("BOB", 1)
	alice.send(ouch.NewOrder(1, abc, book.Order{Qty: 100, Type: book.MOC}))
	bob.send(sell(1, 100, ten))
	alice.drain()
	bob.drain()
	friday, next := alice.Session(), alice.Next()
	alice.Close()
	bob.Close()
	nextDay := func(date book.Date) {
		r.await("all to leave", func() bool { return r.g.Counters.Connections.Load() == 0 && r.g.Pause() })
		r.submit(dayStart(date))
		r.await("the day", func() bool { r.g.Open(); return true })
	}
	for date := monday; date < monday+3; date++ {
		nextDay(date)
	}

	login := soup.Login{User: "ALICE", Password: password, Session: friday, Next: next}
	missed, err := soup.Dial(t.Context(), r.address, login)
	if err != nil {
		t.Fatal(err)
	}
	past := &client{Client: missed, t: t}
	past.send(buy(2, 100, ten))
	if got, want := []string{spell(past.next()), spell(past.next())}, []string{"executed 1: 100 at 10.00 C", "system E"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if _, err := missed.Receive(); err != soup.ErrEnded {
		t.Errorf("the replay ends with %v", err)
	}
	if _, err := missed.Receive(); err != io.EOF {
		t.Errorf("the connection ends with %v", err)
	}
	missed.Close()

	// A day on which she sends an order again is the first that she can still have missed.
	alice = r.logIn("ALICE", 0)
	alice.send(buy(1, 100, ten))
	alice.expect("accepted 1: B 100 at 10.00")
	alice.Close()
	nextDay(monday + 3)
	if _, err := soup.Dial(t.Context(), r.address, login); err != soup.NoSuchSession {
		t.Errorf("a login to the first day now gives %v", err)
	}
}
