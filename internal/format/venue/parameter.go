package venue

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// parameter is one entry of a venue's table, bound to that venue.
type parameter struct {
	name string
	set  func(value.Notation, string) error
	get  func() string
}

func marketOnClose(v *market.Venue) []parameter {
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
		*at, err = value.ParseTime(s)
		if err == nil && *at%millisecond != 0 {
			return errors.New("a venue's times are whole milliseconds")
		}
		return err
	}
	return parameter{name, set, func() string { return value.TimeOrNone(*at) }}
}

// optionalInstant is an instant that is zero when it is left out. It refuses midnight, which would read as that.
func optionalInstant(name string, at *book.Time) parameter {
	p := instant(name, at)
	setInstant := p.set
	p.set = func(n value.Notation, s string) error {
		if given, err := value.ParseTime(s); err == nil && given == 0 {
			return errors.New("give a time after midnight, or leave the key out")
		}
		return setInstant(n, s)
	}
	return p
}

const millisecond = book.Second / 1000

func interval(name string, span *book.Time) parameter {
	set := func(n value.Notation, s string) error {
		if strings.EqualFold(s, "once") {
			*span = 0
			return nil
		}
		milliseconds, err := n.Number(strings.TrimSuffix(s, "s"), 3)
		*span = book.Time(milliseconds) * millisecond
		if err == nil && *span <= 0 {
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
		*p = market.Percent(hundredths)
		if err == nil && *p < 0 {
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

func duration(name string, span *book.Time) parameter {
	set := func(_ value.Notation, s string) error {
		if s != "" && value.IsDigit(s[len(s)-1]) {
			s += "s"
		}
		d, err := time.ParseDuration(strings.ReplaceAll(s, " ", ""))
		if err != nil || d < 0 {
			return fmt.Errorf(`%s is not a length of time, such as "30s" or "2m"`, text.Quote(s))
		}
		*span = book.Time(d)
		return nil
	}
	return parameter{name, set, func() string { return time.Duration(*span).String() }}
}

func price(name string, p *book.Price) parameter {
	set := func(n value.Notation, s string) (err error) {
		*p, err = n.Price(s)
		if err == nil && !p.Valid() {
			return fmt.Errorf("%s is not a price from 0.0001 to %s", text.Quote(s), book.MaxPrice)
		}
		return err
	}
	return parameter{name, set, func() string { return p.String() }}
}

// priceFromZero is where a row of a table starts.
func priceFromZero(name string, p *book.Price) parameter {
	row := price(name, p)
	setPrice := row.set
	row.set = func(n value.Notation, s string) error {
		if units, err := n.Number(s, 4); err == nil && units == 0 {
			*p = 0
			return nil
		}
		return setPrice(n, s)
	}
	return row
}

func shares(name string, q *book.Qty) parameter {
	set := func(n value.Notation, s string) (err error) {
		*q, err = n.Qty(s)
		return err
	}
	return parameter{name, set, func() string { return strconv.Itoa(int(*q)) }}
}

func label(name string, l *market.Label) parameter {
	return checkedLabel(name, l, func(string) error { return nil })
}

func checkedLabel(name string, l *market.Label, check func(string) error) parameter {
	set := func(_ value.Notation, s string) error {
		given, fits := market.LabelOf(s)
		if !fits || s == "" {
			return fmt.Errorf("give 1 to %d characters, or fewer if they are not ASCII", len(l))
		}
		*l = given
		return check(s)
	}
	return parameter{name, set, func() string { return l.String() }}
}

func zone(name string, l *market.Label) parameter {
	return checkedLabel(name, l, func(s string) error {
		if _, err := time.LoadLocation(s); err != nil || s == "Local" {
			return fmt.Errorf("%s is not a time zone, such as Europe/Paris", text.Quote(s))
		}
		return nil
	})
}

var currencyCode = regexp.MustCompile(`^[A-Za-z]{3}$`)

func currency(name string, l *market.Label) parameter {
	return checkedLabel(name, l, func(s string) error {
		if !currencyCode.MatchString(s) {
			return fmt.Errorf("%s is not a code of three letters, such as EUR", text.Quote(s))
		}
		*l, _ = market.LabelOf(strings.ToUpper(s))
		return nil
	})
}

// vocabulary spells the values of an enumeration, from its first.
type vocabulary[T ~uint8] struct {
	first T
	words []string
}

// parse takes an underscore or a space for a hyphen, as the keys around it have underscores.
func (v vocabulary[T]) parse(s string) (T, error) {
	place, err := value.Words[T](v.words).Parse(strings.NewReplacer("_", "-", " ", "-").Replace(s))
	return v.first + place, err
}

func (v vocabulary[T]) word(given T) string {
	if int(given-v.first) >= len(v.words) {
		return ""
	}
	return v.words[given-v.first]
}

func word[T ~uint8](name string, given *T, v vocabulary[T]) parameter {
	set := func(_ value.Notation, s string) (err error) {
		*given, err = v.parse(s)
		return err
	}
	return parameter{name, set, func() string { return v.word(*given) }}
}

func allocation(name string, method *auction.Method) parameter {
	words := vocabulary[uint8]{0, []string{"price-time", "price-broker-time"}}
	methods := []auction.Method{auction.PriceTime, auction.Opening}
	set := func(_ value.Notation, s string) error {
		place, err := words.parse(s)
		*method = methods[place]
		return err
	}
	return parameter{name, set, func() string { return words.word(uint8(slices.Index(methods, *method))) }}
}
