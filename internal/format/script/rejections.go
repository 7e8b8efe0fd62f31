package script

import (
	"fmt"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// mostNamed is how many unlisted symbols of each kind are named. The commands of the others are still counted.
const mostNamed = 20

// Rejections sums up what a market rejected, so that an output which leaves rejections out does not hide them.
type Rejections struct {
	names    *Names
	total    int64
	byReason []rejectionsOf
	refused  []refusedListing
}

type rejectionsOf struct {
	reason book.Reason
	count  int64
	first  string // its subject and its time
}

type refusedListing struct {
	symbol   book.Symbol
	reason   book.Reason
	commands int64 // rejected since, for want of it
}

// NewRejections starts the count for a flow with these names.
func NewRejections(names *Names) *Rejections { return &Rejections{names: names} }

// Total returns the number of rejected commands.
func (r *Rejections) Total() int64 { return r.total }

// See counts the rejections among the events of a command.
func (r *Rejections) See(cause *market.Command, events []market.Event) {
	for i := range events {
		if events[i].Kind == book.Rejected {
			r.add(cause, &events[i])
		}
	}
}

func (r *Rejections) add(cause *market.Command, e *market.Event) {
	r.total++
	i := slices.IndexFunc(r.byReason, func(of rejectionsOf) bool { return of.reason == e.Reason })
	if i < 0 {
		first := text.Printable(r.names.subject(e))
		if e.Time != 0 {
			first += " at " + value.FormatTime(e.Time)
		}
		i, r.byReason = len(r.byReason), append(r.byReason, rejectionsOf{reason: e.Reason, first: first})
	}
	r.byReason[i].count++

	i = slices.IndexFunc(r.refused, func(l refusedListing) bool { return l.symbol == cause.Symbol })
	switch {
	case i >= 0 && e.Reason == book.UnknownSymbol:
		r.refused[i].commands++
	case i < 0 && cause.Kind == market.List && cause.Symbol != 0 && e.Reason != book.DuplicateSymbol && len(r.refused) < mostNamed:
		r.refused = append(r.refused, refusedListing{symbol: cause.Symbol, reason: e.Reason})
	}
}

// Notices returns a line for each reason, and then one for each symbol that was not listed.
func (r *Rejections) Notices() (lines []string) {
	if len(r.byReason) > 1 {
		lines = append(lines, value.Counted(r.total, "command")+" rejected in all")
	}
	for _, of := range r.byReason {
		lines = append(lines, fmt.Sprintf("%s rejected as %s (first %s): %s", value.Counted(of.count, "command"), of.reason, of.first, of.reason.Message()))
		if of.reason == book.NotEligible {
			lines = append(lines, `a symbol takes on-close orders if its "symbol" line or row has moc set to yes and, where the venue `+
				"needs one, a market_maker; the plain venue has no close")
		}
	}
	notListed := func(name string, commands int64, advice string) {
		lines = append(lines, fmt.Sprintf("%s was not listed, with %s for it rejected: %s", text.Printable(name), value.Counted(commands, "command"), advice))
	}
	for _, l := range r.refused {
		notListed(r.names.Symbol(l.symbol), l.commands, l.reason.Message())
	}
	unlisted := r.names.Unlisted()
	for _, u := range unlisted {
		notListed(u.Name, u.commands, u.Advice)
	}
	if len(r.refused) == mostNamed || len(unlisted) == mostNamed {
		lines = append(lines, fmt.Sprintf("only the first %d such symbols are named; --symbols FILE lists many from a table of their previous closes", mostNamed))
	}
	return lines
}
