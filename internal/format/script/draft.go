package script

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// draft is what a line has said so far.
type draft struct {
	notation value.Notation
	command  market.Command
	appended *market.Appendage // nil in most lines
	id, name string            // name is that of a symbol or a venue
	terms    string
	listing  market.Listing
	quote    book.Quote
	plan     plan
	date     book.Date
	venue    *market.Venue // only in a venue line

	// Of a break.
	parties   [2]string
	saleGiven bool
}

// appendage returns the command's appendage, for a key to set a field of.
func (d *draft) appendage() *market.Appendage {
	if d.appended == nil {
		d.appended = new(market.Appendage)
	}
	return d.appended
}

func (d *draft) entry() entry { return entry{d.command, d.appended} }

func venueEntry(t book.Time, v market.Venue) entry {
	return entry{market.SetVenue(t, v), &market.Appendage{Venue: v}}
}

// fill reads the fields of a line into the draft. A venue file that it names is looked for from dir.
func (d *draft) fill(v *verb, fields []field, dir string) error {
	for i := range fields {
		// A table has the date of a day under "sym", if it has no column for it.
		if f := &fields[i]; f.key == argument && v.argument != "" || v.kind == market.NewDay && f.key == symbolColumn && f.column > 0 {
			f.key = v.argument
		}
	}
	if v.kind == market.ChangeVenue {
		if err := d.chooseVenue(fields, dir); err != nil {
			return err
		}
	}
	var seen uint64
	for _, f := range fields {
		i := v.keyIndex(f.key)
		switch {
		case i < 0 && f.column > 0 && isUnticked(f):
			continue
		case i < 0:
			return table.InColumn(f.column, v.unknownKey(f))
		case seen&(1<<i) != 0:
			return table.InColumn(f.column, fmt.Errorf("%s is given twice", v.keys[i].name))
		}
		seen |= 1 << i
		if err := v.keys[i].set(d, f.value); err != nil {
			return table.InColumn(f.column, fmt.Errorf("%s: %w", v.keys[i].name, err))
		}
	}
	if v.needs != "" && seen&(1<<v.keyIndex(v.needs)) == 0 {
		return fmt.Errorf("%s needs a value for %s", v.name, v.needs)
	}
	return nil
}

// chooseVenue comes before the overrides, wherever the name stands among them.
func (d *draft) chooseVenue(fields []field, dir string) (err error) {
	d.venue = new(market.CSE())
	chosen := false
	for _, f := range fields {
		switch strings.ToLower(f.key) {
		case symbolColumn:
			*d.venue, err = venue.Find(f.value, dir)
		case venueTextKey:
			*d.venue, err = venue.Decode(venueTextKey, []byte(f.value))
		default:
			continue
		}
		if err == nil && chosen {
			err = errors.New("the venue is given twice")
		}
		if err != nil {
			return table.InColumn(f.column, err)
		}
		chosen = true
	}
	return nil
}

// venueTextKey holds a venue's whole file, so that a journal's script needs no other.
const venueTextKey = "toml"

// namesVenueFile reports whether a venue line points to a file, which only the market's own script may do.
func namesVenueFile(fields []field) bool {
	return slices.ContainsFunc(fields, func(f field) bool {
		return (f.key == argument || strings.EqualFold(f.key, symbolColumn)) && venue.IsFile(f.value)
	})
}

// isUnticked tells the FALSE that a column of check boxes has in every row, whatever the row's action.
func isUnticked(f field) bool {
	on, err := value.ParseFlag(f.value)
	return err == nil && !on && f.value != "0"
}

func (v *verb) unknownKey(f field) error {
	switch {
	case f.key == argument:
		return fmt.Errorf("%s is not of the form key=value", text.Quote(f.value))
	case len(v.keys) == 0:
		return fmt.Errorf("%s takes no keys", v.name)
	case slices.Contains(columnNames(), f.key):
		return fmt.Errorf("%s takes no %s; its keys are %s", v.name, f.key, strings.Join(v.keyNames(), ", "))
	}
	return value.Unknown("key", f.key, v.keyNames())
}
