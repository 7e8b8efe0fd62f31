package bench

import (
	"slices"

	"github.com/lastcall/lastcall/bench/internal/yardstick"
	"github.com/lastcall/lastcall/book"
)

// Book times a book alone, with no market around it, on each of the yardstick's workloads beside the textbook book.
func Book(o Options) ([]Result, error) {
	var results []Result
	for _, w := range yardstick.Workloads {
		if !o.Wants("book/" + w.Name) {
			continue
		}
		messages := o.workload(w.Name)
		commands := bookCommands(messages)
		var want fills
		result, err := o.interleave("book/"+w.Name, func() (perMessage float64) {
			perMessage, want = timeTextbook(messages)
			return perMessage
		}, func() (float64, error) { return timeBook(commands, want) })
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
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

func timeBook(commands []book.Command, want fills) (float64, error) {
	b, err := book.New(book.Rules{}, book.Memory{Prepare: prepare})
	if err != nil {
		return 0, err
	}
	got := newTape(1)
	events := make([]book.Event, 0, 4*batchSize)
	perMessage, allocations := stopwatch(len(commands), func() {
		for batch := range slices.Chunk(commands, batchSize) {
			events = b.ApplyBatch(batch, events[:0])
			got.add(events)
		}
	})
	if err := got.total().check(want); err != nil {
		return 0, err
	}
	return perMessage, checkAllocations(allocations, len(commands))
}
