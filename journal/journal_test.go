package journal_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/journal"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func bothDurabilities(t *testing.T, test func(*testing.T, journal.Options)) {
	for _, d := range []journal.Durability{journal.Sync, journal.Write} {
		t.Run(d.String(), func(t *testing.T) { test(t, journal.Options{Durability: d, SegmentSize: 4096}) })
	}
}

func open(t testing.TB, dir string, o journal.Options) *journal.Journal {
	t.Helper()
	j, err := journal.Open(dir, o)
	check(t, err)
	t.Cleanup(func() { j.Close() })
	return j
}

// record returns the nth record of every test's journal.
func record(n uint64) []byte {
	return fmt.Appendf(nil, "record %05d %s", n, strings.Repeat("x", int(n%50)))
}

func write(t testing.TB, j *journal.Journal, from, to uint64) {
	t.Helper()
	for n := from; n <= to; n++ {
		check(t, j.Append(record(n)))
		if n%10 == 0 || n == to {
			if durable, err := j.Commit(); err != nil || durable != n {
				t.Fatalf("Commit after record %d = %d, %v", n, durable, err)
			}
		}
	}
}

// expect checks that Next gives just these records.
func expect(t testing.TB, j *journal.Journal, from, to uint64) {
	t.Helper()
	for n := from; n <= to; n++ {
		if got, err := j.Next(); err != nil || !bytes.Equal(got, record(n)) {
			t.Fatalf("record %d = %q, %v", n, got, err)
		}
	}
	if got, err := j.Next(); err != io.EOF {
		t.Fatalf("after record %d: %q, %v", to, got, err)
	}
}

func files(t testing.TB, dir, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, pattern))
	check(t, err)
	return paths
}

func TestGoesOnAfterEachRestart(t *testing.T) {
	bothDurabilities(t, func(t *testing.T, o journal.Options) {
		dir, last := filepath.Join(t.TempDir(), "new", "journal"), uint64(0)
		for _, more := range []uint64{0, 1, 300, 0, 7} {
			j := open(t, dir, o)
			expect(t, j, 1, last)
			write(t, j, last+1, last+more)
			last += more
			check(t, j.Close())
		}
		sum, err := journal.Verify(dir)
		if err != nil || sum.First != 1 || sum.Last != last || sum.Torn != 0 || sum.Segments < 4 {
			t.Errorf("Verify = %+v, %v", sum, err)
		}
	})
}

func TestRecordLimits(t *testing.T) {
	bothDurabilities(t, func(t *testing.T, o journal.Options) {
		o.FS = simdisk.New(1)
		longest := bytes.Repeat([]byte{7}, journal.MaxRecord+1)
		for _, bad := range [][]byte{nil, longest} {
			j := open(t, "j", o)
			if err := j.Append(bad); err == nil {
				t.Errorf("a record of %d bytes was taken", len(bad))
			}
			j.Close()
		}
		j := open(t, "j", o)
		check(t, j.Append(longest[1:]))
		check(t, j.Close())
		if got, err := open(t, "j", o).Next(); err != nil || !bytes.Equal(got, longest[1:]) {
			t.Errorf("the longest record came back as %d bytes, %v", len(got), err)
		}
	})
}

func TestSecondWriterIsRefused(t *testing.T) {
	dir, o := t.TempDir(), journal.Options{SegmentSize: 4096}
	first := open(t, dir, o)
	if _, err := journal.Open(dir, o); !errors.Is(err, journal.ErrLocked) || !strings.Contains(err.Error(), dir) {
		t.Fatalf("second Open: %v", err)
	}
	check(t, first.Close())
	open(t, dir, o)
}

