package engine

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
)

// replicatedLog is a log whose commits and leadership a test decides. It is for one goroutine at a time.
type replicatedLog struct {
	records           [][]byte
	read, committed   int
	leads, commitsAll bool
	err               error
	digests           map[uint64]uint64
	saved             []byte
}

func (l *replicatedLog) Snapshot() (uint64, []byte, error)     { return 0, nil, nil }
func (l *replicatedLog) ReadSnapshot() (uint64, []byte, error) { return 0, nil, nil }
func (l *replicatedLog) Notify(func())                         {}

func (l *replicatedLog) Next() ([]byte, error) {
	switch {
	case l.read < l.committed:
		l.read++
		return l.records[l.read-1], nil
	case l.leads:
		return nil, io.EOF
	}
	return nil, l.err
}

func (l *replicatedLog) Append(record []byte) error {
	l.records = append(l.records, bytes.Clone(record))
	return l.err
}

func (l *replicatedLog) Commit() (uint64, error) {
	if l.commitsAll {
		l.committed = len(l.records)
	}
	return uint64(l.committed), l.err
}

func (l *replicatedLog) SaveSnapshot(_ uint64, state []byte) error {
	l.saved = bytes.Clone(state)
	return nil
}

func (l *replicatedLog) Read(from uint64, each func(uint64, []byte) error) error {
	for i, record := range l.records[from-1 : l.committed] {
		if err := each(from+uint64(i), record); err != nil {
			return err
		}
	}
	return nil
}

func (l *replicatedLog) Compare(n, digest uint64) {
	if l.digests == nil {
		l.digests = map[uint64]uint64{}
	}
	l.digests[n] = digest
}

func leaderLog() *replicatedLog { return &replicatedLog{leads: true, commitsAll: true} }

// follower returns a log that has been sent all that l has committed.
func (l *replicatedLog) follower() *replicatedLog {
	return &replicatedLog{records: slices.Clone(l.records[:l.committed]), committed: l.committed}
}

func leading(e *Engine) bool {
	select {
	case <-e.Leading():
		return true
	default:
		return false
	}
}

func TestOnlyCommittedRecordsAreReleased(t *testing.T) {
	var out keeper
	log := &replicatedLog{leads: true}
	e := newEngine(t, Config{Log: log, Sinks: out.sinks()})
	feed(t, e, nil, nil, nil)
	for log.committed = 0; log.committed < 3; log.committed++ {
		if must(t, drain(e)); len(out.records) != log.committed {
			t.Fatalf("%d records are committed, and %d released", log.committed, len(out.records))
		}
	}
	log.err = journal.ErrRestart
	if err := drain(e); !errors.Is(err, journal.ErrRestart) || len(out.records) != 2 {
		t.Errorf("a deposed leader released %d records, and returned %v", len(out.records), err)
	}
}

func TestAFailedWriteOrSyncStopsAllRelease(t *testing.T) {
	for name, operations := range map[string]int{"write": 0, "sync": 1} {
		var out keeper
		disk := simdisk.New(1)
		e := newEngine(t, Config{Log: openLog(t, disk, journal.Sync), Sinks: out.sinks()})
		feed(t, e, nil)
		disk.FailAfter(operations, errDisk)
		must(t, e.Post(t.Context(), nil, nil))
		if err := drain(e); !errors.Is(err, errDisk) || !errors.Is(e.Post(t.Context(), nil, nil), errDisk) || len(out.records) != 1 {
			t.Errorf("after a failed %s: %d records released, and %v", name, len(out.records), err)
		}
		if _, err := e.Snapshot(t.Context()); !errors.Is(err, errDisk) {
			t.Errorf("after a failed %s, Snapshot returned %v", name, err)
		}
	}
}

func TestStopGivesUpOnALogThatCommitsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newEngine(t, Config{Log: &replicatedLog{leads: true}})
		if err := play(t, e, []offering{{}}); err != errUncommitted {
			t.Errorf("Run returned %v", err)
		}
	})
}

func TestAFollowerAppliesTheLogAndTakesOverWithoutGoingBackInTime(t *testing.T) {
	var before, after tape
	old := leaderLog()
	now := 11 * book.Hour
	clock := func(book.Date) market.Time { return now }
	leader := newEngine(t, Config{Log: old, Sinks: []Sink{&before}, Clock: clock})
	feed(t, leader, new(listing(1)), limit(1, book.Buy, book.Dollar))
	now = 12 * book.Hour
	feed(t, leader, nil)

	var out keeper
	log := old.follower()
	now = 10 * book.Hour
	e := newEngine(t, Config{Log: log, Sinks: append(out.sinks(), &after), Clock: clock})
	feed(t, e, limit(2, book.Sell, book.Dollar))
	if leading(e) || !bytes.Equal(before.bytes, after.bytes) || after.replays != len(out.records) {
		t.Fatal("the follower leads, or did not release exactly the leader's records, as replayed")
	}

	log.leads, log.commitsAll = true, true
	must(t, drain(e))
	last := out.records[len(out.records)-1]
	if !leading(e) || last.Seq != before.seq+1 || last.Replayed || last.Command.ID != 2 || last.Command.Time != 12*book.Hour {
		t.Errorf("the new leader's first record is %+v", last)
	}
}

func TestAFollowerStopsWithInputWaiting(t *testing.T) {
	e := newEngine(t, Config{Log: new(replicatedLog)})
	feed(t, e, nil)
	e.Stop()
	if err := drain(e); err != ErrStopped {
		t.Errorf("Step returned %v", err)
	}
}

