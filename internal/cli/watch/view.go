package watch

import (
	"fmt"
	"slices"
	"strings"

	"charm.land/lipgloss/v2"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// The colours are the terminal's own, so that they suit a light background as well as a dark one.
var (
	plain     = lipgloss.NewStyle()
	faint     = plain.Faint(true)
	bold      = plain.Bold(true)
	highlight = plain.Reverse(true)
	warning   = plain.Foreground(lipgloss.Color("3"))
	bySide    = [...]lipgloss.Style{book.Buy: plain.Foreground(lipgloss.Color("2")), book.Sell: plain.Foreground(lipgloss.Color("1")), book.NoSide: plain}
)

const (
	leastWidth, leastHeight = 60, 14
	// fixedRows are the title, the list's heading, a rule, two on the close, the panes' heading, and the keys.
	fixedRows = 7
	tapeWidth = 42
)

func (m *model) listRows() int { return max(1, (m.height-fixedRows)/2) }

// screen draws all symbols above, and the selected one's close, depth and tape below.
func (m *model) screen() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.width < leastWidth || m.height < leastHeight {
		return fmt.Sprintf("This needs %dx%d.\nq quits.", leastWidth, leastHeight)
	}
	lines := []string{m.title()}
	if stocks := m.book.Stocks(); len(stocks) > 0 {
		at := m.selected(stocks)
		lines = append(lines, m.list(stocks, at)...)
		lines = append(lines, m.rule(stocks[at], fmt.Sprintf("%d of %d", at+1, len(stocks))))
		lines = append(lines, closing(stocks[at])...)
		lines = append(lines, m.panes(stocks[at], m.height-len(lines)-2)...)
	}
	lines = append(lines, make([]string, m.height-1-len(lines))...)
	keys := " ↑↓ symbol   q quit"
	if m.live == nil {
		keys = " ↑↓ symbol   space pause   +/- speed   → skip 10 min   q quit"
	}
	lines = append(lines, faint.Render(keys))
	for i, line := range lines {
		lines[i] = strings.TrimRight(plain.MaxWidth(m.width).Render(line), " ")
	}
	return strings.Join(lines, "\n")
}

func (m *model) title() string {
	when := clock(m.now())
	if m.book.Date != 0 {
		when = m.book.Date.String() + " " + when
	}
	status, alarm := m.status()
	if alarm {
		status = warning.Render(status)
	}
	return fmt.Sprintf(" %s   %s   %s", bold.Render(when), status, faint.Render(text.Printable(m.name)))
}

// column is one of the list of symbols. A narrow screen leaves out the last ones.
type column struct {
	heading string
	width   int // negative to align left
	cell    func(*itch.Stock) (string, lipgloss.Style)
}

func priceColumn(heading string, of func(*itch.Stock) book.Price) column {
	return column{heading, 9, func(s *itch.Stock) (string, lipgloss.Style) { return price(of(s)), plain }}
}

var columns = []column{
	{"SYMBOL", -8, func(s *itch.Stock) (string, lipgloss.Style) { return name(s), bold }},
	{"STATE", -13, stateCell},
	priceColumn("LAST", func(s *itch.Stock) book.Price { return s.Last }),
	{"CHANGE", 7, changeCell},
	{"IMBALANCE", 14, imbalanceCell},
	priceColumn("NEAR", func(s *itch.Stock) book.Price { return imbalanceOf(s).Near }),
	{"VOLUME", 11, func(s *itch.Stock) (string, lipgloss.Style) { return value.Grouped(s.Volume), plain }},
	priceColumn("FAR", func(s *itch.Stock) book.Price { return imbalanceOf(s).Far }),
	priceColumn("CLOSE", func(s *itch.Stock) book.Price { return s.Close }),
	priceColumn("BID", func(s *itch.Stock) book.Price { return best(s, book.Buy) }),
	priceColumn("ASK", func(s *itch.Stock) book.Price { return best(s, book.Sell) }),
}