func TestSnapshots(t *testing.T) {
	bothDurabilities(t, func(t *testing.T, o journal.Options) {
		dir := t.TempDir()
		o.Inline = true
		j := open(t, dir, o)
		write(t, j, 1, 400)
		if err := j.SaveSnapshot(401, nil); err == nil {
			t.Error("a snapshot ahead of the records was taken")
		}
		for _, n := range []uint64{100, 200, 333} {
			check(t, j.SaveSnapshot(n, record(n)))
		}
		check(t, j.Close())
		if sum, err := journal.Verify(dir); err != nil || !slices.Equal(sum.Snapshots, []uint64{200, 333}) {
			t.Errorf("Verify = %+v, %v", sum, err)
		}

		// What the snapshot covers may be moved away.
		check(t, os.Remove(files(t, dir, "*.zst")[0]))
		j = open(t, dir, o)
		var damage *journal.DamageError
		if _, err := j.Next(); !errors.As(err, &damage) {
			t.Errorf("reading from the start without the first segment: %v", err)
		}
		if n, state, err := j.Snapshot(); n != 333 || !bytes.Equal(state, record(333)) || err != nil {
			t.Fatalf("Snapshot = %d, %q, %v", n, state, err)
		}
		expect(t, j, 334, 400)
	})
}

func TestFullSegmentsAreCompressedInTheBackground(t *testing.T) {
	dir := t.TempDir()
	j := open(t, dir, journal.Options{Durability: journal.Write, SegmentSize: 4096})
	write(t, j, 1, 300)
	for deadline := time.Now().Add(time.Minute); len(files(t, dir, "*.zst")) < 3; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("not compressed: %v", files(t, dir, "*"))
		}
	}
	check(t, j.Close())
	expect(t, open(t, dir, journal.Options{}), 1, 300)
}

func TestReadBesideTheWriter(t *testing.T) {
	bothDurabilities(t, func(t *testing.T, o journal.Options) {
		const total = 2000
		dir := t.TempDir()
		j := open(t, dir, o)
		done := make(chan error, 1)
		go func() {
			var err error
			for n := uint64(1); n <= total && err == nil; n++ {
				err = j.Append(record(n))
				if err == nil && n%50 == 0 {
					_, err = j.Commit()
				}
			}
			done <- err
		}()
		for next := uint64(1); next <= total; {
			_, err := journal.Read(dir, next, func(n uint64, got []byte) error {
				if n != next || !bytes.Equal(got, record(n)) {
					return fmt.Errorf("wanted record %d, got %d: %q", next, n, got)
				}
				next++
				return nil
			})
			check(t, err)
			select {
			case err := <-done:
				check(t, err)
				done <- nil
			default:
			}
		}
		check(t, <-done) // The last record can be read while its Commit is still under way.
	})
}

func TestJournalReadStopsAtWhatIsCommitted(t *testing.T) {
	j := open(t, t.TempDir(), journal.Options{Durability: journal.Write, SegmentSize: 4096})
	write(t, j, 1, 5)
	check(t, j.Append(record(6)))
	var got []uint64
	check(t, j.Read(4, func(n uint64, _ []byte) error { got = append(got, n); return nil }))
	if !slices.Equal(got, []uint64{4, 5}) {
		t.Errorf("read %v", got)
	}
	if err := j.Read(1, func(uint64, []byte) error { return io.ErrClosedPipe }); err != io.ErrClosedPipe {
		t.Errorf("the callback's error came back as %v", err)
	}
}

func TestFailureIsFinal(t *testing.T) {
	bothDurabilities(t, func(t *testing.T, o journal.Options) {
		for writes := range 12 {
			disk := simdisk.New(uint64(writes))
			o.FS, o.Inline = disk, true
			j := open(t, "j", o)
			disk.FailAfter(writes, syscall.ENOSPC)
			var durable uint64
			var err error
			for n := uint64(1); err == nil; n++ {
				err = j.Append(record(n))
				if err == nil {
					durable, err = j.Commit()
				}
			}
			disk.FailAfter(0, nil)
			after, commitErr := j.Commit()
			for _, err := range []error{err, commitErr, j.Append(record(1)), j.Close()} {
				if !errors.Is(err, syscall.ENOSPC) || after != durable {
					t.Fatalf("disk full after %d writes: %v, and %d records are durable after %d", writes, err, after, durable)
				}
			}
			j = open(t, "j", o)
			if last, err := j.Commit(); last < durable || err != nil {
				t.Fatalf("%d records were promised, and %d are left: %v", durable, last, err)
			}
		}
	})
}