func TestDigestsAgreeOnlyAmongEqualNodes(t *testing.T) {
	log := leaderLog()
	// Later logs hold digests themselves, and the node with other rules would stop at the first of them.
	must(t, play(t, newEngine(t, Config{Log: log, Batch: 1, Rules: upTo(market.Rules1)}), twoDays(1, compareEvery)))
	same, other := log.follower(), log.follower()
	must(t, drain(newEngine(t, Config{Log: same})))
	must(t, drain(newEngine(t, Config{Log: other, Market: market.Config{Venue: market.TSX()}})))
	if len(log.digests) != 2 || !maps.Equal(log.digests, same.digests) || maps.Equal(log.digests, other.digests) {
		t.Errorf("the leader has %x, its twin %x, and a node with other rules %x", log.digests, same.digests, other.digests)
	}
}

func TestReplayUsesTheCapacityOfTheTime(t *testing.T) {
	disk := simdisk.New(1)
	id := book.OrderID(0)
	for _, run := range []struct {
		maxOrders, resting int
		snapshot           bool
	}{{2, 2, false}, {4, 4, true}, {1, 4, false}, {5, 5, false}} {
		log := openLog(t, disk, journal.Write)
		e := newEngine(t, Config{Log: log, Market: market.Config{MaxOrders: run.maxOrders}})
		flow, first := []offering{{command: new(listing(1))}}, id
		for ; id < first+10; id++ {
			flow = append(flow, offering{command: limit(id, book.Buy, book.Dollar)})
		}
		must(t, play(t, e, flow))
		must(t, e.Query(t.Context(), func(m *market.Market) {
			if _, rests := m.Lookup(2); rests || m.Symbols()[0].Orders != run.resting {
				t.Errorf("%+v: %d orders rest; one that was rejected is among them: %t", run, m.Symbols()[0].Orders, rests)
			}
		}))
		if run.snapshot {
			_, err := e.Snapshot(t.Context())
			must(t, err)
		}
		must(t, log.Close())
	}
}

func TestRecoveryStartsFromTheSnapshotTakenUnderFlow(t *testing.T) {
	disk, flow := simdisk.New(1), twoDays(3, 300)
	want, _ := direct(t, flow)
	log := openLog(t, disk, journal.Sync)
	e := newEngine(t, Config{Log: log, Sinks: []Sink{new(tape)}, SnapshotEvery: 100, Batch: 8})
	var asked uint64
	t.Run("flow", func(t *testing.T) {
		start(t, e)
		for i, o := range flow {
			must(t, e.Post(t.Context(), o.command, o.note))
			if i == 150 {
				eventually(t, "an automatic snapshot is stored", func() bool { return e.Stats().Snapshots > 0 })
			}
			if i == 400 {
				var err error
				asked, err = e.Snapshot(t.Context())
				must(t, err)
			}
		}
	})
	must(t, log.Close())

	var out tape
	must(t, drain(newEngine(t, Config{Log: openLog(t, disk, journal.Sync), Sinks: []Sink{&out}})))
	if !bytes.Equal(out.bytes, want) || asked < 100 || out.replays > len(flow)-int(asked) {
		t.Errorf("replayed %d of %d records after a snapshot at %d, and got %d of %d bytes",
			out.replays, len(flow), asked, len(out.bytes), len(want))
	}
}

type busyTape struct{ tape }

func (*busyTape) AppendSnapshot([]byte) []byte { panic("the live sink was stopped for a snapshot") }

func TestWithTwinsASnapshotLeavesTheSinksAlone(t *testing.T) {
	log, live := leaderLog(), new(busyTape)
	e := newEngine(t, Config{Log: log, Sinks: []Sink{live}, Shadow: twinTape})
	must(t, play(t, e, twoDays(4, 50)))
	_, err := e.Snapshot(t.Context())
	must(t, err)

	var restored tape
	r, err := NewReplica(smallMarket, &restored)
	must(t, err)
	must(t, r.Restore(log.saved))
	if !bytes.Equal(restored.bytes, live.bytes) || r.Market().Digest() != digestOf(t, e) {
		t.Error("the snapshot is not of the live state")
	}
	if !bytes.Equal(r.AppendSnapshot(nil), log.saved) {
		t.Error("the replica gives another snapshot than the engine")
	}
}

func TestNoSnapshotOfALogThatDiffersFromWhatWasReleased(t *testing.T) {
	log := leaderLog()
	e := newEngine(t, Config{Log: log, Batch: 1})
	must(t, play(t, e, []offering{{command: new(listing(1))}, {command: limit(1, book.Buy, book.Dollar)}}))
	log.records[1] = bytes.Replace(log.records[1], []byte{100}, []byte{200}, 1)
	if _, err := e.Snapshot(t.Context()); err == nil || !strings.Contains(err.Error(), "differs") || log.saved != nil {
		t.Errorf("Snapshot returned %v", err)
	}
}

func TestAnUnreadableLogRecordIsNamed(t *testing.T) {
	log := leaderLog()
	feed(t, newEngine(t, Config{Log: log}), nil, nil)
	log = log.follower()
	log.records[1][0]++
	if err := drain(newEngine(t, Config{Log: log})); err == nil || !strings.Contains(err.Error(), "log record 2: the batch is of version 3") {
		t.Errorf("Step returned %v", err)
	}
}
