package venue

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	_ "time/tzdata" // A venue's zone must load on a host that has no zone files.

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/tomlfile"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

const (
	fileVersion  = "1"
	fileBytesMax = 64 << 10 // above: refuse the file
)

// The words of a venue file.
var (
	sessionKinds = vocabulary[market.SessionKind]{market.CallSession, []string{"call", "continuous", "break", "at-close"}}
	candidates   = vocabulary[auction.Candidates]{auction.EveryTick, []string{"ticks", "limits", "limit-span"}}
	steps        = vocabulary[auction.Criterion]{auction.MostVolume, []string{
		"volume", "call-surplus", "reference", "higher", "clears", "surplus", "pressure", "straddle", "middle",
	}}
	disclosures = vocabulary[uint8]{0, []string{"price", "volume", "surplus"}} // by their bits
)

// StepName returns the word for a step that chooses a call's price.
func StepName(step auction.Criterion) string { return steps.word(step) }

// section is a table of the file, bound to a venue. Reading and writing both go by these, so a key is named once.
type section struct {
	name string // empty for the top of the file
	keys []parameter
}

func sectionsOf(v *market.Venue, m *market.Model) []section {
	return []section{
		{"", []parameter{
			label("name", &m.Name), zone("zone", &m.Zone), currency("currency", &m.Currency), instant("day_ends", &m.DayEnds),
		}},
		{"orders", []parameter{
			yesOrNo("broker_preference", &m.BrokerPreference), yesOrNo("tick_limit", &m.TickLimit),
			yesOrNo("dark_orders", &m.DarkOrders), yesOrNo("dark_size_rule", &m.DarkSizeRule),
			percentage("price_band", &m.PriceBand),
		}},
		{"calls", []parameter{
			word("candidates", &m.Calls.Pricing.Among, candidates), allocation("allocation", &m.Calls.Allocation),
			yesOrNo("market_orders", &m.Calls.MarketOrders), yesOrNo("auction_only", &m.Calls.AuctionOnly),
			duration("publish_every", &m.Calls.PublishEvery),
		}},
		{"ranges", []parameter{
			percentage("dynamic", &m.Ranges.Dynamic), percentage("static", &m.Ranges.Static),
			duration("extension", &m.Ranges.Extension), duration("random_end", &m.Ranges.RandomEnd),
		}},
		{"close", []parameter{
			duration("last_trades", &m.Close.LastTrades), yesOrNo("needs_call", &m.Close.NeedsCall), yesOrNo("by_time", &m.Close.ByTime),
		}},
		{"market_on_close", append(marketOnClose(v), duration("extension", &m.Close.Extension), duration("vwap_window", &m.Close.VWAPWindow))},
	}
}

// list is an array of tables, bound to a venue.
type list struct {
	name       string
	used, most int
	required   []string
	row        func(k int) []parameter
}

func listsOf(m *market.Model) []list {
	return []list{
		{"session", len(m.UsedSessions()), len(m.Sessions), []string{"kind", "start", "end"}, func(k int) []parameter {
			s := &m.Sessions[k]
			return []parameter{
				word("kind", &s.Kind, sessionKinds), instant("start", &s.Start), instant("end", &s.End),
				duration("random_end", &s.RandomEnd), optionalInstant("no_cancel_from", &s.NoCancelFrom),
			}
		}},
		{"tick", len(m.TickTable.Rows()), len(m.TickTable), []string{"from", "size"}, func(k int) []parameter {
			return []parameter{priceFromZero("from", &m.TickTable[k].From), price("size", &m.TickTable[k].Tick)}
		}},
		{"lot", len(m.LotTable.Rows()), len(m.LotTable), []string{"from", "size"}, func(k int) []parameter {
			return []parameter{priceFromZero("from", &m.LotTable[k].From), shares("size", &m.LotTable[k].Lot)}
		}},
	}
}

// Load reads a venue file. An error names the file, the line and the cause.
func Load(path string) (market.Venue, error) {
	content, err := tomlfile.ReadText(path, fileBytesMax)
	if err != nil {
		return market.Venue{}, err
	}
	return Decode(path, content)
}

// Decode reads a venue file in UTF-8. The name is for errors.
func Decode(name string, content []byte) (v market.Venue, err error) {
	if len(content) > fileBytesMax {
		return v, fmt.Errorf("%s is larger than the limit of %d bytes", name, fileBytesMax)
	}
	err = tomlfile.Parse(name, content, func(top *tomlfile.Table) { v = read(top) })
	return v, err
}

// defaults is the model of a file that says nothing.
var defaults = market.Model{Calls: market.CallRules{
	Pricing: auction.Pricing{
		Among: auction.LimitSpan,
		Steps: [8]auction.Criterion{auction.MostVolume, auction.LeastSurplus, auction.Pressure, auction.NearestReference},
	},
	Allocation: auction.PriceTime, MarketOrders: true,
}}

const latestEndOfDay = 23*book.Hour + 59*book.Minute

