package value

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/lastcall/lastcall/book"
)

// A spreadsheet holds a date as a number of days, and a time as a fraction of a day. It saves that number if the
// cell has lost its format. A number outside these years, 1990 to 2099, is more likely something else.
const firstSerial, lastSerial = 32874, 73050

// CutSerial parts a spreadsheet's number into its date, which is zero in a time alone, and the digits of its fraction.
func CutSerial(s string) (date book.Date, fraction string, isSerial bool) {
	whole, fraction, _ := strings.Cut(strings.Replace(s, ",", ".", 1), ".")
	if len(whole) > 5 || !AllDigits(whole) || !AllDigits(fraction) {
		return 0, "", false
	}
	days, _ := strconv.Atoi(whole)
	if days < firstSerial || days > lastSerial {
		return 0, fraction, days == 0 && fraction != ""
	}
	return book.DateOf(time.Date(1899, time.December, 30+days, 0, 0, 0, 0, time.UTC)), fraction, true
}

// SerialTime reads the digits of a fraction of a day, to the millisecond or the second as far as they can tell.
func SerialTime(fraction string) (book.Time, error) {
	const day = 24 * book.Hour
	const digitsOfASecond, digitsOfAMillisecond = 5, 8
	unit := book.Second
	if len(fraction) >= digitsOfAMillisecond {
		unit = book.Second / 1000
	}
	part, _ := strconv.ParseFloat("0."+fraction, 64)
	units := part * float64(day/unit)
	rounded := math.Round(units)
	// A short fraction such as 0.625 is exact, unless a format has rounded it, or has padded it with zeros.
	isExact := math.Abs(units-rounded) < 1e-6 && !strings.HasSuffix(fraction, "0")
	if len(fraction) < digitsOfASecond && !isExact || book.Time(rounded)*unit == day {
		return 0, errors.New("is a spreadsheet's number for a time, with too few digits to tell the second: give the column the format hh:mm:ss, and save it again")
	}
	return book.Time(rounded) * unit, nil
}
