package engine

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
)

func twinTape() []Sink { return []Sink{new(tape)} }

// randomConfig draws everything that must make no difference.
func randomConfig(random *rand.Rand) Config {
	threads := make(Layout, stageCount)
	for _, stage := range random.Perm(int(stageCount)) {
		t := &threads[random.IntN(len(threads))]
		*t = Thread{append(t.Stages, Stage(stage)), Unpinned, Idle(random.IntN(2))}
	}
	return Config{
		Shadow:        []func() []Sink{nil, twinTape}[random.IntN(2)],
		Layout:        slices.DeleteFunc(threads, func(t Thread) bool { return t.Stages == nil }),
		RingBytes:     []int{1, 1024, 16 << 10, 0}[random.IntN(4)],
		Batch:         []int{1, 3, 64, maxBatch}[random.IntN(4)],
		SnapshotEvery: []uint64{0, 7, 150}[random.IntN(3)],
	}
}

func TestSameBytesWhateverTheRingsBatchesThreadsAndRestarts(t *testing.T) {
	for seed := range seeds(24) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random, flow, disk := rand.New(rand.NewPCG(seed, 1)), twoDays(seed, 200), simdisk.New(seed)
			want, wantDigest := direct(t, flow)
			for len(flow) > 0 {
				n := min(len(flow), random.IntN(300))
				config, out := randomConfig(random), new(tape)
				// The simulated disk maps heap memory, where the race detector would see a snapshot read past the last record.
				durability := journal.Sync
				if config.SnapshotEvery == 0 {
					durability = journal.Write
				}
				log := openLog(t, disk, durability)
				config.Log, config.Sinks = log, []Sink{out}
				e := newEngine(t, config)
				must(t, play(t, e, flow[:n]))
				if random.IntN(2) == 0 {
					_, err := e.Snapshot(t.Context())
					must(t, err)
				}
				must(t, log.Close())
				if flow = flow[n:]; !bytes.HasPrefix(want, out.bytes) {
					t.Fatalf("the output differs by record %d with %+v", out.seq, config)
				}
				if len(flow) == 0 && (len(out.bytes) != len(want) || digestOf(t, e) != wantDigest) {
					t.Fatalf("the run ends with %d of %d bytes, or in another state", len(out.bytes), len(want))
				}
			}
		})
	}
}

// The stages run in a seeded order, one lagging, on a disk that fails at a seeded write, and then loses or tears what was not synced.
func TestNothingReleasedIsLostInACrash(t *testing.T) {
	for seed := range seeds(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random, flow, disk := rand.New(rand.NewPCG(seed, 2)), twoDays(seed, 100), simdisk.New(seed)
			want, _ := direct(t, flow)
			for told := 0; ; {
				config, out, durability := randomConfig(random), new(tape), journal.Durability(seed%2)
				config.Log, config.Sinks = openLog(t, disk, durability), []Sink{out}
				e := newEngine(t, config)
				in := e.NewInput()
				must(t, drain(e))
				e.snapshots.wait()
				if len(out.bytes) < told || !bytes.HasPrefix(want, out.bytes) {
					t.Fatalf("%d bytes were released before the crash, and %d, or others, are there after it", told, len(out.bytes))
				}
				if told == len(want) {
					return
				}

				disk.FailAfter(random.IntN(60), errDisk)
				rest, laggard := flow[out.seq:], Stage(random.IntN(int(stageCount)))
				for steps := random.IntN(600); steps > 0 && !e.halted.Load(); steps-- {
					if stage := Stage(random.IntN(int(stageCount))); stage != laggard || random.IntN(10) == 0 {
						e.runSteps(e.steps[stage])
					}
					if len(rest) > 0 && in.Offer(rest[0].command, rest[0].note) {
						rest = rest[1:]
					}
					if random.IntN(3) == 0 {
						in.Flush()
					}
					e.snapshots.wait()
				}
				e.halt(errDisk)
				if err := e.close(); !errors.Is(err, errDisk) {
					t.Fatal(err)
				}
				told = len(out.bytes)
				if durability == journal.Sync {
					disk = disk.Crash()
				} else {
					disk = disk.Kill()
				}
			}
		})
	}
}

func TestASymbolsResultsDoNotDependOnThePartitioning(t *testing.T) {
	flow := twoDays(5, 600)
	bySymbol := func(partitions int) map[book.Symbol][]market.Event {
		results := map[book.Symbol][]market.Event{}
		for partition := range partitions {
			own := slices.DeleteFunc(slices.Clone(flow), func(o offering) bool {
				return o.command != nil && o.command.Symbol != 0 && int(o.command.Symbol)%partitions != partition
			})
			var out keeper
			must(t, play(t, newEngine(t, Config{Sinks: out.sinks()}), own))
			for _, e := range slices.Concat(out.events...) {
				// References and match numbers are a feed session's own.
				if e.Kind < market.Done {
					e.Ref, e.Match = min(e.Ref, 1), 0
				}
				if e.Symbol != 0 {
					results[e.Symbol] = append(results[e.Symbol], e)
				}
			}
		}
		return results
	}
	whole := bySymbol(1)
	for _, partitions := range []int{2, testSymbols} {
		split := bySymbol(partitions)
		for symbol := book.Symbol(1); symbol <= testSymbols; symbol++ {
			if !slices.ContainsFunc(split[symbol], func(e market.Event) bool {
				return e.Kind == market.StateChanged && market.StateOf(&e) == market.StateFreeze
			}) {
				t.Errorf("symbol %d never froze", symbol)
			}
			if !slices.Equal(whole[symbol], split[symbol]) {
				t.Errorf("symbol %d has other events among %d partitions", symbol, partitions)
			}
		}
	}
}
