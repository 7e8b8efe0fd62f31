package server

import (
	"context"
	"fmt"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/market"
)

// lead waits until the log is the term's to write. It then journals what the configuration adds,
// opens the market, and rolls it from day to day until ctx ends.
func (t *term) lead(ctx context.Context) error {
	select {
	case <-t.engine.Leading():
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := t.settleStreams(ctx); err != nil {
		return err
	}
	t.feed.Lead()
	date, reached, err := t.takeOver(ctx)
	for opened := false; err == nil; reached = 0 {
		t.clock.start(date, reached)
		if _, left := t.clock.read(); left > 0 {
			if err := t.openDay(ctx, date); err != nil {
				return err
			}
			t.opened.Store(int32(date))
			if !opened {
				opened = true
				close(t.leading)
				t.becomeReady()
			}
		}
		if err := t.endDay(ctx); err != nil {
			return err
		}
		date, err = t.startDay(ctx, date)
	}
	return err
}

// takeOver brings the journal in line with the configuration, and returns where its clock stopped. The clock has not
// been started, so orders that were to be cancelled on a disconnect are gone before any step that was missed.
func (t *term) takeOver(ctx context.Context) (date book.Date, reached book.Time, err error) {
	var venue market.Venue
	if err := t.engine.Query(ctx, func(m *market.Market) { date, venue = m.Date(), m.Venue() }); err != nil {
		return 0, 0, err
	}
	t.venue.Store(&venue)
	switch {
	case date == 0:
		if date, err = t.startDay(ctx, 0); err != nil {
			return 0, 0, err
		}
	case !t.config.Venue.CanFollow(venue):
		return 0, 0, configErrorf("the journal in %s cannot change between the plain venue and one with sessions, or to other ticks, lots or rules of matching; use a new data directory", t.config.Data)
	case venue != t.config.Venue:
		t.log.Warn("the configured venue differs from the journal's, and holds from the next day")
	}
	if err := t.listSymbols(ctx); err != nil {
		return 0, 0, err
	}
	if err := t.takeOverUsers(ctx); err != nil {
		return 0, 0, err
	}
	// A tick takes the time of the last record, which the market has not seen if that was a note.
	if err := t.await(ctx, t.gateway.Pause); err != nil {
		return 0, 0, err
	}
	reached, err = t.catchUp(ctx)
	return date, reached, err
}

func (t *term) tick(ctx context.Context) error {
	_, err := t.engine.Submit(ctx, &market.Command{Kind: market.Tick}, nil)
	return err
}

// openDay runs the steps of the schedule that are already due, and then takes orders.
func (t *term) openDay(ctx context.Context, date book.Date) error {
	t.reloading.Lock()
	err := t.setDropCopies(ctx)
	t.reloading.Unlock()
	if err != nil {
		return err
	}
	if err := t.expireOrders(ctx); err != nil {
		return err
	}
	if err := t.tick(ctx); err != nil {
		return err
	}
	if t.fix != nil {
		t.fix.Resume()
	}
	if err := t.engine.Inspect(ctx, t.gateway.Open); err != nil {
		return err
	}
	rules, err := t.rulesInForce(ctx)
	if err != nil {
		return err
	}
	now, _ := t.clock.read()
	t.log.Info("taking orders", "date", date.String(), "rules", rules, "clock", max(now, 0).String(), "ouch", t.listen.OUCH, "fix", t.listen.FIX)
	return nil
}

// endDay waits for midnight, and ends the day's sessions once their clients have had everything.
func (t *term) endDay(ctx context.Context) error {
	if err := t.awaitMidnight(ctx); err != nil {
		return err
	}
	t.logOutFIX(ctx, "the trading day is over")
	if err := t.await(ctx, t.gateway.Pause); err != nil {
		return err
	}
	if err := t.expireOrders(ctx); err != nil {
		return err
	}
	if err := t.upgradeLedger(ctx); err != nil {
		return err
	}
	t.correcting.Lock()
	_, err := t.engine.Submit(ctx, &market.Command{Kind: market.FinishDay}, nil)
	t.correcting.Unlock()
	if err != nil {
		return err
	}
	return t.await(ctx, t.gateway.EndSession)
}

// startDay journals the next trading day with the settings that hold on it.
func (t *term) startDay(ctx context.Context, after book.Date) (book.Date, error) {
	c := t.config
	date := nextDay(c, after, time.Unix(0, t.clock.unix()))
	venue, err := t.venueToSet(ctx, after == 0)
	if err != nil {
		return 0, err
	}
	day := venue.Plan(date, c.Calendar.Close(date), t.seed)
	if venue.ValidateDay(day) != nil { // The calendar is that of the venue that has to wait.
		day = venue.Plan(date, 0, t.seed)
	}
	if c.Clock.Freeze != 0 && day.Freeze != 0 && venue == c.Venue {
		day.Freeze = c.Clock.Freeze - (venue.Plan(date, 0, 0).Close - day.Close)
	}
	t.venue.Store(&venue)
	change, start := market.SetVenue(0, venue), market.StartDay(day)
	settings := gateway.DaySettings{Partition: uint8(c.Partition.Number), StrictFeed: c.Feed.Strict}
	if err := t.askForRules(ctx, after == 0); err != nil {
		return 0, err
	}
	if err := t.insist(ctx, &change, &market.Appendage{Venue: venue}, nil); err != nil {
		return 0, fmt.Errorf("set the venue: %w", err)
	}
	if err := t.insist(ctx, &start, nil, settings.Note()); err != nil {
		return 0, fmt.Errorf("start %s: %w", date, err)
	}
	if after == 0 {
		return date, nil
	}
	// The new day's streams are all but empty, so this snapshot lets a recovery skip yesterday's.
	_, err = t.engine.Snapshot(ctx)
	return date, err
}

// venueToSet returns the configured venue, unless the journal is still under rules that cannot hold it. It then keeps
// the one that it has, for the day on which it takes up the newer rules.
func (t *term) venueToSet(ctx context.Context, firstDay bool) (venue market.Venue, err error) {
	if firstDay || t.config.Venue.Model == (market.Model{}) {
		return t.config.Venue, nil
	}
	var rules market.RulesVersion
	err = t.engine.Query(ctx, func(m *market.Market) { venue, rules = m.Venue(), m.Rules() })
	if rules > market.Rules1 {
		return t.config.Venue, err
	}
	t.log.Warn("the configured venue needs version 2 of the rules, and holds from the day after the journal takes that up")
	return venue, err
}

// insist submits a command that the market cannot do without.
func (t *term) insist(ctx context.Context, c *market.Command, a *market.Appendage, note []byte) error {
	events, err := t.engine.SubmitWith(ctx, c, a, note)
	if refusal := refusalIn(events); refusal != 0 {
		return configErrorf("%s", refusal.Message())
	}
	return err
}

// await asks the engine's release thread until a condition holds there.
func (t *term) await(ctx context.Context, condition func() bool) error {
	for {
		holds := false
		if err := t.engine.Inspect(ctx, func() { holds = condition() }); err != nil || holds {
			return err
		}
		if err := sleep(ctx, time.Millisecond); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