func (m *model) list(stocks []*itch.Stock, at int) []string {
	shown := columns
	for i, used := 0, 0; i < len(shown); i++ {
		used += 1 + max(shown[i].width, -shown[i].width)
		if used > m.width {
			shown = shown[:i]
		}
	}
	var heading string
	for _, c := range shown {
		heading += fmt.Sprintf(" %*s", c.width, c.heading)
	}
	lines := []string{faint.Render(heading)}
	rows := min(len(stocks), m.listRows())
	first := min(max(at-rows/2, 0), len(stocks)-rows)
	for _, s := range stocks[first : first+rows] {
		var line string
		for _, c := range shown {
			cell, style := c.cell(s)
			if s == stocks[at] {
				style = highlight
			}
			line += style.Render(fmt.Sprintf(" %*s", c.width, cell))
		}
		lines = append(lines, line)
	}
	return lines
}

func stateCell(s *itch.Stock) (string, lipgloss.Style) {
	switch state := strings.ReplaceAll(s.State.String(), "_", " "); s.State {
	case market.StateHalted, market.StateExtension, market.StateFreeze, market.StateInterruption:
		return state, warning
	case market.StateClosed, market.StatePreOpen, market.StateBreak:
		return state, faint
	default:
		return state, plain
	}
}

func changeCell(s *itch.Stock) (string, lipgloss.Style) {
	if s.Last == book.NoPrice || s.PrevClose == book.NoPrice {
		return "-", plain
	}
	side := book.NoSide
	last, previous := value.FeedPrice(s.Last), value.FeedPrice(s.PrevClose)
	if last > previous {
		side = book.Buy
	} else if last < previous {
		side = book.Sell
	}
	return fmt.Sprintf("%+.2f%%", 100*(float64(last)/float64(previous)-1)), bySide[side]
}

func imbalanceCell(s *itch.Stock) (string, lipgloss.Style) {
	switch {
	case s.Extension != nil:
		return surplus(s.Extension.Side, s.Extension.Volume), bySide[s.Extension.Side]
	case s.Imbalance != nil:
		return surplus(s.Imbalance.Side, s.Imbalance.Volume), bySide[s.Imbalance.Side]
	}
	return "-", plain
}

func (m *model) rule(s *itch.Stock, place string) string {
	left := fmt.Sprintf("─ %s  previous close %s ", bold.Render(name(s)), price(s.PrevClose))
	right := " " + place + " ─"
	return left + strings.Repeat("─", max(0, m.width-lipgloss.Width(left+right))) + right
}

// closing returns two lines on where a symbol's close stands.
func closing(s *itch.Stock) []string {
	side := func(side book.Side, volume book.Volume) string { return bySide[side].Render(surplus(side, volume)) }
	switch i, x := s.Imbalance, s.Extension; {
	case x != nil:
		return []string{
			fmt.Sprintf(" %s   imbalance %s", warning.Render("The close is extended"), side(x.Side, x.Volume)),
			fmt.Sprintf(" Reference %s   VWAP %s", price(x.Reference), price(x.VWAP)),
		}
	case i != nil && i.Brief:
		return []string{" Imbalance " + side(i.Side, i.Volume), " Reference " + price(i.Reference)}
	case i != nil && inCall(s.State):
		return []string{
			fmt.Sprintf(" Indicative price %s   volume %s", bold.Render(price(i.Near)), value.Grouped(i.Paired)),
			" Surplus " + side(i.Side, i.Volume),
		}
	case i != nil:
		variation := "-"
		// A price of $214,748.3648 or more has no place in the market's own sums.
		if hundredths, ok := i.Variation(); ok && i.Near > 0 && i.Reference > 0 {
			variation = fmt.Sprintf("%d.%02d%%", hundredths/100, hundredths%100)
		}
		volumes := fmt.Sprintf(" Imbalance %s   paired %s", side(i.Side, i.Volume), value.Grouped(i.Paired))
		if s.KnowsMarketOrders() {
			volumes += "   market orders " + side(i.MarketSide, i.MarketVolume)
		}
		return []string{
			volumes,
			fmt.Sprintf(" Reference %s   near %s   far %s   variation %s", price(i.Reference), bold.Render(price(i.Near)), price(i.Far), variation),
		}
	case s.Close != book.NoPrice:
		return []string{" Closed at " + bold.Render(price(s.Close)), ""}
	case s.Eligible:
		return []string{faint.Render(" Takes on-close orders. No imbalance has been published."), ""}
	}
	return []string{"", ""}
}

