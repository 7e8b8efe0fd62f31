package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/load"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

// closeSymbolsMax is the most symbols that a close can be played over.
const closeSymbolsMax = 10_000

// closeOperator takes a test market through a close, as its operator.
type closeOperator struct {
	ctx    context.Context
	client admin.Client
}

// prepareClose stops the market's clock ahead of a close, lists the symbols, and adds both to the options.
// Call restore, even after an error, to let the clock run again.
func (c *loadCmd) prepareClose(env *Env, server *config.Config, o *load.Options) (restore func(), err error) {
	restore = func() {}
	flags := adminCmd{serverFlags: serverFlags{Config: c.Config}, Data: c.Data, Token: os.Getenv("LASTCALL_ADMIN_TOKEN")}
	client, err := flags.client()
	if err != nil {
		return restore, badInput(fmt.Errorf("--close moves the market's clock, so it needs a --config with listen.admin: %w", err))
	}
	status, err := client.Status(env.Context)
	if err != nil {
		return restore, err
	}
	rules := server.Venue
	if named, err := venue.Parse(status.Venue); err == nil && status.Venue != server.VenueName { // A sandbox's flag has replaced it.
		rules = named
	}
	if _, err := load.Periods(rules, 0); err != nil {
		return restore, badInput(fmt.Errorf("--close: %w", err))
	}

	op := closeOperator{env.Context, client}
	if err := op.hold(); err != nil {
		return restore, err
	}
	restore = func() {
		if _, err := client.Do(context.WithoutCancel(env.Context), admin.Speed{Speed: status.Speed}); err != nil {
			fmt.Fprintln(env.Stderr, "lastcall: the market's clock could not be set running again:", err)
		}
	}
	if o.Close, err = op.findClose(rules, server.Calendar); err != nil {
		return restore, err
	}
	o.Symbols, err = op.listSymbols(o.Symbols, c.CloseSymbols, status.Symbols)
	o.Enter, o.Leave = func(p load.Period) error { return op.enter(p, c.Duration) }, op.hold
	return restore, err
}

func (op closeOperator) do(command admin.Command) error {
	_, err := op.client.Do(op.ctx, command)
	return err
}

// hold all but stops the clock.
func (op closeOperator) hold() error { return op.do(admin.Speed{Speed: config.SpeedMin}) }

// skipTo moves the clock to a time, unless it is past that already.
func (op closeOperator) skipTo(t book.Time) error {
	err := op.do(admin.Skip{To: value.FormatTime(t)})
	if refusal, ok := errors.AsType[*admin.Error](err); ok && refusal.Reason == admin.ErrTimePassed.Reason {
		return nil
	}
	return err
}

// findClose moves the clock to the start of today's close or, if that has begun, of tomorrow's. It returns the
// periods that are ahead, which are not all if the market's days start late.
func (op closeOperator) findClose(rules market.Venue, calendar config.Calendar) ([]load.Period, error) {
	ahead, whole, err := op.periodsAhead(rules, calendar)
	if err == nil && !whole {
		if err := op.do(admin.Skip{To: "tomorrow"}); err != nil {
			return nil, err
		}
		ahead, _, err = op.periodsAhead(rules, calendar)
	}
	if err != nil {
		return nil, err
	}
	if len(ahead) == 0 {
		return nil, errors.New("the market's days start after their close: give it an earlier clock.start")
	}
	return ahead, op.skipTo(ahead[0].From)
}

func (op closeOperator) periodsAhead(rules market.Venue, calendar config.Calendar) (ahead []load.Period, whole bool, err error) {
	status, err := op.client.Status(op.ctx)
	if err != nil {
		return nil, false, err
	}
	date, badDate := value.ParseDate(status.Date)
	now, badTime := value.ParseTime(status.Time)
	all, err := load.Periods(rules, calendar.Close(date))
	ahead = slices.DeleteFunc(slices.Clone(all), func(p load.Period) bool { return p.From < now })
	return ahead, len(ahead) == len(all), errors.Join(badDate, badTime, err)
}

// listSymbols makes up the number of symbols with some of its own, which it lists unless an earlier run has.
func (op closeOperator) listSymbols(symbols []market.Listing, wanted int, listed []admin.SymbolStatus) ([]market.Listing, error) {
	const marketMaker = 99
	for i := 1; len(symbols) < wanted; i++ {
		add := admin.AddSymbol{Symbol: fmt.Sprintf("LD%05d", i), PrevClose: "10.00", MOC: true, MarketMaker: marketMaker}
		if !slices.ContainsFunc(listed, func(s admin.SymbolStatus) bool { return s.Name == add.Symbol }) {
			if err := op.do(add); err != nil {
				return nil, fmt.Errorf("list %s: %w", add.Symbol, err)
			}
		}
		symbols = append(symbols, market.Listing{Name: market.NameOf(add.Symbol), PrevClose: 10 * book.Dollar})
	}
	return symbols, nil
}

// enter starts a period, at the speed that fits it into some real time.
func (op closeOperator) enter(p load.Period, takes time.Duration) error {
	if err := op.skipTo(p.From); err != nil {
		return err
	}
	speed := float64(p.To-p.From) / float64(takes)
	return op.do(admin.Speed{Speed: min(max(speed, config.SpeedMin), config.SpeedMax)})
}
