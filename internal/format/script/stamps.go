package script

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
)

// stamps is what a table has shown of how it writes dates and times.
type stamps struct {
	orders value.DateOrders
	zone   string // that the heading of the times names
	// dated says that the heading of the times promises a date too, so that a number such as 46374.5 is no count of seconds.
	dated bool
	// last spares the many rows of one day from being tried against every form of date.
	last [2]parsedDate
	// zones converts to the exchange's time. It is made when it is first needed.
	zones *value.Zones
}

type parsedDate struct {
	cell string
	date book.Date
}

func (s *stamps) learnHeading(key string, c column) {
	if key == timeColumn {
		s.dated = strings.Contains(c.word, "date")
	}
	unit := letters(c.unit)
	switch {
	case strings.HasPrefix(unit, "mmdd"):
		s.orders = value.MonthFirst
	case strings.HasPrefix(unit, "ddmm"):
		s.orders = value.DayFirst
	case strings.HasPrefix(unit, "yy"):
		s.orders = value.YearFirst
	case key == timeColumn && unit != "local" && !strings.HasPrefix(unit, "hhmm"):
		s.zone = c.unit
	}
}

func (t *rows) parseDate(cell string) (book.Date, error) {
	s := &t.stamps
	for _, last := range s.last {
		if cell == last.cell {
			return last.date, nil
		}
	}
	s.learnOrder(cell)
	date, err := s.orders.Date(cell)
	if errors.Is(err, value.ErrAmbiguousDate) {
		t.lookAhead(func() bool { return errors.Is(err, value.ErrAmbiguousDate) }, func() {
			t.learnOrders()
			date, err = s.orders.Date(cell)
		})
	}
	if errors.Is(err, value.ErrAmbiguousDate) {
		return 0, fmt.Errorf(`%w, or put the order in the heading, as in "Date (MM/DD/YYYY)"`, err)
	}
	if err == nil {
		s.last = [2]parsedDate{{cell, date}, s.last[0]}
	}
	return date, err
}

// learnOrders learns from the dates of the row at hand.
func (t *rows) learnOrders() {
	for _, column := range t.dates {
		if column < len(t.cells) && !t.isComment() {
			date, _ := cutDate(t.cells[column])
			t.stamps.learnOrder(date)
		}
	}
}

// learnOrder rules out the orders in which a date makes no sense: 12/18/2026 shows that the month comes first.
func (s *stamps) learnOrder(date string) {
	if orders := value.OrdersOf(date); orders != 0 {
		s.orders &= orders
	}
}

// cutDate parts a cell such as "2026-12-18 09:31:00" into its date and its time. Most cells have no date.
func cutDate(cell string) (date, clock string) {
	colon := strings.IndexByte(cell, ':')
	if colon < 0 {
		if _, _, isSerial := value.CutSerial(cell); !isSerial && value.LooksLikeDate(cell) {
			return cell, ""
		}
		return "", cell
	}
	before := strings.TrimRight(cell[:colon], "0123456789")
	date = strings.TrimRight(before, " ,;T-\u00a0")
	if date == before || len(date) < len("1/2/26") {
		return "", cell
	}
	return date, cell[len(before):]
}

// dateIn reads a cell that holds a date, with any time of day that a spreadsheet has put after it. It is zero if
// the cell is empty.
func (t *rows) dateIn(cell field) (book.Date, error) {
	if cell.value == "" {
		return 0, nil
	}
	if date, _, isSerial := value.CutSerial(cell.value); isSerial && date != 0 {
		t.tellOnce("serial", "%s is read as a spreadsheet's number for the date %s", cell.value, date)
		return date, nil
	}
	if strings.Contains(cell.value, ":") {
		date, clock := cutDate(cell.value)
		if _, err := value.ParseTime(clock); err == nil && date != "" {
			cell.value = date
		}
	}
	date, err := t.parseDate(cell.value)
	if err != nil {
		return 0, table.InColumn(cell.column, err)
	}
	return date, nil
}

