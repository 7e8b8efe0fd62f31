package report

import (
	"cmp"
	"errors"
	"fmt"
	"html"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// Page returns the page of all that was seen, once the run is over. Source names where the commands came from.
func (d *Day) Page(source string) *Page {
	d.prune()
	t := d.totals
	p := &Page{Title: source, Subtitle: "Venue " + venue.Format(d.venue) + d.period(), Tiles: []tile{
		{"Symbols", value.Grouped(len(d.symbols) + d.unlisted), ""},
		{"Orders", value.Grouped(t.orders), value.Counted(t.rejected, "command") + " rejected"},
		{"Volume", value.Grouped(t.volume), "in " + value.Counted(t.trades, "public trade")},
	}}
	if len(d.dates) > 1 {
		p.Tiles[0].Note = "each counted once a day"
	}
	if !d.venue.Plain {
		p.Tiles = append(p.Tiles,
			tile{"At the close", value.Grouped(t.callVolume), "shares, in " + value.Counted(t.calls, "call")},
			tile{"Extensions", value.Grouped(t.extensions), ""})
	}
	if len(d.symbols) == 0 {
		p.Sections = []section{{Title: "No symbols", Text: "No symbol was listed, so there is nothing to draw."}}
		return p
	}

	list := &table{Head: d.columns("Symbol", "Date", "Previous", "Close", "Change", "Low", "High", "VWAP", "Volume", "In the call", "Outcome")}
	p.Sections = []section{{Title: "Symbols", Text: d.listNote(), Table: list}}
	for i, s := range d.symbols {
		row := d.row(s)
		if card, ok := d.card(s); ok {
			card.ID = fmt.Sprint("symbol-", i+1)
			row[0].Link, p.Sections = card.ID, append(p.Sections, card)
		}
		list.Rows = append(list.Rows, row)
	}
	return p
}

func (d *Day) period() string {
	switch {
	case len(d.dates) > 1:
		return fmt.Sprintf(", %s up to %s", value.Counted(len(d.dates), "day"), d.dates[len(d.dates)-1])
	case len(d.dates) == 1 && d.dates[0] != 0:
		return ", " + d.dates[0].String()
	}
	return ""
}

func (d *Day) listNote() string {
	note := "Extended closes come first, then the other calls, each by the value traded."
	if d.venue.Plain {
		note = "By the value traded. The plain venue is always open, and has no closing call."
	}
	if len(d.symbols) > chartedMax {
		note += fmt.Sprintf(" The first %s have charts.", value.Grouped(chartedMax))
	}
	if d.unlisted > 0 {
		note += fmt.Sprintf(" Left out: %s more.", value.Grouped(d.unlisted))
	}
	return note
}

// keep takes a whole row of the list of symbols, and returns the cells that mean something in this run.
func (d *Day) keep(row []cell) []cell {
	const date, call = 1, 9
	if d.venue.Plain {
		row = row[:call]
	}
	if len(d.dates) < 2 {
		row = slices.Delete(row, date, date+1)
	}
	return row
}

func (d *Day) columns(names ...string) []cell {
	head := cells(names...)
	head[len(head)-1].Class = "words"
	if d.venue.Plain {
		head[slices.Index(names, "Close")].Text = "Last"
	}
	return d.keep(head)
}

func (d *Day) row(s *symbolDay) []cell {
	vwap := "-"
	if s.volume > 0 {
		vwap = fmt.Sprintf("%.4f", s.value/float64(s.volume)/float64(book.Dollar))
	}
	price := value.PriceOrDash
	return d.keep(slices.Concat(
		cells(s.name, dateOrDash(s.date), price(s.prevClose), price(s.final())), []cell{s.change()},
		cells(price(s.low), price(s.high), vwap, value.Grouped(s.volume), value.Grouped(s.callVolume)), []cell{s.badge()}))
}

func dateOrDash(d book.Date) string {
	if d == 0 {
		return "-"
	}
	return d.String()
}

func (s *symbolDay) final() book.Price { return cmp.Or(s.close, s.last) }

func (s *symbolDay) change() cell {
	if !s.prevClose.Valid() || !s.final().Valid() {
		return cell{Text: "-"}
	}
	switch percent := 100 * float64(s.final()-s.prevClose) / float64(s.prevClose); {
	case percent > 0:
		return cell{Text: fmt.Sprintf("+%.2f%%", percent), Class: "buy"}
	case percent < 0:
		return cell{Text: fmt.Sprintf("−%.2f%%", -percent), Class: "sell"}
	}
	return cell{Text: "0.00%"}
}

var outcomes = map[market.Outcome]string{
	0:                           "not closed",
	market.OutcomeCall:          "call",
	market.OutcomeBounded:       "call within the bound",
	market.OutcomeNoTrade:       "nothing could trade",
	market.OutcomeNoOrders:      "no on-close orders",
	market.OutcomeNotEligible:   "not eligible",
	market.OutcomeHalted:        "halted",
	market.OutcomeNotExecutable: "no on-close order could trade",
	market.OutcomeNoClosingCall: "no closing call",
}

func (s *symbolDay) badge() cell {
	if s.extended {
		return cell{Text: "extended, " + outcomes[s.outcome], Class: "words warn"}
	}
	return cell{Text: outcomes[s.outcome], Class: "words quiet"}
}

// story says how a symbol closed.
func (s *symbolDay) story() string {
	if len(s.attempts) == 0 && s.volume == 0 {
		return "No trade stands."
	}
	if len(s.attempts) == 0 {
		return fmt.Sprintf("%s traded, between %s and %s.", value.Counted(s.volume, "share"), s.low, s.high)
	}
	var sentences []string
	say := func(format string, args ...any) { sentences = append(sentences, fmt.Sprintf(format, args...)) }
	for _, r := range s.attempts {
		if r.Outcome != market.OutcomeExtended && s.called() && s.callVolume == 0 {
			say("At %s the call traded at %s, all of it off the tape.", clock(r.Time), r.Price)
			continue
		}
		if s.bySession {
			sentences = append(sentences, s.sessionStory(r))
			continue
		}
		switch shares := value.Counted(s.callVolume, "share"); r.Outcome {
		case market.OutcomeExtended:
			say("At %s the price would have been %s, outside every trigger range, so the close was extended.", clock(r.Time), r.Price)
		case market.OutcomeCall:
			say("At %s the call traded %s at %s, inside a trigger range.", clock(r.Time), shares, r.Price)
		case market.OutcomeBounded:
			say("At %s %s was still out of range, and the call traded %s at %s, within the price bound.", clock(r.Time), r.Free.Price, shares, r.Price)
		default:
			say("At %s there was no call (%s). The close is the last sale or, with none, the previous close.", clock(r.Time), outcomes[r.Outcome])
		}
	}
	return strings.Join(sentences, " ")
}

// sessionStory tells of one attempt to close on a venue without the Market-on-Close facility.
func (s *symbolDay) sessionStory(r *market.CloseReport) string {
	switch r.Outcome {
	case market.OutcomeExtended:
		return fmt.Sprintf("At %s the price would have been %s, outside a range, so the call was extended.", clock(r.Time), r.Price)
	case market.OutcomeCall:
		return fmt.Sprintf("At %s the call traded %s at %s.", clock(r.Time), value.Counted(s.callVolume, "share"), r.Price)
	}
	return fmt.Sprintf("At %s there was no closing trade (%s). The close comes from the last trades or, with none, the previous close.",
		clock(r.Time), outcomes[r.Outcome])
}

// panels returns a symbol's charts, in the stacks that they are drawn in.
func (s *symbolDay) panels() (stacks [][]*chart) {
	for _, r := range s.attempts {
		if len(r.Free.Candidates) > 0 {
			stacks = append(stacks, []*chart{crossing(r)})
		}
	}
	if len(s.imbalances) > 0 && len(stacks) > 0 {
		stacks = append(stacks, s.approach())
	}
	if len(s.tape.sales) > 0 && len(stacks) != 2 {
		stacks = append(stacks, s.session())
	}
	return stacks
}

func (d *Day) card(s *symbolDay) (section, bool) {
	if s.detail == nil {
		return section{}, false
	}
	stacks := s.panels()
	if len(stacks) == 0 {
		return section{}, false
	}
	card := section{Title: s.name, Text: s.story(), Tags: []cell{{Text: value.PriceOrDash(s.final())}}}
	if s.broken > 0 {
		card.Text += fmt.Sprintf(" The operator broke %s, which the charts show and the list of symbols leaves out of its volume, VWAP, low and high.",
			value.Counted(s.broken, "trade"))
	}
	if s.prevClose.Valid() {
		card.Tags = append(card.Tags, s.change())
	}
	if len(d.dates) > 1 {
		card.Tags = append(card.Tags, cell{Text: dateOrDash(s.date), Class: "quiet"})
	}
	card.addCharts(s.name, stacks...)
	if len(s.fills) > 0 {
		card.Table = &table{Head: cells("Buyer", "Seller", "Shares"), Class: "fills", Caption: "The call's " + value.Counted(s.fillCount, "fill")}
		card.Table.Head[1].Class = "words"
		if s.fillCount > len(s.fills) {
			card.Table.Caption = fmt.Sprintf("The largest %d of the call's %s", len(s.fills), value.Counted(s.fillCount, "fill"))
		}
		for i := range s.fills {
			buyer, seller := s.fills[i].Parties()
			card.Table.Rows = append(card.Table.Rows,
				[]cell{{Text: d.party(buyer)}, {Text: d.party(seller), Class: "words"}, {Text: value.Grouped(s.fills[i].Qty)}})
		}
	}
	return card, true
}

func (d *Day) party(p book.Party) string {
	if p.MarketMaker || p.Broker == 0 {
		return d.names.Party(p)
	}
	return fmt.Sprintf("%s, broker %d", d.names.Party(p), p.Broker)
}

// WritePicture writes the busiest close that needed no extension as an SVG file, or else the first that has charts.
// The picture has a background of its own, so it reads on a page of any colour.
func (d *Day) WritePicture(to io.Writer) error {
	d.prune()
	drawable := slices.DeleteFunc(slices.Clone(d.symbols), func(s *symbolDay) bool { return s.detail == nil || len(s.panels()) == 0 })
	if len(drawable) == 0 {
		return errors.New("no symbol traded or had a closing call, so there is nothing to draw")
	}
	s := drawable[max(0, slices.IndexFunc(drawable, func(s *symbolDay) bool { return s.called() && !s.extended }))]
	const margin, heading = 24, 62
	const width, height = fullWidth + 2*margin, chartHeight + heading + 2*margin
	drawing := elements(width, height, func(whole draw.Canvas) {
		c := draw.Crop(whole, margin, -margin, margin, -margin)
		c.FillText(ink("strong").text(20, text.XLeft), vg.Point{X: c.Min.X, Y: c.Max.Y - 8}, s.name+"  "+value.PriceOrDash(s.final()))
		c.FillText(ink("quiet").text(14, text.XLeft), vg.Point{X: c.Min.X, Y: c.Max.Y - 34}, s.story())
		stacks := s.panels()
		stacks = stacks[:min(len(stacks), 2)]
		tiles := draw.Tiles{Rows: 1, Cols: len(stacks), PadX: gutter, PadTop: heading}
		for i, charts := range stacks {
			stack(tiles.At(c, i, 0), charts...)
		}
	})
	_, err := fmt.Fprintf(to, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" height="%[2]d" role="img">
<title>%s</title>
<style>
%s</style>
<rect class="card" x="0.5" y="0.5" width="%d" height="%d" rx="12"/>%s</svg>
`, width, height, html.EscapeString(s.name+": "+s.story()), chartStyle, width-1, height-1, drawing)
	return err
}
