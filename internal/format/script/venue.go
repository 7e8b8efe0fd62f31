package script

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/market"
)

// VenueNames returns the names of the venues.
func VenueNames() []string { return []string{"cse", "tsx", "tsxv", "tsx-2019", "plain"} }

// parameter is one entry of a venue's table, bound to that venue.
type parameter struct {
	name string
	set  func(notation, string) error
	get  func() string
}

func parametersOf(v *market.Venue) []parameter {
	return []parameter{
		instant("imbalance_start", &v.ImbalanceStart),
		interval("imbalance_every", &v.ImbalanceEvery),
		instant("freeze_from", &v.FreezeFrom, &v.FreezeTo),
		instant("freeze_to", &v.FreezeTo, &v.FreezeFrom),
		choice("centre", &v.TriggerOnLastSale, "midpoint", "last_sale"),
		percentage("trigger", &v.Trigger),
		percentage("penny_trigger", &v.PennyTrigger),
		count("trigger_ticks", &v.TriggerTicks),
		percentage("bound", &v.Bound),
		percentage("penny_bound", &v.PennyBound),
		choice("allocation", &v.PriceBeforeBroker, "A2", "A3"),
		yesOrNo("passive_pegs", &v.PassivePegs),
		yesOrNo("cancel_in_extension", &v.CancelInExtension),
		yesOrNo("offset_orders", &v.OffsetOrders),
		yesOrNo("needs_market_maker", &v.NeedsMarketMaker),
	}
}

// instant is a time of a full day. "none" clears it, and the other end of its span too.
func instant(name string, at *book.Time, otherEnd ...*book.Time) parameter {
	set := func(_ notation, s string) (err error) {
		if strings.EqualFold(s, "none") {
			for _, end := range append(otherEnd, at) {
				*end = 0
			}
			return nil
		}
		if *at, err = ParseTime(s); err == nil && *at%millisecond != 0 {
			return errors.New("a venue's times are whole milliseconds")
		}
		return err
	}
	return parameter{name, set, func() string { return timeOrNone(*at) }}
}

func timeOrNone(t book.Time) string {
	if t == 0 {
		return "none"
	}
	return FormatTime(t)
}

func interval(name string, span *book.Time) parameter {
	set := func(n notation, s string) error {
		if strings.EqualFold(s, "once") {
			*span = 0
			return nil
		}
		milliseconds, err := n.number(strings.TrimSuffix(s, "s"), 3)
		if *span = book.Time(milliseconds) * millisecond; err == nil && *span <= 0 {
			return errors.New(`give seconds, with three decimals at most, or "once"`)
		}
		return err
	}
	get := func() string {
		if *span == 0 {
			return "once"
		}
		return decimal.New(int64(*span), -9).String()
	}
	return parameter{name, set, get}
}

func percentage(name string, p *market.Percent) parameter {
	set := func(n notation, s string) error {
		hundredths, err := n.percent(s, 2)
		if *p = market.Percent(hundredths); err == nil && *p < 0 {
			return errors.New("give a percentage from 0 to 100, with two decimals at most")
		}
		return err
	}
	return parameter{name, set, func() string { return decimal.New(int64(*p), -2).String() }}
}

func count(name string, value *int32) parameter {
	set := func(n notation, s string) (err error) {
		*value, err = n.number(s, 0)
		return err
	}
	return parameter{name, set, func() string { return strconv.Itoa(int(*value)) }}
}

func choice(name string, second *bool, choices ...string) parameter {
	set := func(_ notation, s string) error {
		chosen, err := words[uint8](choices).parse(s)
		*second = chosen == 1
		return err
	}
	get := func() string {
		if *second {
			return choices[1]
		}
		return choices[0]
	}
	return parameter{name, set, get}
}

func yesOrNo(name string, on *bool) parameter {
	p := choice(name, on, "no", "yes")
	p.set = func(_ notation, s string) (err error) {
		*on, err = parseFlag(s)
		return err
	}
	return p
}

func parameterNames() (names []string) {
	for _, p := range parametersOf(new(market.Venue)) {
		names = append(names, p.name)
	}
	return names
}

func setParameter(v *market.Venue, n notation, key, value string) error {
	i := slices.Index(parameterNames(), strings.ToLower(key))
	switch {
	case i < 0:
		return unknown("parameter", key, parameterNames())
	case v.Plain:
		return errors.New("the plain venue has no close, and so no parameters")
	}
	return parametersOf(v)[i].set(n, value)
}

// SetVenueKey overrides one parameter of a venue. Validate the venue after the last.
func SetVenueKey(v *market.Venue, key, value string) error {
	return setParameter(v, scriptNotation, key, value)
}

func venueNamed(name string) (market.Venue, error) {
	v, err := market.VenueNamed(strings.ToLower(name))
	if err != nil {
		return v, unknown("venue", name, VenueNames())
	}
	return v, nil
}

// ParseVenue reads a venue's name and any overrides, such as "tsx trigger=5".
func ParseVenue(s string) (market.Venue, error) {
	name, overrides := cutWord(skipSpace(s))
	v, err := venueNamed(name)
	if err != nil {
		return v, err
	}
	for _, override := range strings.Fields(overrides) {
		key, value, _ := strings.Cut(override, "=")
		if err := SetVenueKey(&v, key, value); err != nil {
			return v, fmt.Errorf("%s: %w", text.Quote(override), err)
		}
	}
	return v, v.Validate()
}

// FormatVenue gives the shortest text that ParseVenue reads as v.
func FormatVenue(v market.Venue) string {
	shortest := ""
	for _, name := range VenueNames() {
		named, _ := market.VenueNamed(name)
		if named.Plain != v.Plain {
			continue
		}
		wanted := parametersOf(&v)
		for i, p := range parametersOf(&named) {
			if value := wanted[i].get(); value != p.get() && !v.Plain {
				name += " " + p.name + "=" + value
			}
		}
		if shortest == "" || len(name) < len(shortest) {
			shortest = name
		}
	}
	return shortest
}
