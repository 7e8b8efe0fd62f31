package reference_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/testing/reference"
	"github.com/lastcall/lastcall/market"
)

// TestBookAloneAgreesWithReference tests the entry points of a book that is used as a library, which a market never
// calls. The orders of the random days all go to one plain book, singly and in batches.
func TestBookAloneAgreesWithReference(t *testing.T) {
	t.Parallel()
	forEachSeed(t, bookAgrees)
}

func bookAgrees(days trial) error {
	single, err := book.New(book.Rules{}, book.Memory{MaxOrders: 2048})
	if err != nil {
		return err
	}
	batched, _ := book.New(book.Rules{}, book.Memory{MaxOrders: 2048})
	model := reference.New(market.Plain())
	for _, c := range []market.Command{market.ListSymbol(0, 1, market.Listing{Name: market.NameOf("ABC")}), {Kind: market.Tick}} {
		model.Apply(&c, nil)
	}
	commands := bookCommands(days)
	var all []book.Event
	for i, c := range commands {
		got := single.Apply(&c, nil)
		if err := sameEvents(got, applyToModel(model, c, got[0])); err != nil {
			return fmt.Errorf("command %d, %+v: %w", i+1, c, err)
		}
		all = append(all, got...)
	}
	var inBatches []book.Event
	for batch := range slices.Chunk(commands, 1+int(days.seed%300)) {
		inBatches = batched.ApplyBatch(batch, inBatches)
	}
	if !slices.Equal(inBatches, all) {
		return fmt.Errorf("batches give other events: %w", sameEvents(inBatches, all))
	}
	return batched.Store().Check()
}

// bookCommands keeps what a book takes. Half the seeds drop dark orders, and make every third order a replacement:
// it is one step, so dark orders are not tried between its cancel and its entry as they are in the model.
func bookCommands(days trial) []book.Command {
	var commands []book.Command
	replacing := days.seed%2 == 0
	for _, c := range days.commands {
		switch o := c.Order; {
		case c.Kind == market.Cancel:
			commands = append(commands, book.Command{Op: book.Cancel, ID: c.ID})
		case c.Kind == market.Amend:
			commands = append(commands, book.Command{Op: book.Amend, ID: c.ID, Order: o})
		case c.Kind != market.Enter || o.Type != book.Limit || replacing && (o.Flags&book.Dark != 0 || o.Peg != 0):
		case replacing && c.ID%3 == 0 && len(commands) > 0:
			commands = append(commands, book.Command{Op: book.Replace, ID: commands[len(commands)-1].ID, Order: o})
		default:
			commands = append(commands, book.Command{Op: book.Enter, ID: c.ID, Order: o})
		}
	}
	return commands
}

// applyToModel returns the events that the book should have given, in the light of its answer.
func applyToModel(model *reference.Market, c book.Command, answer book.Event) []book.Event {
	live := slices.ContainsFunc(model.Orders(), func(o book.RestingOrder) bool { return o.ID == c.ID })
	var kinds []market.CommandKind
	switch {
	case c.Op == book.Amend:
		kinds = []market.CommandKind{market.Amend}
	case c.Op == book.Cancel, c.Op == book.Replace && !live:
		kinds = []market.CommandKind{market.Cancel}
	case c.Op == book.Replace && answer.Kind != book.Rejected:
		kinds = []market.CommandKind{market.Cancel, market.Enter}
	default: // for a rejected replacement the id is in use, so the model changes nothing and lists its other grounds
		kinds = []market.CommandKind{market.Enter}
	}
	var want []book.Event
	for _, kind := range kinds {
		want = model.Apply(&market.Command{Kind: kind, Symbol: 1, ID: c.ID, Order: c.Order}, want)
	}
	if slices.Contains(model.Grounds(), answer.Reason) && (c.Op != book.Replace || answer.Reason != book.DuplicateID) {
		want[len(want)-1].Reason, want[len(want)-1].Detail = answer.Reason, 0
	}
	return want
}
