// Package venue reads and writes a venue as text: its name, and the parameters that are overridden.
package venue

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// Names returns the names of the venues.
func Names() []string { return []string{"cse", "tsx", "tsxv", "tsx-2019", "plain"} }

// parameter is one entry of a venue's table, bound to that venue.
type parameter struct {
	name string
	set  func(value.Notation, string) error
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
	set := func(_ value.Notation, s string) (err error) {
		if strings.EqualFold(s, "none") {
			for _, end := range append(otherEnd, at) {
				*end = 0
			}
			return nil
		}
		if *at, err = value.ParseTime(s); err == nil && *at%millisecond != 0 {
			return errors.New("a venue's times are whole milliseconds")
		}
		return err
	}
	return parameter{name, set, func() string { return value.TimeOrNone(*at) }}
}

const millisecond = book.Second / 1000

func interval(name string, span *book.Time) parameter {
	set := func(n value.Notation, s string) error {
		if strings.EqualFold(s, "once") {
			*span = 0
			return nil
		}
		milliseconds, err := n.Number(strings.TrimSuffix(s, "s"), 3)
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
	set := func(n value.Notation, s string) error {
		hundredths, err := n.Percent(s, 2)
		if *p = market.Percent(hundredths); err == nil && *p < 0 {
			return errors.New("give a percentage from 0 to 100, with two decimals at most")
		}
		return err
	}
	return parameter{name, set, func() string { return decimal.New(int64(*p), -2).String() }}
}

func count(name string, given *int32) parameter {
	set := func(n value.Notation, s string) (err error) {
		*given, err = n.Number(s, 0)
		return err
	}
	return parameter{name, set, func() string { return strconv.Itoa(int(*given)) }}
}

func choice(name string, second *bool, choices ...string) parameter {
	set := func(_ value.Notation, s string) error {
		chosen, err := value.Words[uint8](choices).Parse(s)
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
	p.set = func(_ value.Notation, s string) (err error) {
		*on, err = value.ParseFlag(s)
		return err
	}
	return p
}

// Parameters returns the names of what can be overridden.
func Parameters() (names []string) {
	for _, p := range parametersOf(new(market.Venue)) {
		names = append(names, p.name)
	}
	return names
}

// SetParameter is Override for a file in any notation.
func SetParameter(v *market.Venue, n value.Notation, key, given string) error {
	i := slices.Index(Parameters(), strings.ToLower(key))
	switch {
	case i < 0:
		return value.Unknown("parameter", key, Parameters())
	case v.Plain:
		return errors.New("the plain venue has no close, and so no parameters")
	}
	return parametersOf(v)[i].set(n, given)
}

// Override overrides one parameter of a venue. Validate the venue after the last.
func Override(v *market.Venue, key, given string) error {
	return SetParameter(v, value.ScriptNotation, key, given)
}

// Named returns a venue by its name, in any case.
func Named(name string) (market.Venue, error) {
	v, err := market.VenueNamed(strings.ToLower(name))
	if err != nil {
		return v, value.Unknown("venue", name, Names())
	}
	return v, nil
}

// Parse reads a venue's name and any overrides, such as "tsx trigger=5".
func Parse(s string) (market.Venue, error) {
	words := strings.Fields(s)
	if len(words) == 0 {
		words = []string{""}
	}
	v, err := Named(words[0])
	if err != nil {
		return v, err
	}
	for _, override := range words[1:] {
		key, given, _ := strings.Cut(override, "=")
		if err := Override(&v, key, given); err != nil {
			return v, fmt.Errorf("%s: %w", text.Quote(override), err)
		}
	}
	return v, v.Validate()
}

// Format gives the shortest text that Parse reads as v.
func Format(v market.Venue) string {
	shortest := ""
	for _, name := range Names() {
		named, _ := market.VenueNamed(name)
		if named.Plain != v.Plain {
			continue
		}
		wanted := parametersOf(&v)
		for i, p := range parametersOf(&named) {
			if given := wanted[i].get(); given != p.get() && !v.Plain {
				name += " " + p.name + "=" + given
			}
		}
		if shortest == "" || len(name) < len(shortest) {
			shortest = name
		}
	}
	return shortest
}
