package value

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
)

var (
	zoneAtEnd  = regexp.MustCompile(`\pZ*((?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[Zz]|[A-Z]{2,4}|[A-Z]\w+/[\w/]+)$`)
	offsetForm = regexp.MustCompile(`^(?:UTC|GMT|Z|(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?)$`)
)

// CutZone parts a time such as 14:31:00Z or 9:31 AM EST from its zone, which is empty if it has none.
func CutZone(s string) (clock, zone string) {
	if !strings.ContainsFunc(s, func(r rune) bool { return r == '+' || r == '-' || r >= 'A' }) {
		return s, ""
	}
	at := zoneAtEnd.FindStringSubmatchIndex(s)
	if at == nil || s[at[2]:] == "AM" || s[at[2]:] == "PM" {
		return s, ""
	}
	if _, err := ParseTime(s[:at[0]]); err != nil {
		return s, ""
	}
	return s[:at[0]], s[at[2]:]
}

// Zones converts times from other zones to an exchange's own.
type Zones struct {
	Exchange string // such as America/Toronto
	loaded   map[string]*time.Location
}

// A winter's day and a summer's day show all the offsets and abbreviations that a zone uses.
var seasons = [...]book.Date{2026_01_15, 2026_07_15}

// Convert returns the exchange's date and time at an instant. The zone is an offset, UTC, a name such as
// Europe/London, or an abbreviation of the exchange's own zone. The date may be zero where it makes no difference.
func (z *Zones) Convert(date book.Date, at book.Time, zone string) (book.Date, book.Time, error) {
	exchange := z.location(z.Exchange)
	if exchange == nil {
		return 0, 0, fmt.Errorf("the exchange's zone %s is unknown", text.Quote(z.Exchange))
	}
	days := seasons[:]
	if date != 0 {
		days = []book.Date{date}
	}
	from := z.location(zone)
	for _, day := range days {
		own, offset := instant(day, at, exchange).Zone()
		if from == nil && isAbbreviation(zone, own) {
			return date, at, nil
		}
		// With no date, an offset that the exchange has in one season is taken for its own. UTC is everyone's.
		if date == 0 && from != nil && from.String() == "" && offset != 0 && offset == offsetOf(instant(day, at, from)) {
			return date, at, nil
		}
	}
	if from == nil {
		return 0, 0, fmt.Errorf("%s is not the exchange's zone, %s, on that day, and an abbreviation can mean several zones: "+
			"leave it out if the time is the exchange's own, or write an offset such as -05:00", text.Quote(zone), z.Exchange)
	}

	localDate, local := WallClock(instant(days[0], at, from).In(exchange))
	if date != 0 {
		return localDate, local, nil
	}
	if _, inSummer := WallClock(instant(days[1], at, from).In(exchange)); inSummer != local || localDate != days[0] {
		return 0, 0, fmt.Errorf("the time in %s depends on the date: give the row a date, or write the exchange's own time", z.Exchange)
	}
	return 0, local, nil
}

// isAbbreviation takes ET for both EST and EDT.
func isAbbreviation(word, own string) bool {
	return strings.EqualFold(word, own) || len(own) == 3 && own[2] == 'T' && own[1] != 'E' && strings.EqualFold(word, own[:1]+"T")
}

// location returns nil for what is neither an offset nor the full name of a zone. An offset's location has no name.
func (z *Zones) location(zone string) *time.Location {
	if location, known := z.loaded[zone]; known {
		return location
	}
	var location *time.Location
	if parts := offsetForm.FindStringSubmatch(strings.ToUpper(zone)); parts != nil {
		hours, _ := strconv.Atoi(parts[1] + parts[2])
		minutes, _ := strconv.Atoi(parts[1] + parts[3])
		location = time.FixedZone("", (hours*60+minutes)*60)
	} else if strings.Contains(zone, "/") || zone == z.Exchange {
		location, _ = time.LoadLocation(zone)
	}
	if z.loaded == nil {
		z.loaded = map[string]*time.Location{}
	}
	z.loaded[strings.Clone(zone)] = location
	return location
}

// instant goes by the clock on the wall, which on the day of a change is not the time since midnight.
func instant(date book.Date, at book.Time, in *time.Location) time.Time {
	year, month, day := date.Midnight(time.UTC).Date()
	return time.Date(year, month, day, 0, 0, int(at/book.Second), int(at%book.Second), in)
}

// WallClock returns the date and the time of day that a clock shows at an instant, in that instant's own zone.
func WallClock(t time.Time) (book.Date, book.Time) {
	hour, minute, second := t.Clock()
	return book.DateOf(t), book.Time(hour)*book.Hour + book.Time(minute)*book.Minute + book.Time(second)*book.Second + book.Time(t.Nanosecond())
}

func offsetOf(t time.Time) int {
	_, offset := t.Zone()
	return offset
}