func TestRefusedPageIsAnError(t *testing.T) {
	dir := t.TempDir()
	j := open(t, dir, journal.Options{Durability: journal.Write, SegmentSize: 1 << 16})
	write(t, j, 1, 1)
	check(t, os.Truncate(files(t, dir, "*.seg")[0], 0))
	if err := j.Append(make([]byte, 1<<15)); err == nil || !strings.Contains(err.Error(), "00000001.seg") {
		t.Errorf("Append to a page that is gone: %v", err)
	}
}

func TestWritingAllocatesNothing(t *testing.T) {
	bothDurabilities(t, func(t *testing.T, o journal.Options) {
		o.SegmentSize = 1 << 20
		j, r := open(t, t.TempDir(), o), record(1)
		allocations := testing.AllocsPerRun(50, func() {
			check(t, j.Append(r))
			_, err := j.Commit()
			check(t, err)
		})
		if allocations != 0 {
			t.Errorf("%v allocations a record", allocations)
		}
	})
}

func TestUpkeepMakesNoSegmentsOfGarbage(t *testing.T) {
	const segment, rounds = 4 << 20, 8
	dir := t.TempDir()
	j := open(t, dir, journal.Options{Durability: journal.Write, SegmentSize: segment, Inline: true})
	r, least := make([]byte, segment*2/3), uint64(segment)
	// The best round counts: the first ones fill the workspace, and the race detector empties pools at random.
	for range rounds {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		check(t, j.Append(r))
		_, err := j.Commit()
		check(t, errors.Join(err, j.Read(1, func(uint64, []byte) error { return nil })))
		if runtime.ReadMemStats(&after); len(files(t, dir, "*.zst")) > 0 {
			least = min(least, after.TotalAlloc-before.TotalAlloc)
		}
	}
	if least > segment/8 {
		t.Errorf("compressing a segment and reading the journal allocated %d bytes", least)
	}
}

func TestDurabilityAsText(t *testing.T) {
	for _, want := range []journal.Durability{journal.Write, journal.Sync} {
		text, err := want.MarshalText()
		got := 1 - want
		if err != nil || got.UnmarshalText(text) != nil || got != want {
			t.Errorf("%v came back as %v", want, got)
		}
	}
	if err := new(journal.Durability).UnmarshalText([]byte("fast")); err == nil {
		t.Error(`"fast" was taken`)
	}
}

// BenchmarkCommit sets one record and its commit beside a bare write and sync of as many bytes.
func BenchmarkCommit(b *testing.B) {
	r := make([]byte, 128)
	for _, d := range []journal.Durability{journal.Write, journal.Sync} {
		b.Run(d.String(), func(b *testing.B) {
			j := open(b, b.TempDir(), journal.Options{Durability: d})
			for b.Loop() {
				if err := j.Append(r); err != nil {
					b.Fatal(err)
				}
				if _, err := j.Commit(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	b.Run("bare", func(b *testing.B) {
		const size = 1 << 20
		f, err := journal.OS.OpenFile(filepath.Join(b.TempDir(), "bare"))
		check(b, err)
		defer f.Close()
		_, err = f.WriteAt(make([]byte, size), 0)
		check(b, errors.Join(err, f.Sync()))
		for at := 0; b.Loop(); at += len(r) {
			_, err := f.WriteAt(r, int64(at%size))
			err = errors.Join(err, f.Sync())
			if err != nil {
				b.Fatal(err)
			}
		}
	})
}
