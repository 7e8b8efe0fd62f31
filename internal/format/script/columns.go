package script

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
)

// The columns that are not simply a key of a script.
const (
	timeColumn    = "time"
	actionColumn  = "action"
	sideColumn    = "side" // is the action in a table that has no column for that
	dateColumn    = "date" // is the time too in a table that has no column for that
	symbolColumn  = "sym"
	nameColumn    = "name"  // stands in for sym in a row that has none; beside one it is the company's name
	venueColumn   = "venue" // likewise, but in a blotter it is where an order was sent
	commentColumn = "comment"

	// These only keep records. They make a table a blotter.
	statusColumn   = "status"
	currencyColumn = "currency"
	recordColumn   = "record"
)

// headingsOf lists the headings of each column, as the function letters reduces them. Where a blotter has several,
// the first is read: an order's own terms come before what became of it.
var headingsOf = map[string]string{
	timeColumn: "ordertime entrytime timeplaced timeentered time datetime dateandtime timestamp tradetime executiontime exectime filltime",
	dateColumn: "orderdate date tradedate",
	sideColumn: "side bs buysell buyorsell direction transactiontype",
	"id":       "orderid id ordernumber orderno ordernum clordid clientorderid orderref",
	"qty": "orderqty orderquantity ordersize qty quantity shares size volume units " +
		"filledqty filledquantity fillqty execqty executedqty executedquantity filled",
	"price": "limitprice lmtprice limit orderprice price px " +
		"tradeprice tprice fillprice execprice executionprice avgprice averageprice avgpx",
	"stop":       "stopprice stop stoppx triggerprice",
	"type":       "ordertype ordtype pricetype type",
	"tif":        "tif timeinforce duration validity",
	"prev_close": "prevclose previousclose",

	symbolColumn:   "sym symbol ticker tickersymbol stocksymbol stock instrument security",
	nameColumn:     "name",
	venueColumn:    "venue",
	commentColumn:  "comment comments note notes remark remarks description",
	statusColumn:   "status orderstatus ordstatus state",
	currencyColumn: "currency ccy curr",
	recordColumn: "account accountid accountno accountnumber accountname accounttype acct trader traderid user client customer " +
		"portfolio fund book desk strategy exchange market route destination counterparty commission commissions comm fee fees " +
		"amount netamount grossamount proceeds value notional cost total rate settledate settlementdate " +
		"tradeid execid executionid isin cusip sedol",
}

// columnKeys finds a column's key by its heading, as the function letters reduces it.
var columnKeys = func() map[string]string {
	keys := map[string]string{}
	for _, key := range columnNames() {
		keys[letters(key)] = key
	}
	for key, headings := range headingsOf {
		for heading := range strings.FieldsSeq(headings) {
			keys[heading] = key
		}
	}
	return keys
}()