func read(top *tomlfile.Table) market.Venue {
	var v market.Venue
	m := defaults
	tomlfile.Read(top, "version", new(string), knownVersion)
	tables := map[string][]*tomlfile.Table{}
	for _, s := range sectionsOf(&v, &m) {
		t := top
		if s.name != "" {
			t = top.Table(s.name)
		}
		tables[s.name] = append(tables[s.name], t)
		readKeys(t, s.keys)
	}
	for _, l := range listsOf(&m) {
		tables[l.name] = top.Tables(l.name)
		for k, t := range tables[l.name] {
			if k >= l.most {
				t.Fail("", "a venue can have %d %ss at most", l.most, l.name)
			}
			t.Require(l.required...)
			readKeys(t, l.row(min(k, l.most-1)))
		}
	}
	readCallLists(tables["calls"][0], &m.Calls)
	for _, key := range []string{"name", "zone"} {
		if !top.Has(key) {
			top.Fail("", `a venue file starts with its name and time zone, as in name = "mine" and zone = "Europe/Paris"; this one has no %s`, key)
		}
	}

	v.Plain, m.Close.MarketOnClose = len(tables["session"]) == 0, top.Has("market_on_close")
	if !v.Plain && !top.Has("day_ends") {
		m.DayEnds = latestEndOfDay
	}
	v = v.WithModel(m)
	blame(v.Validate(), tables)
	return v
}

func knownVersion(s string) (string, error) {
	if s != fileVersion {
		return "", errors.New("this program reads venue files of version " + fileVersion)
	}
	return s, nil
}

func readKeys(t *tomlfile.Table, keys []parameter) {
	for _, p := range keys {
		tomlfile.Read(t, p.name, new(string), func(s string) (string, error) { return s, p.set(value.ScriptNotation, s) })
	}
}

func readCallLists(t *tomlfile.Table, c *market.CallRules) {
	given := tomlfile.ReadList(t, "steps", steps.parse)
	if t.Has("steps") {
		clear(c.Pricing.Steps[:])
		if copy(c.Pricing.Steps[:], given) < len(given) {
			t.Fail("steps", "a venue can have %d steps at most", len(c.Pricing.Steps))
		}
	}
	for _, bit := range tomlfile.ReadList(t, "publish", disclosures.parse) {
		c.Publish |= 1 << bit
	}
}

// blame puts a fault that the market found in a venue at the line that holds it.
func blame(err error, tables map[string][]*tomlfile.Table) {
	type placed interface {
		error
		Place() (table string, row int, key string)
	}
	if err == nil {
		return
	}
	table, row, key := "", 0, ""
	if fault, ok := errors.AsType[placed](err); ok {
		table, row, key = fault.Place()
	}
	if len(tables[table]) > 1 {
		err = fmt.Errorf("%s %d: %w", table, row+1, err)
	}
	tables[table][row].Fail(key, "%v", err)
}

// Encode returns a venue file for a valid venue. Keys that a file need not give are left out.
func Encode(v market.Venue) string {
	m := v.FullModel()
	if m.Name == (market.Label{}) {
		m.Name, _ = market.LabelOf("unnamed")
	}
	var file strings.Builder
	unsaid := sectionsOf(new(market.Venue), new(defaults))
	for k, s := range sectionsOf(&v, &m) {
		lines := changedKeys(s.keys, unsaid[k].keys)
		if s.name == "calls" {
			lines += encodeCallLists(&m.Calls)
		}
		if s.name != "" && lines != "" {
			fmt.Fprintf(&file, "\n[%s]\n", s.name)
		}
		file.WriteString(lines)
	}
	empty := listsOf(new(market.Model))
	for i, l := range listsOf(&m) {
		for k := range l.used {
			fmt.Fprintf(&file, "\n[[%s]]\n%s", l.name, changedKeys(l.row(k), empty[i].row(0), l.required...))
		}
	}
	return file.String()
}

// changedKeys gives a line for each key that is required, or whose value is not the one that goes unsaid.
func changedKeys(keys, unsaid []parameter, required ...string) (lines string) {
	for k, p := range keys {
		if p.get() != unsaid[k].get() || slices.Contains(required, p.name) {
			lines += p.name + " = " + quote(p.get()) + "\n"
		}
	}
	return lines
}

func encodeCallLists(c *market.CallRules) string {
	var stepWords, published []string
	for _, step := range c.Pricing.Used() {
		stepWords = append(stepWords, quote(steps.word(step)))
	}
	for bit, word := range disclosures.words {
		if c.Publish&(1<<bit) != 0 {
			published = append(published, quote(word))
		}
	}
	return fmt.Sprintf("steps = [%s]\npublish = [%s]\n", strings.Join(stepWords, ", "), strings.Join(published, ", "))
}

// quote prefers single quotes, which need no escapes when a script holds the file in double ones.
func quote(s string) string {
	if strings.Contains(s, "'") {
		return strconv.Quote(s)
	}
	return "'" + s + "'"
}
