package book

import (
	"fmt"
	"time"
)

// Time is an exchange-local time of day, in nanoseconds since midnight.
type Time int64

// Spans of time.
const (
	Second Time = 1_000_000_000
	Minute      = 60 * Second
	Hour        = 60 * Minute
)

// String gives the form HH:MM:SS.nnnnnnnnn.
func (t Time) String() string {
	return fmt.Sprintf("%02d:%02d:%02d.%09d", t/Hour, t%Hour/Minute, t%Minute/Second, t%Second)
}

// Date is a calendar day as the decimal number YYYYMMDD. Zero is no date.
type Date int32

// DateOf returns the calendar day of t in its own location.
func DateOf(t time.Time) Date {
	year, month, day := t.Date()
	return Date(year*10_000 + int(month)*100 + day)
}

// Midnight returns the start of the day in a location.
func (d Date) Midnight(in *time.Location) time.Time {
	return time.Date(int(d/10_000), time.Month(d/100%100), int(d%100), 0, 0, 0, 0, in)
}

// Valid reports whether d is a day of the years 1 to 9999.
func (d Date) Valid() bool {
	return d >= 1_01_01 && d <= 9999_12_31 && DateOf(d.Midnight(time.UTC)) == d
}

// String gives the form YYYY-MM-DD.
func (d Date) String() string { return fmt.Sprintf("%04d-%02d-%02d", d/10_000, d/100%100, d%100) }
