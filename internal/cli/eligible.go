package cli

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/table"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/market"
)

// listedAsIneligible reports whether an event is the part of a symbol's directory entry that says it is not eligible.
func listedAsIneligible(events []market.Event, i int) bool {
	e := &events[i]
	return e.Kind == market.EligibilityChanged && !market.EligibleOf(e) && i > 0 && events[i-1].Kind == market.Listed
}

// addEligibleList writes the symbols that are eligible when each day starts to take orders.
func (o *outputs) addEligibleList(path string, names *script.Names) error {
	if path == "" {
		return nil
	}
	file, err := o.create(path, createFile)
	if err != nil {
		return err
	}
	list := table.NewWriter(file, "date", "sym")
	var latest market.DayStep
	var date string
	o.watch(func(e *market.Event) {
		switch {
		case e.Kind == market.DayChanged:
			var day book.Date
			latest, day = market.StepOf(e)
			if day != 0 {
				date = day.String()
			}
		case e.Kind == market.EligibilityChanged && market.EligibleOf(e) && latest == market.DayBegan:
			list.Add(date, names.Symbol(e.Symbol))
		}
	})
	o.finishes = append(o.finishes, list.Flush)
	return nil
}

// marketMakerNotices is a sink that says, once for each symbol, when moc=yes has no effect for want of a market maker.
type marketMakerNotices struct {
	to      io.Writer
	needed  bool                 // the venue asks for a market maker
	lacking map[book.Symbol]bool // to be eligible, with no market maker
}

func (n *marketMakerNotices) see(r *engine.Record, events []market.Event) {
	for i := range events {
		switch c, e := &r.Command, &events[i]; {
		case e.Kind == market.Done && c.Kind == market.ChangeVenue:
			n.needed = c.VenueWith(r.Appendage).NeedsMarketMaker
		case e.Kind == market.Done && c.Kind == market.List:
			n.lacking[c.Symbol] = c.Listing().Eligible && c.Listing().MarketMaker == 0
		case e.Kind == market.Done && c.Kind == market.Eligible && !c.Eligible():
			delete(n.lacking, c.Symbol)
		case listedAsIneligible(events, i) && n.lacking[e.Symbol] && n.needed:
			delete(n.lacking, e.Symbol)
			name := text.Printable(market.EntryOf(&events[i-1]).Name.String())
			fmt.Fprintf(n.to, "lastcall: moc=yes has no effect on %s, because on this venue an eligible symbol needs a market maker; give it market_maker=BROKER\n", name)
		}
	}
}

// eligibleListCmd is the operator's way to the list.
type eligibleListCmd struct{}

func eligibleSymbols(s admin.Status) []string {
	names := []string{}
	for _, symbol := range s.Symbols {
		if symbol.Eligible {
			names = append(names, symbol.Name)
		}
	}
	return names
}

func (c *adminCmd) listEligible(env *Env, client admin.Client) error {
	status, err := client.Status(env.Context)
	if err != nil {
		return err
	}
	if c.JSON {
		return json.NewEncoder(env.Stdout).Encode(map[string]any{"date": status.Date, "symbols": eligibleSymbols(status)})
	}
	list := table.NewWriter(env.Stdout, "date", "sym")
	for _, name := range eligibleSymbols(status) {
		list.Add(status.Date, name)
	}
	return list.Flush()
}
