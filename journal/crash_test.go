package journal_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/journal"
)

var errPower = errors.New("the power is off")

// ledger is what a journal's user knows: the records that it wrote, and how many of them it was promised.
type ledger struct {
	records  [][]byte
	promised int
}

func (l *ledger) state(n uint64) []byte { return bytes.Join(l.records[:n], nil) }

// recover reads a journal as an engine does, checks it, and forgets the records that it has rightly lost.
func (l *ledger) recover(j *journal.Journal) error {
	n, state, err := j.Snapshot()
	if err != nil {
		return err
	}
	if n > uint64(len(l.records)) || !bytes.Equal(state, l.state(n)) {
		return fmt.Errorf("the snapshot after record %d is wrong", n)
	}
	for ; ; n++ {
		record, err := j.Next()
		if err == io.EOF {
			break
		}
		if err != nil {
			return err
		}
		if n >= uint64(len(l.records)) || !bytes.Equal(record, l.records[n]) {
			return fmt.Errorf("record %d is not what was written", n+1)
		}
	}
	if int(n) < l.promised {
		return fmt.Errorf("%d records were promised, and %d are left", l.promised, n)
	}
	// What was replayed has been acted on.
	l.records, l.promised = l.records[:n], int(n)
	return nil
}

// live opens a journal, writes to it and perhaps closes it, until the disk stops it.
func (l *ledger) live(o journal.Options, random *rand.Rand, powerCut bool) error {
	j, err := journal.Open("j", o)
	if err != nil {
		return err
	}
	if err := l.recover(j); err != nil {
		return err
	}
	for range 12 {
		for range random.IntN(4) {
			record := make([]byte, 1+random.IntN([]int{40, 40, 700, 2500}[random.IntN(4)]))
			if random.IntN(5) > 0 { // The others are all zeros, like space that was never written.
				for i := range record {
					record[i] = byte(random.Uint32())
				}
			}
			l.records = append(l.records, record)
			if err := j.Append(record); err != nil {
				return err
			}
		}
		n, err := j.Commit()
		if err != nil {
			return err
		}
		if o.Durability == journal.Sync || !powerCut {
			l.promised = int(n)
		}
		if random.IntN(8) == 0 {
			if err := j.SaveSnapshot(n, l.state(n)); err != nil {
				return err
			}
			l.promised = int(n)
		}
	}
	if random.IntN(2) == 0 {
		if err := j.Close(); err != nil {
			return err
		}
		l.promised = len(l.records)
	}
	return nil
}

// TestCrashAtEveryWrite stops a seeded run at each of its writes in turn. Three more lives follow, each cut short
// too, often while it is still recovering.
func TestCrashAtEveryWrite(t *testing.T) {
	seeds := uint64(24)
	if testing.Short() {
		seeds = 4
	}
	for seed := range seeds {
		for stop, finished := 0, false; !finished; stop++ {
			var l ledger
			disk, random := simdisk.New(seed<<16+uint64(stop)), rand.New(rand.NewPCG(seed, 0))
			o := journal.Options{Durability: journal.Durability(seed % 2), SegmentSize: 2048, Inline: true}
			for life := range 5 {
				switch life {
				case 0:
					disk.FailAfter(stop, errPower)
				case 1, 2, 3:
					disk.FailAfter(random.IntN(8<<life), errPower)
					o.Durability = journal.Durability(random.IntN(2))
				}
				o.FS = disk
				powerCut := seed%4 < 3 && life != 1
				err := l.live(o, random, powerCut || life == 1)
				if err != nil && !errors.Is(err, errPower) {
					t.Fatalf("seed %d, stopped at write %d, life %d: %v", seed, stop, life, err)
				}
				finished = finished || life == 0 && err == nil
				if powerCut {
					disk = disk.Crash()
				} else {
					disk = disk.Kill()
				}
			}
		}
	}
}
