package script

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/market"
)

// meetUnlisted deals with a command for a symbol that is not listed. A table with no symbol rows has it listed, if
// the venue needs nothing but its name. Otherwise the market will reject the command, and the advice is noted.
func (r *Reader) meetUnlisted(name string, at book.Time) book.Symbol {
	if r.names.countUnlisted(name) {
		return 0
	}
	plain, t := r.calendar.effectiveVenue().Plain, r.source.table
	// Listing abc beside ABC would split one stock's orders between two books.
	twin := r.byUpperCase[strings.ToUpper(name)]
	if plain && t != nil && !r.hasSymbolLines && len(r.symbols) == 0 {
		r.hasSymbolLines = t.hasSymbolRowAhead()
	}
	if plain && t != nil && !r.hasSymbolLines && twin == "" {
		listing := market.Listing{Name: market.NameOf(name)}
		number := r.list(name, 0)
		c := market.ListSymbol(at, number, listing)
		c.ID = r.names.OrderID(name)
		r.queue = append(r.calendar.release(r.queue), entry{c, &market.Appendage{Listing: listing}})
		return number
	}

	var advice string
	shown := text.Printable(name)
	switch {
	case twin != "":
		advice = fmt.Sprintf("names are case-sensitive, so write %s in line %d", text.Printable(twin), r.Line())
	case t == nil:
		advice = fmt.Sprintf(`add "symbol %s prev_close=PRICE" above line %d`, shown, r.Line())
	default:
		advice = fmt.Sprintf(`above row %d, add a row with "symbol" under %s, "%s" under %s and its previous close under %s`,
			t.row, t.heading(actionColumn), shown, t.heading(symbolColumn), t.heading("prev_close"))
		if !r.hasSymbolLines {
			advice += ", or run with --venue plain"
		}
	}
	r.names.noteUnlisted(name, advice)
	return 0
}

// hasSymbolRowAhead reports whether a table of commands lists a symbol further down. It then means its earlier orders
// to be rejected, and a listing made for them would displace its own. A blotter is not held up for this.
func (t *rows) hasSymbolRowAhead() (found bool) {
	action := slices.Index(t.columns, actionColumn)
	t.lookAhead(func() bool { return !found && !t.isBlotter }, func() {
		found = action < len(t.cells) && !t.isComment() && strings.EqualFold(t.cells[action], "symbol")
	})
	return found
}

// UnlistedSymbol is a name that commands use and no line has listed. It has no number, so no event can name it.
type UnlistedSymbol struct {
	Name, Advice string
	commands     int64
}

// Unlisted returns the first of the symbols that commands have used without a listing, in the order of first use.
func (n *Names) Unlisted() []UnlistedSymbol {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.unlisted)
}

// countUnlisted counts one more command for a symbol, and reports whether it is among those noted.
func (n *Names) countUnlisted(name string) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	i := slices.IndexFunc(n.unlisted, func(u UnlistedSymbol) bool { return u.Name == name })
	if i >= 0 {
		n.unlisted[i].commands++
	}
	return i >= 0
}

func (n *Names) noteUnlisted(name, advice string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.unlisted) < mostNamed {
		n.unlisted = append(n.unlisted, UnlistedSymbol{strings.Clone(name), advice, 1})
	}
}
