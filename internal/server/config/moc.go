package config

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// MOCDue returns the time until which a venue is sure to take MOC orders on a date, or zero if it has no
// Market-on-Close facility. Where there is a freeze it is the earliest start of that, so the instant stays secret.
func (c Calendar) MOCDue(v market.Venue, date book.Date) book.Time {
	if v.Plain || !v.FullModel().Close.MarketOnClose {
		return 0
	}
	early := v.Plan(0, 0, 0).Close - c.Close(date)
	switch {
	case v.ImbalanceEvery == 0: // rule C10
		return v.ImbalanceStart - early
	case v.FreezeTo != 0:
		return v.FreezeFrom - early
	}
	return c.Close(date)
}