// inCall reports whether a symbol's messages are about a call that is collecting orders.
func inCall(s market.State) bool {
	return s == market.StatePreOpen || s == market.StateCall || s == market.StateInterruption || s == market.StateExtension
}

// panes returns the depth beside the tape, as a heading and so many rows.
func (m *model) panes(s *itch.Stock, rows int) []string {
	width := max(m.width-tapeWidth, 2*levelWidth+2)
	left, right := depth(s, rows, width), tape(s, rows)
	for i := range left {
		left[i] += strings.Repeat(" ", max(0, width-lipgloss.Width(left[i]))) + right[i]
	}
	return left
}

// levelWidth is that of a size and a price.
const levelWidth = 18

// depth draws bids on the left and asks on the right, with bars for their sizes where there is room.
func depth(s *itch.Stock, rows, width int) []string {
	sides := [2][]itch.Level{s.Depth(book.Buy, rows), s.Depth(book.Sell, rows)}
	largest := book.Volume(1)
	for _, level := range slices.Concat(sides[:]...) {
		largest = max(largest, level.Shares)
	}
	room := (width-2)/2 - levelWidth
	bar := func(l itch.Level) string {
		return strings.Repeat("▇", int((l.Shares*book.Volume(max(0, room-1))+largest-1)/largest))
	}
	lines := []string{faint.Render(fmt.Sprintf("%*s%9s%9s  %-9s%9s", room, "", "SIZE", "BID", "ASK", "SIZE"))}
	for row := range rows {
		bid, ask := strings.Repeat(" ", room+levelWidth), ""
		if row < len(sides[book.Buy]) {
			l := sides[book.Buy][row]
			bid = bySide[book.Buy].Render(fmt.Sprintf("%*s%9s %8s", room, bar(l), value.Grouped(l.Shares), price(l.Price)))
		}
		if row < len(sides[book.Sell]) {
			l := sides[book.Sell][row]
			ask = bySide[book.Sell].Render(strings.TrimRight(fmt.Sprintf("%-8s %9s %s", price(l.Price), value.Grouped(l.Shares), bar(l)), " "))
		}
		lines = append(lines, bid+"  "+ask)
	}
	return lines
}

func tape(s *itch.Stock, rows int) []string {
	const format = "%-8s %8s %9s %s"
	edge := faint.Render(" │ ")
	lines := []string{edge + faint.Render(fmt.Sprintf(format, "TIME", "PRICE", "SHARES", "BUY/SELL"))}
	prints := s.Tape()
	for row := range rows {
		line := edge
		if row < len(prints) {
			p := prints[row]
			line += fmt.Sprintf(format, clock(p.Time), price(p.Price), value.Grouped(p.Shares), faint.Render(remark(p)))
		}
		lines = append(lines, line)
	}
	return lines
}

// remark names a trade's brokers, and the most unusual thing about it.
func remark(p itch.Print) string {
	broker := func(b book.Broker) string {
		if b == 0 {
			return "-"
		}
		return fmt.Sprint(b)
	}
	brokers := broker(p.Buyer) + "/" + broker(p.Seller)
	switch {
	case p.Type == 'Q':
		return "call"
	case p.Cross != 0:
		return brokers + " cross"
	case p.Markers&itch.SpecialTerms != 0:
		return brokers + " terms"
	case p.Markers&itch.OddLot != 0:
		return brokers + " odd"
	case p.Type == 'P':
		return brokers + " hid"
	}
	return brokers
}

func imbalanceOf(s *itch.Stock) market.Imbalance {
	if s.Imbalance == nil {
		return market.Imbalance{}
	}
	return *s.Imbalance
}

func best(s *itch.Stock, side book.Side) book.Price {
	if levels := s.Depth(side, 1); len(levels) > 0 {
		return levels[0].Price
	}
	return book.NoPrice
}

func surplus(side book.Side, volume book.Volume) string {
	if side == book.NoSide {
		return "none"
	}
	return value.Grouped(volume) + [...]string{book.Buy: " buy", book.Sell: " sell"}[side]
}

func name(s *itch.Stock) string { return text.Printable(s.Symbol.String()) }

func price(p book.Price) string { return value.FeedPrice(p).String() }

func clock(t book.Time) string { return t.String()[:len("15:04:05")] }
