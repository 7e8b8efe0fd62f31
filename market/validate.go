package market

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

// venueError is a fault of a venue, and where a venue file has the value that is at fault.
type venueError struct {
	table string
	row   int
	key   string
	cause string
}

func (e *venueError) Error() string { return e.cause }

// Place is for the reader of venue files, which turns it into a line.
func (e *venueError) Place() (table string, row int, key string) { return e.table, e.row, e.key }

func fault(table, key, cause string) error { return &venueError{table, 0, key, cause} }

// Validate reports the first parameter that is out of range, or that does not go with another.
func (v Venue) Validate() error {
	if !v.hasOwnModel() && v.Plain {
		return nil
	}
	m := v.model()
	checks := [...]func() error{m.validateLabels, v.validateDay, m.validateBooks, m.validateCalls, m.validateRanges, v.validateClose}
	for _, check := range checks {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (m *Model) validateLabels() error {
	keys := [...]string{"name", "zone", "currency"}
	for k, l := range [...]Label{m.Name, m.Zone, m.Currency} {
		if !utf8.ValidString(l.String()) || strings.ContainsFunc(l.String(), func(r rune) bool { return !unicode.IsPrint(r) }) {
			return fault("", keys[k], "the "+keys[k]+" must be printable text on one line")
		}
	}
	return nil
}

func (v *Venue) validateDay() error {
	m := v.model()
	used := m.UsedSessions()
	switch {
	case slices.ContainsFunc(m.Sessions[len(used):], func(s Session) bool { return s != Session{} }):
		return fault("", "", "the list of sessions has a gap")
	case v.Plain != (len(used) == 0):
		return fault("", "", "a plain venue has no sessions, and any other needs one")
	case !v.Plain:
		return m.validateSessions()
	case m.DayEnds != 0 || m.Ranges != RangeRules{} || m.Close != CloseRules{} || m.Calls.AuctionOnly || m.Calls.Publish != 0:
		return fault("", "", "a venue with no sessions is always open: it has no end of day, close, ranges, auction-only orders or calls to publish")
	}
	return nil
}

const midnight = 24 * book.Hour

func (m *Model) validateSessions() error {
	closing := m.closing()
	if closing < 0 {
		return fault("session", "kind", "nothing could trade: a venue needs a call or a continuous session")
	}
	var before Session
	atClose := false
	for k, s := range m.UsedSessions() {
		key, cause := s.fault(before)
		if s.Kind == AtCloseSession && (k < closing || atClose) {
			key, cause = "kind", "there can be one session of trading at the close, after the last call or continuous session"
		}
		if cause != "" {
			return &venueError{"session", k, key, cause}
		}
		before, atClose = s, atClose || s.Kind == AtCloseSession
	}
	lastClose := m.Sessions[closing].End + m.Sessions[closing].RandomEnd + m.longestDelay()
	if m.DayEnds < max(before.End, lastClose) || m.DayEnds >= midnight {
		return fault("", "day_ends", "the day must end before midnight, and after the last session and any random end or extension of the close")
	}
	return nil
}

// fault returns what is wrong with a session that comes after another, or nothing.
func (s Session) fault(before Session) (key, cause string) {
	switch {
	case s.Kind < CallSession || s.Kind > AtCloseSession:
		return "kind", "there is no such kind of session"
	case s.Start <= 0:
		return "start", "a session must start after midnight"
	case s.Start < before.End:
		return "start", "the session starts before the one above it ends"
	case s.End <= s.Start || s.End >= midnight:
		return "end", "a session must end after it starts, and before midnight"
	case s.End <= before.End+before.RandomEnd:
		return "end", "the session could be over before the random end of the call above it"
	case s.RandomEnd != 0 && s.Kind != CallSession:
		return "random_end", "only a call can end at random"
	case !isSpan(s.RandomEnd):
		return "random_end", "a random end can be one hour at most"
	case s.NoCancelFrom != 0 && (s.NoCancelFrom < s.Start || s.NoCancelFrom >= s.End):
		return "no_cancel_from", "the time from which nothing can be cancelled must lie inside the session"
	}
	return "", ""
}

func isSpan(t Time) bool       { return t >= 0 && t <= book.Hour }
func isInterval(t Time) bool   { return t >= book.Second && t <= book.Hour }
func isPercent(p Percent) bool { return p >= 0 && p <= wholePercent }

func (m *Model) validateBooks() error {
	if row, bad := errors.AsType[*book.RowError](m.TickTable.Validate()); bad {
		return &venueError{"tick", row.Row, "", row.Cause}
	}
	if row, bad := errors.AsType[*book.RowError](m.LotTable.Validate()); bad {
		return &venueError{"lot", row.Row, "", row.Cause}
	}
	if !isPercent(m.PriceBand) {
		return fault("orders", "price_band", "the price band must be from 0 to 100 percent")
	}
	return nil
}

func (m *Model) validateCalls() error {
	c := &m.Calls
	if err := c.Pricing.Validate(); err != nil {
		return fault("calls", "steps", err.Error())
	}
	switch {
	case c.Allocation != auction.Opening && c.Allocation != auction.PriceTime:
		return fault("calls", "allocation", "a call is allocated by price and time, or by price, broker and time")
	case c.AuctionOnly && !m.hasClosingCall():
		return fault("calls", "auction_only", "auction-only orders need a day whose trading ends with a call session")
	case c.Publish > IndicativePrice|MatchedVolume|Surplus, c.Publish == 0 && c.PublishEvery != 0:
		return fault("calls", "publish_every", "say what to publish: the price, the volume or the surplus")
	case c.Publish != 0 && !isInterval(c.PublishEvery):
		return fault("calls", "publish_every", "messages about a call must be from one second to one hour apart")
	}
	return nil
}

func (m *Model) validateRanges() error {
	switch r := &m.Ranges; {
	case !isPercent(r.Dynamic) || !isPercent(r.Static):
		return fault("ranges", "", "a range must be from 0 to 100 percent")
	case !isSpan(r.RandomEnd):
		return fault("ranges", "random_end", "a random end can be one hour at most")
	case !isSpan(r.Extension), r.any() && !isInterval(r.Extension):
		return fault("ranges", "extension", "a range needs an extension of one second to one hour")
	case r.any() && m.Close.MarketOnClose:
		return fault("ranges", "", "the Market-on-Close facility has ranges of its own, and does not go with these")
	case r.any() && m.DarkOrders:
		return fault("ranges", "", "ranges do not go with dark orders, whose trades they would not hold back")
	}
	return nil
}

func (v *Venue) validateClose() error {
	m := v.model()
	c := &m.Close
	switch {
	case !isSpan(c.LastTrades):
		return fault("close", "last_trades", "the last trades can span one hour at most")
	case c.MarketOnClose:
		return v.validateMarketOnClose()
	case c.Extension != 0 || c.VWAPWindow != 0 || *v != Venue{Plain: v.Plain, Model: v.Model}:
		return fault("", "", "the venue has parameters of the Market-on-Close facility, and no such facility")
	}
	return nil
}

func (v *Venue) validateMarketOnClose() error {
	const table = "market_on_close"
	m := v.model()
	last := m.Sessions[m.closing()]
	switch {
	case last.Kind != ContinuousSession:
		return fault(table, "", "the Market-on-Close facility needs a day whose trading ends with a continuous session")
	case m.Close.LastTrades != 0:
		return fault("close", "last_trades", "the Market-on-Close facility closes at the last sale where it has no call")
	case !isInterval(m.Close.Extension):
		return fault(table, "extension", "the extension must last from one second to one hour")
	case !isInterval(m.Close.VWAPWindow) || m.Close.VWAPWindow >= last.End:
		return fault(table, "vwap_window", "the VWAP must look back from one second to one hour, and not past midnight")
	case (v.ImbalanceStart%millisecond | v.ImbalanceEvery%millisecond | v.FreezeFrom%millisecond | v.FreezeTo%millisecond) != 0:
		return fault(table, "", "the venue's times must be whole milliseconds")
	case v.ImbalanceStart <= m.latestStart(m.closing()) || v.ImbalanceStart >= last.End:
		return fault(table, "imbalance_start",
			fmt.Sprintf("the imbalance period must start after %s and before %s", clock(m.latestStart(m.closing())), clock(last.End)))
	case v.ImbalanceEvery != 0 && !isInterval(v.ImbalanceEvery):
		return fault(table, "imbalance_every", "imbalance messages must be from one second to one hour apart")
	case v.TriggerTicks < 0 || v.TriggerTicks > 1000:
		return fault(table, "trigger_ticks", "the trigger must be from 0 to 1000 ticks")
	case !isPercent(v.Trigger) || !isPercent(v.PennyTrigger) || !isPercent(v.Bound) || !isPercent(v.PennyBound):
		return fault(table, "", "the trigger and the bound must be from 0 to 100 percent")
	case v.FreezeFrom == 0 && v.FreezeTo == 0:
		return nil
	case v.FreezeFrom < v.ImbalanceStart || v.FreezeTo <= v.FreezeFrom || v.FreezeTo > last.End:
		return fault(table, "freeze_from", "the freeze must start within a span inside the imbalance period")
	}
	return nil
}

// latestStart returns when a session starts at the latest, since a call before it may run into it.
func (m *Model) latestStart(k int) Time {
	if k == 0 {
		return m.Sessions[0].Start
	}
	return max(m.Sessions[k].Start, m.Sessions[k-1].End+m.Sessions[k-1].RandomEnd)
}

// clock gives a time of day as HH:MM, with its seconds if it has any.
func clock(t Time) string {
	return strings.TrimSuffix(t.String()[:len("HH:MM:SS")], ":00")
}

// ValidateDay reports why a day does not fit the venue's schedule.
func (v Venue) ValidateDay(d Day) error {
	m := v.model()
	switch {
	case d.Date != 0 && !d.Date.Valid():
		return fmt.Errorf("%s is not a date", d.Date)
	case v.Plain:
		return nil
	case m.closing() < 0:
		return v.Validate()
	case !m.Close.MarketOnClose:
		return cmp.Or(m.validateEarlyClose(d.Close), noFreeze(d))
	}
	full, opens := m.fullDayClose(), m.latestStart(m.closing())
	imbalanceStart := v.ImbalanceStart - (full - d.Close)
	switch {
	case d.Close > full || d.Close <= opens || imbalanceStart <= opens:
		return fmt.Errorf("the close must be no later than %s, and leave the imbalance period after %s", clock(full), clock(opens))
	case d.Freeze != 0 && (d.Freeze < imbalanceStart || d.Freeze >= d.Close):
		return errors.New("the freeze must start inside the imbalance period")
	}
	return m.validateEarlyClose(d.Close)
}

func (m *Model) validateEarlyClose(close Time) error {
	if close > 0 && close <= m.fullDayClose() {
		early := m.closingAt(close)
		if early.validateSessions() == nil && close > m.Close.VWAPWindow {
			return nil
		}
	}
	return fmt.Errorf("the close must be no later than %s, and leave room for each session before it", clock(m.fullDayClose()))
}

func noFreeze(d Day) error {
	if d.Freeze != 0 {
		return errors.New("the venue has no imbalance period, and so no freeze")
	}
	return nil
}
