package journal

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/lastcall/lastcall/internal/sys/background"
)

// Readying a page writes zeros to it, so a mistake about where the writer is would wipe records.
func TestReadyingPagesSparesEveryRecord(t *testing.T) {
	var requests uint64
	defer background.Slice(func() uint64 { return requests })() // Archives are then made of small blocks.
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	var sizes []int
	record := func(n int) []byte { return bytes.Repeat([]byte{byte(1 + n%255)}, sizes[n]) }
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	for run := range 6 {
		j, err := Open(dir, Options{Durability: Write, SegmentSize: 3<<20 + 100})
		check(err)
		for range 400 {
			sizes = append(sizes, 1+random.IntN([]int{200, 40_000}[random.IntN(2)]))
			check(j.Append(record(len(sizes) - 1)))
			for range random.IntN(4) * (run % 2) { // Every other run has no idle moment, and relies on the helper.
				_, err := j.Commit()
				check(err)
			}
		}
		_, err = j.Commit()
		check(err)
		from := uint64(1 + random.IntN(len(sizes)))
		next := from
		check(j.Read(from, func(n uint64, got []byte) error {
			if n != next || !bytes.Equal(got, record(int(n-1))) {
				t.Fatalf("record %d is wrong, or came in place of %d", n, next)
			}
			next++
			return nil
		}))
		if int(next) != len(sizes)+1 {
			t.Fatalf("reading from %d ended before %d of %d", from, next, len(sizes))
		}
		j.stopHelpers()
		j.stop = nil
		j.archive(func(waiting int) bool { return waiting > 2 }, nil)
		check(j.Close())
	}
	if sum, err := Verify(dir); err != nil || sum.Last != uint64(len(sizes)) {
		t.Errorf("%d of %d records verify: %v", sum.Last, len(sizes), err)
	}
}
