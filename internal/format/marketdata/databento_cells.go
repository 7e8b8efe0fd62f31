package marketdata

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // A machine may have no zones of its own.

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
)

// databentoColumns are those of the mbo schema, in the order of a file without a header. The last is optional.
var databentoColumns = strings.Fields("ts_recv ts_event rtype publisher_id instrument_id action side price size " +
	"channel_id order_id flags ts_in_delta sequence symbol")

var errDatabentoHeader = errors.New("this looks like Databento's mbo schema, but the line above its first row is not Databento's header: " +
	"put that header back, or remove the line")

func isDatabentoHeader(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool {
		name := databentoName(cell)
		return name == "ts_event" || name == "ts_recv"
	})
}

func databentoName(heading string) string { return strings.ReplaceAll(heading, " ", "_") }

func isDatabentoRow(cells []string) bool {
	const recordTypeColumn, mboRecordType = 2, "160"
	if len(cells) < len(databentoColumns)-1 || filled(cells) > len(databentoColumns) {
		return false
	}
	r := row{cells: cells}
	return r.whole(recordTypeColumn) == mboRecordType
}

// databentoCells reads the values in the rows of the mbo schema.
type databentoCells struct {
	received, event, publisher, instrument, action, side, price, size, order, flags, symbol int // the columns

	unit    priceUnit
	rounded int // the trades whose prices had more than four decimals

	zone *time.Location
	// The zone's rules are looked up once for each second.
	second int64
	date   book.Date
	clock  book.Time
}

type priceUnit int

const (
	unknownUnit priceUnit = iota
	inDollars
	inBillionths
)

func newDatabentoCells(header []string) (*databentoCells, error) {
	names := make([]string, len(header))
	for i, heading := range header {
		names[i] = databentoName(heading)
	}
	column := func(name string) int { return slices.Index(names, name) }
	if column("depth") != absent || column("order_id") == absent {
		return nil, errors.New("this is a Databento file of another schema than mbo, and holds no orders: ask Databento for the mbo schema")
	}
	for _, name := range []string{"action", "side", "price", "size"} {
		if column(name) == absent {
			return nil, fmt.Errorf("this Databento file has no column %q", name)
		}
	}
	if column("instrument_id") == absent && column("symbol") == absent {
		return nil, errors.New(`this Databento file has neither a column "instrument_id" nor a column "symbol"`)
	}
	c := &databentoCells{
		received: column("ts_recv"), event: column("ts_event"), publisher: column("publisher_id"), instrument: column("instrument_id"),
		action: column("action"), side: column("side"), price: column("price"), size: column("size"), order: column("order_id"),
		flags: column("flags"), symbol: column("symbol"),
	}
	if c.instrument == absent {
		c.instrument = c.symbol
	}
	var err error
	c.zone, err = time.LoadLocation("America/New_York")
	return c, err
}

// The flags of a row that bear on its meaning.
const (
	snapshotFlag    = 32
	topOfBookFlag   = 64
	lastOfEventFlag = 128
)

func (c *databentoCells) hasFlag(r *row, flag uint64) bool {
	flags, _ := r.integer(c.flags)
	return flags&flag != 0
}

// readTime returns the date and the time in New York.
func (c *databentoCells) readTime(r *row) (book.Date, book.Time) {
	column := c.event
	// A row of a snapshot bears the time of its order, which may be days ago.
	if column == absent || c.received != absent && c.hasFlag(r, snapshotFlag) {
		column = c.received
	}
	at, ok := parseInstant(r.text(column))
	if !ok {
		r.fail(column, "a time with its zone, such as 2025-07-17T13:30:00Z, or nanoseconds since 1970")
	}
	if at.Unix() != c.second {
		c.second = at.Unix()
		c.date, c.clock = value.WallClock(time.Unix(c.second, 0).In(c.zone))
	}
	return c.date, c.clock + book.Time(at.Nanosecond())
}

func parseInstant(cell string) (at time.Time, ok bool) {
	// A shorter number is in another unit, such as milliseconds, and the highest means that there is no time.
	const leastDigits = 18
	nanoseconds, isNumber := digits(cell)
	if isNumber {
		return time.Unix(0, int64(nanoseconds)), len(cell) >= leastDigits && nanoseconds < math.MaxInt64
	}
	cell = strings.Replace(cell, " ", "T", 1)
	at, err := time.Parse(time.RFC3339Nano, cell)
	if err != nil {
		at, err = time.Parse("2006-01-02T15:04:05Z0700", cell)
	}
	return at, err == nil
}

// perUnit is the number of billionths in ITCH's unit of price.
const perUnit = billion / uint64(book.Dollar)

// unitOf tells the unit of a file from its first price. A later price may not show it: a spreadsheet drops the
// decimals of whole dollars, and then 200000 could be in either unit.
func unitOf(r *row, column int) priceUnit {
	n, isWhole := r.integer(column)
	if isWhole && n >= perUnit {
		return inBillionths
	}
	return inDollars
}

func (c *databentoCells) readPrice(r *row, action string) book.Price {
	if c.unit == unknownUnit {
		c.unit = unitOf(r, c.price)
	}
	var n uint64
	ok := true
	if c.unit == inDollars {
		n, ok = r.billionths(c.price)
	} else {
		n = r.number(c.price, "a price above zero in billionths of a dollar")
	}
	isTrade := action == "T" || action == "F"
	if !ok || n < perUnit || n/perUnit >= math.MaxUint32 || n%perUnit != 0 && !isTrade {
		r.fail(c.price, "a price from 0.0001 to 429,496 with at most four decimals")
	}
	if n%perUnit != 0 && action == "T" {
		c.rounded++
	}
	return book.Price((n + perUnit/2) / perUnit)
}