// readStamp leaves a row's time as a script would write it, and returns the row's date, or zero if it has none.
// The date may stand in a cell of its own, beside the time, or both.
func (r *Reader) readStamp(s *statement, own field) (date book.Date, column int, err error) {
	t := r.source.table
	if date, err = t.dateIn(own); err != nil || s.time.value == "" {
		return date, own.column, err
	}
	beside, err := r.respellTime(s, date)
	switch {
	case err != nil:
		return 0, 0, table.InColumn(s.time.column, err)
	case beside == 0:
		return date, own.column, nil
	case date != 0 && date != beside:
		return 0, 0, table.InColumn(s.time.column, fmt.Errorf("the row has two dates, %s and %s", date, beside))
	}
	return beside, s.time.column, nil
}

// minutesOnly is how Excel saves a time that has a fraction of a second, unless it is told otherwise.
var minutesOnly = regexp.MustCompile(`^\d\d:\d\d[.,]\d$`)

// respellTime makes a row's time the exchange's own time of day, and returns any date that stood with it.
func (r *Reader) respellTime(s *statement, rowsDate book.Date) (beside book.Date, err error) {
	t, cell := r.source.table, s.time.value
	date, clock := cutDate(cell)
	if date != "" {
		if beside, err = t.parseDate(date); err != nil {
			return 0, err
		}
	}
	s.time.value = clock
	clock, zone := value.CutZone(clock)
	zone = cmp.Or(zone, t.stamps.zone)
	at, err := value.ParseTime(clock)
	if clock == "" || err == nil && zone == "" {
		return beside, nil
	}

	if minutesOnly.MatchString(clock) {
		return 0, fmt.Errorf("%s has lost its hour, as Excel saves it: give the column the format hh:mm:ss.000, and save it again", text.Quote(clock))
	}
	if day, fraction, isSerial := value.CutSerial(cell); isSerial {
		if day != 0 && day != rowsDate && !t.stamps.dated {
			return 0, fmt.Errorf(`%s could be a spreadsheet's number for a time on %s, or the seconds since midnight: `+
				`if it is the first, head the column "Date/Time", and otherwise write it as 15:45:00`, text.Quote(cell), day)
		}
		if day != 0 && fraction == "" {
			s.time.value = ""
			return day, nil
		}
		if at, err = value.SerialTime(fraction); err != nil {
			return 0, fmt.Errorf("%s %w", text.Quote(cell), err)
		}
		beside = day
		t.tellOnce("serial time", "%s is read as a spreadsheet's number for the time %s", cell, value.FormatTime(at))
	} else if err != nil {
		return 0, err
	}

	if zone != "" {
		day := cmp.Or(beside, rowsDate, r.date)
		localDay, local, err := r.toExchangeTime(day, at, zone)
		switch {
		case err != nil:
			return 0, fmt.Errorf("%s: %w", text.Quote(cell), err)
		case beside != 0:
			beside = localDay
		case localDay != day:
			return 0, fmt.Errorf("%s is on another day at the exchange, so its date is in doubt: write the date and the time in one cell", text.Quote(cell))
		}
		at = local
	}
	s.time.value = value.FormatTime(at)
	return beside, nil
}

func (r *Reader) toExchangeTime(date book.Date, at book.Time, zone string) (book.Date, book.Time, error) {
	t := r.source.table
	exchange := cmp.Or(r.zone, r.calendar.effectiveVenue().FullModel().Zone.String())
	if t.stamps.zones == nil || t.stamps.zones.Exchange != exchange {
		t.stamps.zones = &value.Zones{Exchange: exchange}
	}
	localDate, local, err := t.stamps.zones.Convert(date, at, zone)
	if err == nil && local != at && !t.told["zone"] {
		t.tellOnce("zone", "times are converted to the exchange's zone, %s, so %s %s is %s", exchange, value.FormatTime(at), zone, value.FormatTime(local))
	}
	return localDate, local, err
}
