package retransmit

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/lastcall/lastcall/book"
)

const day book.Date = 2026_12_18

// frame returns message n. The sizes vary, from nothing up to more than a small tail holds.
func frame(n uint64) []byte {
	size := n * 7 % 90
	if n%1000 == 0 {
		size = 20_000
	}
	return append(binary.BigEndian.AppendUint16(nil, uint16(size)), bytes.Repeat([]byte{byte(n)}, int(size))...)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// fill appends messages up to and including last, three at a time.
func fill(t *testing.T, l *Log, last uint64) {
	t.Helper()
	for l.Next() <= last {
		var frames []byte
		for n := l.Next(); n <= min(last, l.Next()+2); n++ {
			frames = append(frames, frame(n)...)
		}
		if err := l.Append(frames); err != nil {
			t.Fatal(err)
		}
	}
}

func expect(t *testing.T, l *Log, n uint64) {
	t.Helper()
	got := make([]byte, len(frame(n)))
	offset, err := l.Offset(n)
	if err == nil {
		_, err = l.ReadAt(got, offset)
	}
	if err != nil || !bytes.Equal(got, frame(n)) {
		t.Errorf("message %d at byte %d is wrong: %v", n, offset, err)
	}
}

func checkpoint(t *testing.T, s *Store) {
	t.Helper()
	if err := s.Checkpoint(func() error { return nil }); err != nil {
		t.Fatal(err)
	}
}

func restore(t *testing.T, s *Store, mark []byte) *Log {
	t.Helper()
	l, rest, err := s.Restore(append(mark, "rest"...), 512)
	if err != nil || string(rest) != "rest" {
		t.Fatalf("restore left %q: %v", rest, err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

func TestEveryMessageIsFoundAndMemoryStaysFlat(t *testing.T) {
	l := must(NewStore(t.TempDir()).Create(day, "feed", 4096))
	defer l.Close()
	const last = 150_000 // enough to thin the index
	fill(t, l, last)
	for n := uint64(1); n <= last; n += 37 {
		expect(t, l, n)
	}
	expect(t, l, last)
	if l.stride == firstStride || cap(l.index) != indexSize {
		t.Errorf("the index has a stride of %d and room for %d", l.stride, cap(l.index))
	}
	if end, err := l.Offset(last + 1); err != nil || end != l.Size() {
		t.Errorf("the next message is at %d, %v; want %d", end, err, l.Size())
	}
	if n, err := l.ReadAt(make([]byte, 10), l.Size()-3); n != 3 || err != nil {
		t.Errorf("a read past the end gave %d, %v", n, err)
	}
	for _, n := range []uint64{0, last + 2} {
		if _, err := l.Offset(n); err == nil {
			t.Errorf("message %d was found", n)
		}
	}
	frames := frame(12)
	if n := testing.AllocsPerRun(1000, func() { l.Append(frames) }); n != 0 {
		t.Errorf("an append allocates %v times", n)
	}
}

func TestReadersAndCheckpointsRunBesideTheOwner(t *testing.T) {
	s := NewStore(t.TempDir())
	l := must(s.Create(day, "feed", 256))
	defer l.Close()
	var others sync.WaitGroup
	for last := uint64(500); last <= 3000; last += 500 {
		mark := l.AppendMark(nil)
		others.Go(func() {
			for range 200 {
				if n := l.Next() - 1; n > 0 {
					expect(t, l, n)
				}
			}
		})
		others.Go(func() {
			if err := s.Checkpoint(func() error { return nil }); err != nil {
				t.Errorf("checkpoint of % x: %v", mark, err)
			}
		})
		fill(t, l, last)
	}
	others.Wait()
	for n := range uint64(3000) {
		expect(t, l, n+1)
	}
}

func TestARestoredLogGoesOnWithTheSameBytes(t *testing.T) {
	dir := t.TempDir()
	s := NewStore(dir)
	crashed := must(s.Create(day, "feed", 0))
	defer crashed.file.Close()
	fill(t, crashed, 2500)
	mark := crashed.AppendMark(nil)
	checkpoint(t, s)
	// After the snapshot the file gets bytes that were never synced, and a power cut leaves them as zeros.
	must(crashed.file.WriteAt(make([]byte, 999), crashed.Size()))

	l := restore(t, NewStore(dir), mark)
	if l.Next() != 2501 {
		t.Fatalf("the next message is %d", l.Next())
	}
	fill(t, l, 4000)
	for n := range uint64(4000) {
		expect(t, l, n+1)
	}
}

func TestAShadowsMarkIsGoodForTheRealLog(t *testing.T) {
	dir := t.TempDir()
	s := NewStore(dir)
	live, shadow := must(s.Create(day, "feed", 0)), must(s.Shadow().Create(day, "feed", 0))
	defer live.file.Close()
	fill(t, live, 300)
	fill(t, shadow, 100)
	shadow = restore(t, s.Shadow(), shadow.AppendMark(nil))
	fill(t, shadow, 200)
	mark := shadow.AppendMark(nil)
	checkpoint(t, s)
	expect(t, live, 300)
	expect(t, restore(t, NewStore(dir), mark), 200)
}

func TestDamageIsRefusedAndNamed(t *testing.T) {
	for name, damage := range map[string]func(data []byte) []byte{
		"a changed byte": func(data []byte) []byte { data[4]++; return data },
		"a short file":   func(data []byte) []byte { return data[:len(data)-1] },
		"an empty file":  func([]byte) []byte { return nil },
	} {
		s := NewStore(t.TempDir())
		l := must(s.Create(day, "feed", 0))
		fill(t, l, 50)
		mark, path := l.AppendMark(nil), l.file.Name()
		if err := errors.Join(l.Close(), os.WriteFile(path, damage(must(os.ReadFile(path))), 0o600)); err != nil {
			t.Fatal(err)
		}
		if _, _, err := s.Restore(mark, 0); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAFailedWriteIsFinal(t *testing.T) {
	l := must(NewStore(t.TempDir()).Create(day, "feed", 16))
	l.file.Close()
	if l.Append(frame(5)) == nil || l.Append(frame(90)) == nil || l.Next() != 1 {
		t.Errorf("messages were taken, up to %d", l.Next()-1)
	}
}

func TestANodeWithNoDiskGetsTheLogsByTransfer(t *testing.T) {
	leader := NewStore(t.TempDir())
	l := must(leader.Create(day, "../A/B", 0))
	defer l.Close()
	fill(t, l, 1200)
	mark := l.AppendMark(nil)
	checkpoint(t, leader)
	fill(t, l, 5000)
	var sent bytes.Buffer
	if err := leader.Export(&sent); err != nil {
		t.Fatal(err)
	}
	if filepath.Dir(l.file.Name()) != leader.dayDir(day) {
		t.Errorf("the name led to %s", l.file.Name())
	}

	s := NewStore(t.TempDir())
	damaged := slices.Clone(sent.Bytes())
	damaged[100]++
	for _, bad := range [][]byte{damaged, sent.Bytes()[:100]} {
		if err := s.Import(bytes.NewReader(bad)); err == nil || len(must(os.ReadDir(s.dayDir(day)))) > 0 {
			t.Errorf("a bad transfer was kept: %v", err)
		}
	}
	sent.WriteString("the snapshot")
	if err := s.Import(&sent); err != nil || sent.String() != "the snapshot" {
		t.Fatalf("%q was left: %v", sent.String(), err)
	}
	expect(t, restore(t, s, mark), 1200)
}

func TestATransferMayCrossWithWhatTheReceiverIsDoing(t *testing.T) {
	leader, s := NewStore(t.TempDir()), NewStore(t.TempDir())
	ahead, behind := must(leader.Create(day, "feed", 0)), must(s.Create(day, "feed", 0))
	defer ahead.Close()
	fill(t, ahead, 900)
	fill(t, behind, 100)
	sentMark, ownMark := ahead.AppendMark(nil), behind.AppendMark(nil)
	checkpoint(t, leader)
	checkpoint(t, s)
	var sent bytes.Buffer
	if err := errors.Join(leader.Export(&sent), s.Import(&sent), behind.Close()); err != nil {
		t.Fatal(err)
	}

	// The node starts from its own older snapshot just as the transfer ends, and only then learns of the new one.
	restore(t, s, ownMark).Close()
	l := restore(t, s, sentMark)
	expect(t, l, 900)

	// Another transfer comes, and its snapshot never does.
	if err := errors.Join(leader.Export(&sent), s.Import(&sent)); err != nil {
		t.Fatal(err)
	}
	fill(t, l, 1500)
	ownMark = l.AppendMark(nil)
	checkpoint(t, s)
	expect(t, restore(t, NewStore(s.dir), ownMark), 1500)
}

func TestDaysAreDeletedOnlyOnceNoSnapshotNeedsThem(t *testing.T) {
	s := NewStore(t.TempDir())
	for d := range book.Date(4) {
		l := must(s.Create(day+d, "feed", 0))
		if d != 3 {
			l.AppendMark(nil)
		}
		l.Close()
	}
	full := errors.New("disk full")
	if err := s.Checkpoint(func() error { return full }); err != full || len(must(s.days())) != 4 {
		t.Errorf("after a failed snapshot: %v, days %v", err, must(s.days()))
	}
	checkpoint(t, s)
	if got := must(s.days()); !slices.Equal(got, []book.Date{day + 1, day + 2, day + 3}) {
		t.Errorf("days %v are left", got)
	}
}

func TestVersionOneOfTheMarkAndTheTransferIsStillRead(t *testing.T) {
	const (
		transfer = "01 62293501 0400000000000000 0400 66656564 00026869 dab7f403 01 00000000 ffffffffffffffff 0000"
		mark     = "01 62293501 0200000000000000 0400000000000000 dab7f403 0400 66656564"
	)
	decode := func(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }
	s := NewStore(t.TempDir())
	if err := s.Import(bytes.NewReader(decode(transfer))); err != nil {
		t.Fatal(err)
	}
	if l := restore(t, s, decode(mark)); l.Day() != day || l.Next() != 2 || !bytes.Equal(l.AppendMark(nil), decode(mark)) {
		t.Errorf("day %s, next %d, mark % x", l.Day(), l.Next(), l.AppendMark(nil))
	}
}
