package bench

import (
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/tuning"
)

// batchSize is how many commands a benchmark hands over at a time.
const batchSize = 256

// Match times the book on each of the yardstick's workloads beside the textbook book.
func Match(o Options) ([]Result, error) {
	return matchAll(o, "match/", (*book.Book).ApplyBatch, yardstick.Workloads)
}

// applier is a way to hand a batch to a book.
type applier func(*book.Book, []book.Command, []book.Event) []book.Event

type namedWorkload = struct {
	Name string
	Make func() []yardstick.Message
}

func matchAll(o Options, prefix string, apply applier, workloads []namedWorkload) ([]Result, error) {
	var results []Result
	for _, w := range workloads {
		if !o.Wants(prefix + w.Name) {
			continue
		}
		messages := w.Make()
		commands := bookCommands(messages)
		var want fills
		result, err := o.interleave(prefix+w.Name, func() float64 {
			var perMessage float64
			perMessage, want = timeTextbook(messages)
			return perMessage
		}, func() (float64, error) { return timeBook(apply, commands, want) })
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

func (o Options) passes() int {
	if o.Quick {
		return 3
	}
	return 9
}

// interleave runs the baseline and then ours, again and again, and compares their medians in nanoseconds.
// A quick run stops after two passes if they were slow, so that it keeps its time on a slow machine.
func (o Options) interleave(name string, baseline func() float64, ours func() (float64, error)) (Result, error) {
	var theirs, mine []float64
	began := time.Now()
	for pass := range o.passes() {
		if o.Quick && pass == 2 && time.Since(began) > time.Second {
			break
		}
		theirs = append(theirs, baseline())
		value, err := ours()
		if err != nil {
			return Result{}, fmt.Errorf("%s: %w", name, err)
		}
		mine = append(mine, value)
	}
	return Compare(name, "ns", Median(mine), Median(theirs)), nil
}

// fills counts trades and folds them into the yardstick's digest.
type fills struct {
	count  int
	digest uint64
}

func (f *fills) add(events []book.Event) {
	for k := range events {
		if e := &events[k]; e.Kind == book.Traded {
			f.count++
			for _, v := range [...]uint64{uint64(e.Contra), uint64(e.ID), uint64(e.Price), uint64(e.Qty)} {
				f.digest = (f.digest ^ v) * 1099511628211
			}
		}
	}
}

func bookCommands(messages []yardstick.Message) []book.Command {
	ops := [...]book.Op{yardstick.Limit: book.Enter, yardstick.IOC: book.Enter, yardstick.Cancel: book.Cancel, yardstick.Replace: book.Replace}
	commands := make([]book.Command, len(messages))
	for k, m := range messages {
		c := &commands[k]
		c.Op, c.ID = ops[m.Kind], book.OrderID(m.ID)
		c.Order = book.Order{Side: book.Side(m.Side), Price: book.Price(m.Price), Qty: book.Qty(m.Qty)}
		if m.Kind == yardstick.IOC {
			c.Order.TIF = book.IOC
		}
	}
	return commands
}

// stopwatch times work in nanoseconds for each of n items, and counts its allocations.
// It collects first, so that no pass pays for the garbage of the one before.
func stopwatch(n int, work func()) (perItem float64, allocations uint64) {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	began := time.Now()
	work()
	elapsed := time.Since(began)
	runtime.ReadMemStats(&after)
	return float64(elapsed) / float64(n), after.Mallocs - before.Mallocs
}

// checkAllocations allows for a buffer that grows now and then, and for the runtime's own background work.
func checkAllocations(allocations uint64, messages int) error {
	if allocations > uint64(messages/1000) {
		return fmt.Errorf("%d allocations in %d messages", allocations, messages)
	}
	return nil
}

func timeTextbook(messages []yardstick.Message) (float64, fills) {
	b := yardstick.NewTextbook()
	perMessage, _ := stopwatch(len(messages), func() {
		for _, m := range messages {
			b.Apply(m)
		}
	})
	return perMessage, fills{b.Fills, b.Digest}
}

func timeBook(apply applier, commands []book.Command, want fills) (float64, error) {
	b, err := book.New(book.Rules{}, book.Memory{Prepare: prepare})
	if err != nil {
		return 0, err
	}
	var got fills
	events := make([]book.Event, 0, 4*batchSize)
	perMessage, allocations := stopwatch(len(commands), func() {
		for batch := range slices.Chunk(commands, batchSize) {
			events = apply(b, batch, events[:0])
			got.add(events)
		}
	})
	if got != want {
		return 0, fmt.Errorf("%d fills with digest %016x; the textbook has %d with %016x", got.count, got.digest, want.count, want.digest)
	}
	return perMessage, checkAllocations(allocations, len(commands))
}

// prepare readies an arena as the engine does. Without huge pages the benchmark still runs, only slower.
func prepare(arena []byte) { _ = tuning.Prefault(arena) }
