package reference_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/testing/reference"
	"github.com/lastcall/lastcall/market"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the property tests")
	seedCount = flag.Uint64("seeds", 500, "how many seeds each property test tries")
)

// forEachSeed tests a property on random days, and reports the first few failures as the shortest scripts it can find.
func forEachSeed(t *testing.T, property func(trial) error) {
	t.Helper()
	forEachSeedFrom(t, *firstSeed, property)
}

func forEachSeedFrom(t *testing.T, first uint64, property func(trial) error) {
	t.Helper()
	count, failures := *seedCount, 0
	if testing.Short() {
		count = min(count, 100)
	}
	for seed := first; seed < first+count && failures < 5; seed++ {
		if days := generate(seed); attempt(property, days) != nil {
			days = shrink(property, days)
			t.Errorf("-seed %d -seeds 1, with room for %d orders: %v\n%s", seed, days.maxOrders, attempt(property, days), days)
			failures++
		}
	}
}

func attempt(property func(trial) error, days trial) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("panic: %v", r)
		}
	}()
	return property(days)
}

// shrink drops runs of commands, ever shorter, for as long as the property still fails.
func shrink(property func(trial) error, days trial) trial {
	for _, run := range []int{64, 16, 4, 2, 1, 1, 1} {
		for end := len(days.commands); end > 0; end -= run {
			shorter := days
			shorter.commands = slices.Delete(slices.Clone(days.commands), max(end-run, 0), end)
			if attempt(property, shorter) != nil {
				days = shorter
			}
		}
	}
	return days
}

// String gives the days as a script.
func (days trial) String() string {
	var printer script.Printer
	text := printer.AppendWith(nil, new(market.SetVenue(0, days.venue)), &market.Appendage{Venue: days.venue})
	for _, c := range append([]market.Command{market.StartDay(days.venue.Plan(0, 0, 0))}, days.commands...) {
		text = printer.AppendWith(text, &c, days.appendages[c])
	}
	return string(text)
}

func (days trial) config() market.Config {
	return market.Config{Venue: days.venue, MaxOrders: days.maxOrders}
}

// twinConfig also asks for the accounts of the closes, which must make no difference to them.
func (days trial) twinConfig() market.Config {
	c := days.config()
	c.Observe = func(*market.CloseReport) {}
	return c
}

func TestMarketAgreesWithReference(t *testing.T) {
	t.Parallel()
	forEachSeed(t, agree)
}

// agree plays the days on the market and on the model, and checks after every command that they agree
// and that all the invariants hold.
func agree(days trial) error {
	fast, err := market.New(days.config())
	if err != nil {
		return err
	}
	twin, _ := market.New(days.twinConfig())
	p := pair{trial: days, fast: fast, twin: twin, model: reference.New(days.venue)}
	p.audit.orders = map[book.OrderID]*account{}
	for i := range days.commands {
		if err := p.step(&days.commands[i]); errors.Is(err, errNoSlot) {
			break
		} else if err != nil {
			return fmt.Errorf("command %d of %d: %w", i+1, len(days.commands), err)
		}
	}
	return nil
}

// errNoSlot ends a trial that the model, which has no arena, cannot follow any further.
var errNoSlot = errors.New("a full arena had no slot for a new odd-lot part")

type pair struct {
	trial
	fast  *market.Market
	twin  *market.Market // is spared the rejected commands, and is restored from its snapshot now and then
	model *reference.Market
	audit audit
	feed  feedReader
}

func (p *pair) step(c *market.Command) error {
	events := p.fast.ApplyWith(c, p.appendages[*c], nil)
	answer, err := answerTo(c, events)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(events, func(e book.Event) bool { return e.Kind == book.Cancelled && e.Reason == book.Full }) {
		return cmp.Or(p.fast.Check(), errNoSlot)
	}
	if err := p.compareEvents(c, events, answer); err != nil {
		return err
	}
	live, err := p.compareState()
	if err != nil {
		return err
	}
	symbols := p.fast.Symbols()
	return cmp.Or(
		p.fast.Check(),
		p.audit.check(c, events, live, symbols),
		p.feed.check(events, live, p.audit.orders),
		p.followWithTwin(c, events, answer),
	)
}

func tickFor(c *market.Command) *market.Command { return &market.Command{Time: c.Time} }

func (p *pair) compareEvents(c *market.Command, got []book.Event, answer book.Event) error {
	if answer.Kind == book.Rejected && answer.Reason == book.Full {
		// The model has no arena. An order takes two slots at most, so with fewer than half there was room.
		want := append(p.model.Apply(tickFor(c), nil), answer)
		if live := len(p.model.Orders()); 2*(live+1) <= p.maxOrders {
			return fmt.Errorf("full with %d orders", live)
		}
		return sameEvents(got, want)
	}
	want := p.model.ApplyWith(c, p.appendages[*c], nil)
	if grounds := p.model.Grounds(); slices.Contains(grounds, answer.Reason) {
		want[len(want)-1].Reason = answer.Reason
	}
	return sameEvents(got, want)
}

