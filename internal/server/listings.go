package server

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// listSymbols lists the configured symbols that the journal lacks, and says where the file differs from the journal
// about the others. Each takes its place in the file as its number if that is free, so that partitions which share
// a list of symbols share their numbers.
func (t *term) listSymbols(ctx context.Context) error {
	var standings []market.Standing
	if err := t.engine.Query(ctx, func(m *market.Market) { standings = m.Standings() }); err != nil {
		return err
	}
	known, taken, spare := map[market.Name]market.Standing{}, map[book.Symbol]bool{}, book.Symbol(len(t.config.Symbols))
	uncompared := 0
	for _, s := range standings {
		known[s.Listing.Name], taken[s.Symbol], spare = s, true, max(spare, s.Symbol)
	}
	var commands []market.Command
	for i, symbol := range t.config.Symbols {
		_, elsewhere := t.elsewhere[symbol.Name]
		if symbol.Eligible && symbol.MarketMaker == 0 && t.config.Venue.NeedsMarketMaker && !elsewhere {
			t.log.Warn("moc has no effect: "+book.NoMarketMaker.Message(), "symbol", symbol.Name.String())
		}
		number := book.Symbol(i + 1)
		switch old, ok := known[symbol.Name]; {
		case elsewhere && ok && !old.Delisted:
			return configErrorf("symbol %s is in this partition's journal, and cannot move to %q", symbol.Name, symbol.Partition)
		case elsewhere:
		case ok:
			if !old.Delisted && old.Listing.PrevClose == book.NoPrice && !t.config.Venue.Plain {
				old.Listing.PrevClose = symbol.PrevClose
				uncompared++
			}
			t.warnOfDifferences(symbol.Listing, old)
		default:
			if taken[number] {
				spare++
				number = spare
			}
			commands = append(commands, market.ListSymbol(0, number, symbol.Listing))
		}
	}
	if uncompared > 0 {
		t.log.Info("the file's prev_close is neither used nor compared for symbols listed under version 1 of the rules; relist changes it", "symbols", uncompared)
	}
	t.warnOfDropped(standings)
	refusals, err := t.submit(ctx, commands...)
	if i := slices.IndexFunc(refusals, func(r book.Reason) bool { return r != 0 }); i >= 0 {
		return configErrorf("symbol %s: %s", commands[i].Listing().Name, refusals[i].Message())
	}
	return err
}

// warnOfDifferences names each value of the file that the journal overrules, and the command that would change it.
func (t *term) warnOfDifferences(file market.Listing, journal market.Standing) {
	name, held := file.Name.String(), journal.Listing
	if journal.Delisted {
		t.log.Warn("the file lists a symbol that has been delisted; take it out, or list it again with: lastcall admin add-symbol", "symbol", name)
		return
	}
	var differences, flags []string
	compare := func(key, flag string, inFile, inJournal any) {
		if inFile != inJournal {
			differences = append(differences, fmt.Sprintf("%s is %s, not %s", key, termText(inJournal), termText(inFile)))
			flags = append(flags, flag+" "+termText(inFile))
		}
	}
	compare("prev_close", "--prev-close", file.PrevClose, held.PrevClose)
	compare("market_maker", "--market-maker", file.MarketMaker, held.MarketMaker)
	compare("gmf", "--gmf", file.Guarantee, held.Guarantee)
	compare("participation", "--participation", file.Participation, held.Participation)
	compare("tick", "--tick", file.Tick, held.Tick)
	compare("lot", "--lot", file.Lot, held.Lot)
	const message = "the file differs from the journal about a listed symbol, and the journal holds; correct the file, or change the listing"
	if len(differences) > 0 {
		t.log.Warn(message, "symbol", name, "held", strings.Join(differences, "; "),
			"to_change", "lastcall admin relist "+name+" "+strings.Join(flags, " "))
	}
	if file.Eligible != held.Eligible {
		t.log.Warn(message, "symbol", name, "held", "moc is "+termText(held.Eligible),
			"to_change", "lastcall admin eligible "+name+" "+termText(file.Eligible))
	}
}

// termText spells a value of a listing as the admin command takes it.
func termText(term any) string {
	switch term {
	case true:
		return "yes"
	case false:
		return "no"
	case book.NoPrice, book.Broker(0), book.Qty(0), int32(0):
		return "none"
	}
	return fmt.Sprint(term)
}

// warnOfDropped says that taking a symbol out of the file does not delist it. A file with no symbols at all leaves
// the listing to the operator, as the sandbox's does when it replays.
func (t *term) warnOfDropped(standings []market.Standing) {
	if len(t.config.Symbols) == 0 {
		return
	}
	inFile := map[market.Name]bool{}
	for _, symbol := range t.config.Symbols {
		inFile[symbol.Name] = true
	}
	var dropped []string
	for _, s := range standings {
		if !inFile[s.Listing.Name] && !s.Delisted && !s.Delisting {
			dropped = append(dropped, s.Listing.Name.String())
		}
	}
	if len(dropped) > 0 {
		t.log.Warn("symbols that the file lacks stay listed; add them to it, or use: lastcall admin delist", "symbols", strings.Join(dropped, " "))
	}
}

// AddSymbol lists a symbol under the first number above all that are known, or under the one that it had before.
func (s *Server) AddSymbol(ctx context.Context, l market.Listing) (book.Reason, error) {
	t, err := s.leader()
	if err != nil {
		return 0, err
	}
	if _, ok := t.elsewhere[l.Name]; ok {
		return book.DuplicateSymbol, nil
	}
	t.listing.Lock()
	defer t.listing.Unlock()
	var known []market.Standing
	if err := t.engine.Query(ctx, func(m *market.Market) { known = m.Standings() }); err != nil {
		return 0, err
	}
	number := book.Symbol(len(s.config.Symbols))
	for _, symbol := range known {
		number = max(number, symbol.Symbol)
	}
	number++
	if i := slices.IndexFunc(known, func(k market.Standing) bool { return k.Listing.Name == l.Name }); i >= 0 {
		number = known[i].Symbol
	}
	refusals, err := t.submit(ctx, market.ListSymbol(0, number, l))
	if err != nil {
		return 0, err
	}
	return refusals[0], nil
}