func columnNames() []string {
	names := []string{timeColumn, actionColumn, commentColumn}
	for _, v := range verbs {
		names = append(names, v.keyNames()...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// letters reduces a heading or a word to its letters and digits, so that "Prev Close" and "PrevClose" are alike.
func letters(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// column is what a heading says.
type column struct {
	key  string // empty if the heading is unknown
	word string // the heading without its unit, as the function letters reduces it
	unit string // as in "Price (CAD)", "Time (UTC)" and "Date (MM/DD/YYYY)"
}

var (
	headingWithUnit = regexp.MustCompile(`^(.+?)(?: *[(\[](.+)[)\]]|[ _]([A-Z]{2,4}|utc))$`)
	currencyUnit    = regexp.MustCompile(`^(CAD|USD|EUR|CNY|[A-Z]{0,2}\$)$`)
)

func columnOf(heading string) column {
	if strings.HasPrefix(heading, "#") {
		return column{key: commentColumn}
	}
	word := letters(heading)
	if word == "order" && strings.HasSuffix(heading, "#") {
		word = "ordernumber"
	}
	parts := headingWithUnit.FindStringSubmatch(heading)
	if columnKeys[word] != "" || parts == nil {
		return column{key: columnKeys[word], word: word}
	}
	c := column{key: columnKeys[letters(parts[1])], word: letters(parts[1]), unit: parts[2] + parts[3]}
	if c.key == timeColumn || c.key == dateColumn || c.key == recordColumn || isPriceKey(c.key) && currencyUnit.MatchString(c.unit) {
		return c
	}
	return column{word: word}
}

func isPriceKey(key string) bool {
	return slices.Contains([]string{"price", "prev_close", "stop", "bid", "ask", "tick", "last_sale"}, key)
}

func keepsRecords(key string) bool {
	return key == statusColumn || key == currencyColumn || key == recordColumn
}

// rank is lower for the heading that is read, of two for one key.
func (c column) rank() int { return slices.Index(strings.Fields(headingsOf[c.key]), c.word) }

// assignColumns gives each heading its key. A table of commands must have no heading that is unknown, since it may be
// a misspelt key. A blotter always has some, so there they are ignored, and the user is told.
func (t *rows) assignColumns() error {
	columns := make([]column, len(t.header))
	for i, heading := range t.header {
		columns[i] = columnOf(heading)
		t.columns = append(t.columns, columns[i].key)
		t.isBlotter = t.isBlotter || columns[i].key == sideColumn || keepsRecords(columns[i].key)
	}
	read := map[string]int{} // the column of each key
	for i, c := range columns {
		other, isSecond := read[c.key]
		switch {
		case c.key == "" && t.header[i] != "":
			if err := t.checkUnknown(t.header[i]); err != nil {
				return table.InColumn(i+1, err)
			}
			t.columns[i] = recordColumn
		case c.key == "" && i == 0 && t.isBlotter:
			t.columns[i] = commentColumn // The row numbers that a data frame is saved with.
		case !isSecond:
			read[c.key] = i
		case slices.Contains([]string{"", commentColumn, recordColumn, venueColumn}, c.key), c.key == symbolColumn && !t.isBlotter:
		case !t.isBlotter || c.rank() == columns[other].rank():
			return table.InColumn(i+1, fmt.Errorf(`a second column for %s; start one heading with "#" to have it ignored`, c.key))
		case c.rank() < columns[other].rank():
			t.columns[other], read[c.key] = recordColumn, i
		default:
			t.columns[i] = recordColumn
		}
	}
	assignStandIns(t.columns, t.needed)
	var ignored []string
	for i, key := range t.columns {
		switch {
		case isPriceKey(key):
			t.prices = append(t.prices, i)
		case key == timeColumn || key == dateColumn:
			t.dates = append(t.dates, i)
			t.stamps.learnHeading(key, columns[i])
		case keepsRecords(key), key == venueColumn && t.isBlotter:
			ignored = append(ignored, text.Quote(t.header[i]))
		}
	}
	if err := t.checkNeeded(len(ignored) > 0); err != nil {
		return err
	}
	const mostIgnoredNamed = 40
	if len(ignored) > mostIgnoredNamed {
		ignored = append(ignored[:mostIgnoredNamed], "and more")
	}
	if len(ignored) > 0 {
		t.tellOnce("columns", "these columns have no effect on the orders: %s", strings.Join(ignored, ", "))
	}
	return nil
}

func (t *rows) has(key string) bool { return slices.Contains(t.columns, key) }

func (t *rows) checkNeeded(someIgnored bool) error {
	for _, key := range t.needed {
		switch {
		case t.has(key), key == symbolColumn && (t.has(nameColumn) || t.has(venueColumn) && !t.isBlotter):
		case key == actionColumn:
			return errors.New(`the header has no "action" column, nor a "side" column`)
		default:
			return fmt.Errorf("the header has no %q column", key)
		}
	}
	if someIgnored && t.has(actionColumn) && !t.has("qty") && !t.has("prev_close") {
		return errors.New(`the header has no "qty" column; give that heading to the number of shares`)
	}
	return nil
}

// instructionWords are parts of the headings under which brokers say how an order may trade, each with our key for that.
var instructionWords = [][2]string{
	{"display", "show"}, {"iceberg", "show"}, {"maxfloor", "show"}, {"hidden", "show"}, {"visible", "show"},
	{"minq", "min_qty"}, {"minimum", "min_qty"}, {"allornone", "min_qty"}, {"expir", "expire"}, {"goodtil", "expire"},
	{"peg", "peg"}, {"auxprice", "stop"}, {"timezone", ""},
}

// checkUnknown returns an error unless an unknown heading is safe to ignore.
func (t *rows) checkUnknown(heading string) error {
	const orIgnore = `start its heading with "#" to have it ignored`
	word := letters(heading)
	var missing []string // the headings of the keys that no column has
	for _, known := range slices.Sorted(maps.Keys(columnKeys)) {
		if key := columnKeys[known]; !t.has(key) && !keepsRecords(key) && (!t.isBlotter || isOrdersColumn(key)) {
			missing = append(missing, known)
		}
	}
	if word == "aon" { // It means all or none, and is no misspelling of anon.
		word = "allornone"
	}
	hint := text.Suggest(word, missing)
	if !t.isBlotter {
		hint = cmp.Or(text.Suggest(word, columnNames()), hint)
	}
	if hint != "" {
		return fmt.Errorf("unknown column %s%s If not, %s", text.Quote(heading), hint, orIgnore)
	}
	for _, pair := range instructionWords {
		switch part, key := pair[0], pair[1]; {
		case !strings.Contains(word, part):
		case key == "":
			return fmt.Errorf(`unknown column %s: put the zone in the heading of the times, as in "Time (UTC)", and %s`, text.Quote(heading), orIgnore)
		default:
			return fmt.Errorf("unknown column %s, which may change how an order trades: make it a %q column, or %s", text.Quote(heading), key, orIgnore)
		}
	}
	if !t.isBlotter {
		return fmt.Errorf("unknown column %s; %s", text.Quote(heading), orIgnore)
	}
	return nil
}

func isOrdersColumn(key string) bool {
	return slices.Contains([]string{timeColumn, dateColumn, actionColumn, sideColumn, "prev_close"}, key) || verbNamed("buy").keyIndex(key) >= 0
}

// assignStandIns lets a side column serve for the action, and a date column for the time, where those are lacking.
func assignStandIns(keys, needed []string) {
	for key, standIn := range map[string]string{actionColumn: sideColumn, timeColumn: dateColumn} {
		i := slices.Index(keys, standIn)
		if i >= 0 && slices.Contains(needed, key) && !slices.Contains(keys, key) {
			keys[i] = key
		}
	}
}

// heading names the column of a key as the file does.
func (t *rows) heading(key string) string {
	if i := slices.Index(t.columns, key); i >= 0 {
		return text.Quote(t.header[i])
	}
	return "a new column " + text.Quote(key)
}