// ruled keeps what the rules decide of an event, and drops what only serves the feed.
func ruled(e book.Event) (book.Event, bool) {
	e.Ref, e.Marks = 0, e.Marks&^(book.Removed|book.OffPrice)
	switch e.Kind {
	case book.Displayed, book.Withdrawn, book.Executed, book.Called, market.DayChanged, market.Listed:
		return e, false
	case market.Relisted:
		e.Match = 0 // the name
	case book.Rejected, market.Done:
		e.Symbol, e.Side, e.ID = 0, 0, 0 // answerTo has checked the id
	case book.Accepted, book.Amended, book.Cancelled, book.Triggered, book.Traded:
		e.Shown, e.Match = 0, 0
		if e.Kind != book.Traded {
			e.Marks = 0
		}
	}
	return e, true
}

// sameEvents compares in order the events about orders, and then those about symbols.
// The rules do not say how the two interleave within an instant.
func sameEvents(got, want []book.Event) error {
	sorted := func(events []book.Event) []book.Event {
		var kept []book.Event
		for _, e := range events {
			if e, ok := ruled(e); ok {
				kept = append(kept, e)
			}
		}
		slices.SortStableFunc(kept, func(a, b book.Event) int {
			return cmp.Or(cmp.Compare(max(a.Kind, book.Resting), max(b.Kind, book.Resting)), cmp.Compare(a.Symbol, b.Symbol))
		})
		return kept
	}
	got, want = sorted(got), sorted(want)
	for len(got) > 0 && len(want) > 0 && got[0] == want[0] {
		got, want = got[1:], want[1:]
	}
	if len(got)+len(want) == 0 {
		return nil
	}
	return fmt.Errorf("events differ from here\nthe market:%s\nthe model:%s", describe(got), describe(want))
}

var zeroField = regexp.MustCompile(`\b\w+:(0|0.00)? `)

func describe(events []book.Event) string {
	var text strings.Builder
	for _, e := range events[:min(len(events), 3)] {
		fmt.Fprintf(&text, "\n  %s", zeroField.ReplaceAllString(fmt.Sprintf("%+v", e), ""))
	}
	return text.String()
}

// compareState compares the symbols and the live orders, and returns the orders as the market has them.
func (p *pair) compareState() ([]book.RestingOrder, error) {
	if got, want := p.fast.Symbols(), p.model.Symbols(); !slices.Equal(got, want) {
		return nil, fmt.Errorf("symbols differ\nthe market: %+v\nthe model:  %+v", got, want)
	}
	live := p.model.Orders()
	for i, want := range live {
		got, _ := p.fast.Lookup(want.ID)
		if want.Seq = got.Seq; got != want {
			return nil, fmt.Errorf("an order differs\nthe market: %+v\nthe model:  %+v", got, want)
		}
		live[i] = got
	}
	return live, nil
}

// followWithTwin checks that a rejection changes nothing, and that a restored market goes on as if it had never stopped.
func (p *pair) followWithTwin(c *market.Command, want []book.Event, answer book.Event) (err error) {
	setup := c.Kind == market.List || c.Kind == market.NewDay || c.Kind == market.ChangeVenue
	if answer.Kind == book.Rejected && !setup { // unlike these, a tick starts the day
		c, want = tickFor(c), want[:len(want)-1]
	}
	var got []book.Event
	if a := p.appendages[*c]; a != nil {
		got = p.twin.ApplyWith(c, a, nil)
	} else {
		got = p.twin.ApplyBatch([]market.Command{*c}, nil, make([]uint32, 1))
	}
	if !slices.Equal(got, want) {
		return fmt.Errorf("the twin's events differ:\n%+v\n%+v", got, want)
	}
	// The draw goes by the command, so that a failure survives the removal of others.
	if rand.NewPCG(p.seed, uint64(c.Time)).Uint64()%p.restoreEvery == 0 {
		if p.twin, err = market.Restore(p.twinConfig(), p.twin.AppendSnapshot(nil)); err != nil {
			return fmt.Errorf("restore: %w", err)
		}
		if err := p.twin.Check(); err != nil {
			return fmt.Errorf("restored: %w", err)
		}
	} else if answer.Kind != book.Rejected {
		return nil
	}
	if p.twin.Digest() != p.fast.Digest() {
		return fmt.Errorf("the twin's digest differs after %+v", answer)
	}
	return nil
}
