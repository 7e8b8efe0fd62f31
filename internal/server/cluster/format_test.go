package cluster

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/lastcall/lastcall/journal"
)

var update = flag.Bool("update", false, "write the golden files again")

const golden = "testdata/v1"

func openAlone(t *testing.T, dir string) *replica {
	r, err := openReplica(settings{
		place: 2, size: 3, dir: dir, journal: journal.Options{SegmentSize: 1024, Inline: true}, electionTicks: 10,
		wall: time.Now, steady: func() time.Duration { return 0 },
		random: rand.New(rand.NewPCG(1, 1)), logger: slog.New(slog.DiscardHandler), send: func(message) {}, poke: func() {},
	})
	check(t, err)
	return r
}

// writeGolden plays two leaders to node 2. The first commits records 1 to 3 and leaves a fourth, which the second
// replaces. The fifth never commits.
func writeGolden(t *testing.T, dir string) {
	r := openAlone(t, dir)
	r.peers[1].Unused, r.peers[3].Unused = true, true
	check(t, r.foundOrJoin())
	send := func(term, previousTerm, index, commit, first uint64, records ...string) {
		b := newBatch(first, 0)
		for _, record := range records {
			b = b.add([]byte(record))
		}
		check(t, r.receive(message{from: 1, raft: &pb.Message{
			Type: pb.MsgApp.Enum(), From: new(uint64(1)), To: new(uint64(2)), Term: &term, LogTerm: &previousTerm,
			Index: new(index - 1), Commit: &commit, Entries: []*pb.Entry{{Term: &term, Index: &index, Data: b}},
		}}))
		check(t, r.advance())
	}
	send(2, 1, 2, 1, 1, "one", "two", "three")
	send(2, 2, 3, 2, 4, "lost")
	check(t, r.history.open().SaveSnapshot(2, []byte("the state")))
	send(3, 2, 3, 2, 4, "four")
	send(3, 3, 4, 3, 5, "uncommitted")
	check(t, r.close(errClosed))
}

func TestGolden(t *testing.T) {
	if *update {
		check(t, os.RemoveAll(golden))
		writeGolden(t, golden)
	}
	fresh, stored := t.TempDir(), t.TempDir()
	writeGolden(t, fresh)
	check(t, os.CopyFS(stored, os.DirFS(golden)))
	a, errA := os.ReadFile(fresh + "/00000001.seg")
	b, errB := os.ReadFile(stored + "/00000001.seg")
	if check(t, errors.Join(errA, errB)); !bytes.Equal(a, b) {
		t.Error("the format has changed without a new version")
	}

	for from, want := range map[uint64][]string{1: {"1 one", "2 two", "3 three", "4 four"}, 3: {"3 three", "4 four"}, 5: nil} {
		var got []string
		_, err := Read(stored, from, func(n uint64, record []byte) error {
			got = append(got, fmt.Sprintf("%d %s", n, record))
			return nil
		})
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("Read from %d = %q, %v", from, got, err)
		}
	}

	r := openAlone(t, stored)
	defer r.close(errClosed)
	check(t, r.advance())
	log := r.history.open()
	if n, state, err := log.Snapshot(); n != 2 || string(state) != "the state" || err != nil {
		t.Errorf("Snapshot = %d, %q, %v", n, state, err)
	}
	for _, want := range []string{"three", "four", ""} {
		if got, err := log.Next(); string(got) != want || err != nil {
			t.Errorf("Next = %q, %v; want %q", got, err, want)
		}
	}
	if last, _ := r.store.LastIndex(); last != 4 || r.hard.Term != 3 {
		t.Errorf("Raft has term %d and entries up to %d", r.hard.Term, last)
	}
}

// FuzzImage holds that an image that is accepted gives every record after its state, in order.
func FuzzImage(f *testing.F) {
	_, data, err := journal.ReadSnapshot(golden)
	check(f, err)
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		im, p, err := decodeImage(data)
		if err != nil {
			return
		}
		last := im.Record
		for _, b := range im.after(last) {
			check(t, b.each(last+1, func(n uint64, record []byte) error {
				if last++; n != last || len(record) == 0 {
					return fmt.Errorf("record %d is %q, after record %d", n, record, last-1)
				}
				return nil
			}))
		}
		again, _, err := decodeImage(im.encode(p))
		if err != nil || last != again.lastRecord() || !bytes.Equal(im.state, again.state) {
			t.Fatalf("it ended at record %d, and once stored again at %d: %v", last, again.lastRecord(), err)
		}
	})
}
