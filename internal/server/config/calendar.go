package config

import (
	"cmp"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Calendar says on which days the market trades, and until when. At least one day of the week trades.
type Calendar struct {
	weekend      [7]bool
	holidays     map[book.Date]bool
	earlyCloses  map[book.Date]book.Time
	fullDayClose book.Time // zero for the Canadian one
}

// Trades reports whether a date is a trading day.
func (c Calendar) Trades(d book.Date) bool {
	return !c.weekend[d.Midnight(time.UTC).Weekday()] && !c.holidays[d]
}

// Next returns the first trading day after a date.
func (c Calendar) Next(after book.Date) book.Date {
	for day := after.Midnight(time.UTC); ; {
		day = day.AddDate(0, 0, 1)
		if c.Trades(book.DateOf(day)) {
			return book.DateOf(day)
		}
	}
}

// Close returns when the closing session ends on a date.
func (c Calendar) Close(d book.Date) book.Time {
	if early, ok := c.earlyCloses[d]; ok {
		return early
	}
	return cmp.Or(c.fullDayClose, market.FullDayClose)
}
