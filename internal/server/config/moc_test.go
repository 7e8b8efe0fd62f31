package config

import (
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/venue"
)

func TestWhenMOCOrdersAreDue(t *testing.T) {
	const fullDay, halfDay book.Date = 20261223, 20261224
	calendar := Calendar{earlyCloses: map[book.Date]book.Time{halfDay: 13 * book.Hour}}
	for _, c := range []struct {
		venue string
		date  book.Date
		want  book.Time
	}{
		{"cse", fullDay, 15*book.Hour + 56*book.Minute},
		{"cse", halfDay, 12*book.Hour + 56*book.Minute},
		{"tsx-2019", fullDay, 15*book.Hour + 40*book.Minute},
		{"plain", fullDay, 0},
		{"xetra", fullDay, 0},
	} {
		v, err := venue.Parse(c.venue)
		if err != nil {
			t.Fatal(err)
		}
		if got := calendar.MOCDue(v, c.date); got != c.want {
			t.Errorf("%s on %v: %v, not %v", c.venue, c.date, got, c.want)
		}
	}
}
