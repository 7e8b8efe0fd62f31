package explain

import (
	"cmp"
	"io"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// Compare writes the closes of one file under several venues side by side, and then any order's account under each.
func Compare(to io.Writer, accounts []*Account) {
	p := page{Writer: to}
	var titles []string
	byTitle := map[string][]*closing{} // nil where a venue had no close
	var venues, rejected []string
	for i, a := range accounts {
		venues, rejected = append(venues, venue.Format(a.venue)), append(rejected, value.Grouped(a.Rejections.Total()))
		for _, c := range a.closes {
			if byTitle[c.title()] == nil {
				titles, byTitle[c.title()] = append(titles, c.title()), make([]*closing, len(accounts))
			}
			byTitle[c.title()][i] = c
		}
	}
	for _, title := range titles {
		var table text.Columns
		table.Row(append([]string{title}, venues...)...)
		compareCloses(&table, byTitle[title])
		compareFills(&table, accounts, byTitle[title])
		table.Print(p)
		p.say("")
	}
	var table text.Columns
	table.Row(append([]string{"commands"}, venues...)...)
	table.Row(append([]string{"rejected"}, rejected...)...)
	table.Print(p)
	for i, a := range accounts {
		if a.order != nil {
			p.say("\nUnder %s:", venues[i])
			a.Print(to)
		}
	}
}

var (
	outcomeNames = map[market.Outcome]string{
		market.OutcomeCall: "in range", market.OutcomeBounded: "bounded", market.OutcomeNoTrade: "no trade",
		market.OutcomeNoOrders: "no orders", market.OutcomeNotEligible: "not eligible", market.OutcomeHalted: "halted",
		market.OutcomeNotExecutable: "not executable", market.OutcomeNoClosingCall: "no closing call",
	}
	criterionNames = map[auction.Criterion]string{
		0: "-", auction.MostVolume: "volume", auction.LeastImbalance: "imbalance",
		auction.NearestReference: "reference", auction.HigherPrice: "higher price",
	}
)

func compareCloses(table *text.Columns, closes []*closing) {
	row := func(heading string, cell func(*closing) string) {
		cells := []string{heading}
		for _, c := range closes {
			if c == nil {
				cells = append(cells, "-")
			} else {
				cells = append(cells, cell(c))
			}
		}
		table.Row(cells...)
	}
	row("close", func(c *closing) string { return c.price.String() })
	row("at", func(c *closing) string { return value.FormatTime(c.last().Time) })
	row("volume", func(c *closing) string { return value.Grouped(c.volume) })
	row("first price", func(c *closing) string { return value.PriceOrDash(c.attempts[0].Free.Price) })
	row("reference", func(c *closing) string { return value.PriceOrDash(c.last().Reference) })
	row("outcome", func(c *closing) string { return outcomeNames[c.last().Outcome] })
	row("decided by", func(c *closing) string {
		step := cmp.Or(c.last().Bounded, &c.last().Free).DecidedBy
		return cmp.Or(criterionNames[step], venue.StepName(step))
	})
}

// compareFills adds a row for each order that the venues' calls fill differently.
func compareFills(table *text.Columns, accounts []*Account, closes []*closing) {
	var ids []string
	filled := map[string][]book.Volume{}
	for i, c := range closes {
		for k := 0; c != nil && k < len(c.fills); k++ {
			buyer, seller := c.fills[k].Parties()
			for _, party := range []book.Party{buyer, seller} {
				id := accounts[i].names.Party(party)
				if filled[id] == nil {
					ids, filled[id] = append(ids, id), make([]book.Volume, len(closes))
				}
				filled[id][i] += book.Volume(c.fills[k].Qty)
			}
		}
	}
	for _, id := range ids {
		cells, outcomes := []string{id + " filled"}, map[book.Volume]bool{}
		for i, shares := range filled[id] {
			if closes[i] == nil {
				cells = append(cells, "-")
			} else {
				cells, outcomes[shares] = append(cells, value.Grouped(shares)), true
			}
		}
		if len(outcomes) > 1 {
			table.Row(cells...)
		}
	}
}
