// Embed hosts the engine inside a program, with a journal and a sink of its own.
// Each run recovers the earlier ones from the directory, makes one more trade, and prints the volume so far.
//
//	go run ./examples/embed DIR
package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
)

const abc book.Symbol = 1

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: embed DIR")
	}
	if err := run(context.Background(), os.Args[1], os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, dir string, out io.Writer) (err error) {
	j, err := journal.Open(dir, journal.Options{Durability: journal.Sync})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, j.Close()) }()

	tally := &tally{out: out}
	e, err := engine.New(engine.Config{
		Market: market.Config{Venue: market.Plain(), MaxOrders: 10_000},
		Log:    j,
		Sinks:  []engine.Sink{tally},
	})
	if err != nil {
		return err
	}
	traded := make(chan error, 1)
	go func() {
		traded <- trade(ctx, e)
		e.Stop()
	}()
	if err := errors.Join(e.Run(ctx), <-traded); err != nil {
		return err
	}
	// With a snapshot, the next run has nothing to replay.
	if _, err := e.Snapshot(ctx); err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "volume so far: %d\n", tally.volume)
	return err
}

// trade sends two orders that meet. The engine takes them once it has replayed the journal.
func trade(ctx context.Context, e *engine.Engine) error {
	// After the first run this is rejected, since the journal has the symbol already.
	listing := market.ListSymbol(0, abc, market.Listing{Name: market.NameOf("ABC")})
	if err := e.Post(ctx, &listing, nil); err != nil {
		return err
	}
	for i, side := range []book.Side{book.Sell, book.Buy} {
		order := market.Command{Kind: market.Enter, ID: book.OrderID(i), Symbol: abc, Order: book.Order{
			Side: side, Price: 1002 * book.Cent, Qty: 300,
		}}
		events, err := e.Submit(ctx, &order, fmt.Append(nil, "desk ", i+1))
		if err != nil {
			return err
		}
		for _, event := range events {
			if event.Kind == book.Rejected {
				return errors.New(event.Reason.Message())
			}
		}
	}
	return nil
}

// tally is a sink that adds up the volume. It counts replayed trades too, but prints only new ones.
type tally struct {
	volume  book.Volume
	out     io.Writer
	pending []byte
}

func (t *tally) Release(r *engine.Record, events []market.Event) {
	for _, e := range events {
		if e.Kind != book.Traded {
			continue
		}
		t.volume += book.Volume(e.Qty)
		if !r.Replayed {
			t.pending = fmt.Appendf(t.pending, "record %d: %s traded %d at %s\n", r.Seq, r.Note, e.Qty, e.Price)
		}
	}
}

func (t *tally) Flush() error {
	_, err := t.out.Write(t.pending)
	t.pending = t.pending[:0]
	return err
}

func (t *tally) AppendSnapshot(dst []byte) []byte {
	return binary.LittleEndian.AppendUint64(dst, uint64(t.volume))
}

func (t *tally) Restore(state []byte) error {
	_, err := binary.Decode(state, binary.LittleEndian, &t.volume)
	return err
}
