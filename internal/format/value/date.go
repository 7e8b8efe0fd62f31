package value

import (
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
)

// DateOrders is a set of the orders in which a file may write the numbers of a date. It only matters for a date such
// as 01/02/2027.
type DateOrders uint8

const (
	MonthFirst DateOrders = 1 << iota
	DayFirst
	YearFirst
	AnyOrder = MonthFirst | DayFirst | YearFirst
)

var dateLayouts = []struct {
	orders  DateOrders // of the files that may hold these layouts
	layouts []string
}{
	{AnyOrder, []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "20060102", "2006-01-02 15:04:05", "2006-01-02T15:04:05", "2.1.2006",
		"2-Jan-2006", "2-Jan-06", "2Jan2006", "2 Jan 2006", "2 January 2006",
		"Jan 2, 2006", "Jan 2 2006", "January 2, 2006", "Monday, January 2, 2006",
	}},
	{MonthFirst, []string{"1/2/2006", "1-2-2006", "1/2/06", "1-2-06"}},
	{DayFirst, []string{"2/1/2006", "2-1-2006", "2/1/06", "2-1-06", "2.1.06"}},
	{YearFirst, []string{"06/1/2", "06-1-2", "06.1.2"}},
}

// readings yields each date that a text can mean, with the orders in which it means that.
func readings(s string) iter.Seq2[DateOrders, book.Date] {
	return func(yield func(DateOrders, book.Date) bool) {
		for _, group := range dateLayouts {
			for _, layout := range group.layouts {
				t, err := time.Parse(layout, s)
				if err == nil && book.DateOf(t).Valid() && !yield(group.orders, book.DateOf(t)) {
					return
				}
			}
		}
	}
}

// OrdersOf returns the orders in which a text is a date.
func OrdersOf(s string) (all DateOrders) {
	for orders := range readings(s) {
		all |= orders
	}
	return all
}

// LooksLikeDate reports whether a text is a date in any order.
func LooksLikeDate(s string) bool { return len(s) >= len("1/2/26") && OrdersOf(s) != 0 }

// ErrAmbiguousDate says that a text can mean two dates.
var ErrAmbiguousDate = errors.New("is ambiguous")

// ParseDate reads a calendar day, in any common form that leaves no doubt which number is the month.
func ParseDate(s string) (book.Date, error) { return AnyOrder.Date(s) }

// Date is ParseDate in a file that has these orders. A file whose dates agree on no order has shown nothing.
func (o DateOrders) Date(s string) (book.Date, error) {
	var date book.Date
	for orders, reading := range readings(s) {
		if o != 0 && o&orders == 0 {
			continue
		}
		if date != 0 && date != reading {
			return 0, fmt.Errorf("%s %w: write %s or %s", text.Quote(s), ErrAmbiguousDate, date, reading)
		}
		date = reading
	}
	if date == 0 {
		return 0, fmt.Errorf("%s is not a date: write it as YYYY-MM-DD", text.Quote(s))
	}
	return date, nil
}
