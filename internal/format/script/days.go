package script

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// plan is what a venue or day line says of the schedule. Zero is left out.
type plan struct {
	close, freeze book.Time
	seed          uint64
	draw          *uint64 // the day's own seed, in place of one drawn from the venue line's
}

var errTimeGoesBack = errors.New("time goes back")

const noFreeze book.Time = -1

// day lays the plan over a venue. A freeze that is given as a time of a full day moves with an early close.
func (p plan) day(v market.Venue, date book.Date) market.Day {
	day := v.Plan(date, p.close, p.seed)
	switch {
	case p.freeze == noFreeze:
		day.Freeze = 0
	case p.freeze >= day.Close:
		day.Freeze = p.freeze - (fullDayClose(v) - day.Close)
	case p.freeze != 0:
		day.Freeze = p.freeze
	}
	if p.draw != nil {
		day.Seed = *p.draw
	}
	return day
}

func fullDayClose(v market.Venue) book.Time { return v.Plan(0, 0, 0).Close }

// calendar turns venue and day lines into commands. The head of a day, its venue, day and symbol lines in any
// order, is held back until the first timed line, because the market needs them in just that order.
type calendar struct {
	override *market.Venue

	venue     market.Venue
	standing  plan // the venue line's
	today     plan // the day line's
	date      book.Date
	announced bool // a day line has been read
	started   bool // the head of the day has gone out
	ended     bool
	venueDue  bool
	opening   []entry // the listings, and a change of the rules, that follow the start of the day
}

func (c *calendar) setVenue(v market.Venue, p plan) error {
	next := *c
	next.venue, next.standing, next.venueDue = v, p, true
	if c.started {
		next.today = plan{} // That day has its venue; this one is for the next.
	}
	return c.become(next)
}

func (c *calendar) startDay(out []entry, date book.Date, p plan) ([]entry, error) {
	if date != 0 && date <= c.date {
		return out, fmt.Errorf("%w: the day before is %s", errTimeGoesBack, c.date)
	}
	if date == 0 && c.date != 0 {
		return out, errors.New("give the day a date, as the day before has")
	}
	if c.announced && !c.started {
		out = c.finish(out, 0) // Left to itself the market would pass over a day with no commands.
	}
	next := *c
	next.date, next.today, next.announced, next.started, next.ended = date, p, true, false, false
	return out, c.become(next)
}

// become takes on a new state, unless its day does not fit its venue.
func (c *calendar) become(next calendar) error {
	err := next.venue.ValidateDay(next.planned(next.venue))
	if v := next.override; v != nil && v.ValidateDay(next.planned(*v)) == nil {
		err = nil
	}
	err = cmp.Or(next.venue.Validate(), err)
	if err == nil {
		*c = next
	}
	return err
}

// planned returns the day under a venue. The venue line's freeze means nothing to a venue that has none.
func (c *calendar) planned(v market.Venue) market.Day {
	p := c.standing
	if v.FreezeTo == 0 {
		p.freeze = 0
	}
	p.close, p.freeze = cmp.Or(c.today.close, p.close), cmp.Or(c.today.freeze, p.freeze)
	p.draw = c.today.draw
	return p.day(v, c.date)
}

func (c *calendar) effectiveVenue() market.Venue { return *cmp.Or(c.override, &c.venue) }

// release appends the head of the day, if it is still held back.
func (c *calendar) release(out []entry) []entry {
	if c.started {
		return out
	}
	v := c.effectiveVenue()
	day := c.planned(v)
	if c.override != nil && (v.FreezeTo == 0 || v.ValidateDay(day) != nil) {
		day.Freeze = v.Plan(c.date, day.Close, c.standing.seed).Freeze // The script's freeze was chosen for another venue.
	}
	if c.venueDue {
		out = append(out, venueEntry(0, v))
	}
	out = append(append(out, entry{command: market.StartDay(day)}), c.opening...)
	c.opening, c.started, c.venueDue = nil, true, false
	return out
}

// finish appends what it takes to run the day to its end.
func (c *calendar) finish(out []entry, now book.Time) []entry {
	out = c.release(out)
	if c.ended {
		return out
	}
	c.ended = true
	return append(out, entry{command: market.Command{Time: now, Kind: market.FinishDay}})
}
