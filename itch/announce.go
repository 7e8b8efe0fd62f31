package itch

import (
	"encoding/binary"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// dayMessages holds one of each message about the day and its symbols, so that encoding one allocates nothing.
type dayMessages struct {
	fields      fields
	system      SystemEvent
	day         Day
	directory   Directory
	previous    PreviousClose
	eligibility Eligibility
	action      TradingAction
	state       SymbolState
	noii        NOII
	imbalance   Imbalance
	cleared     ImbalanceCleared
	extension   Extension
	cross       CrossTrade
	closing     ClosingPrice
	broken      BrokenTrade
	breakDetail BreakDetail
}

const systemEventLetters = " OSQMEC" // by market.DayStep

// announce appends the messages of an event that is about the day or a symbol, not an order.
func (e *Encoder) announce(dst []byte, ev *book.Event) []byte {
	for int(ev.Symbol) >= len(e.symbols) {
		e.symbols = append(e.symbols, listed{name: blankName})
	}
	d, head, symbol := &e.day, Header{Locate: ev.Symbol, Time: ev.Time}, &e.symbols[ev.Symbol]
	switch ev.Kind {
	case market.DayChanged:
		step, date := market.StepOf(ev)
		d.system, d.day = SystemEvent{head, systemEventLetters[step]}, Day{head, date}
		dst = e.put(dst, &d.system)
		if step == market.DayBegan {
			dst = e.put(dst, &d.day)
		}
	case market.Listed:
		entry := market.EntryOf(ev)
		*symbol = listed{name: entry.Name}
		d.directory, d.previous = directory(head, entry), PreviousClose{head, entry.Name, entry.PrevClose}
		dst = e.put(dst, &d.directory)
		if entry.PrevClose != book.NoPrice {
			dst = e.put(dst, &d.previous)
		}
	case market.EligibilityChanged:
		d.eligibility = Eligibility{head, symbol.name, market.EligibleOf(ev)}
		dst = e.put(dst, &d.eligibility)
	case market.StateChanged:
		d.state = SymbolState{head, symbol.name, market.StateOf(ev)}
		d.action = TradingAction{head, symbol.name, 'T', ' ', [4]byte{' ', ' ', ' ', ' '}}
		if d.state.State == market.StateHalted {
			d.action.State = 'H'
		}
		symbol.before = symbol.action
		if d.action.State != symbol.action {
			dst, symbol.action = e.put(dst, &d.action), d.action.State
		}
		dst = e.put(dst, &d.state)
	case market.ImbalancePublished:
		d.imbalance = Imbalance{head, symbol.name, market.ImbalanceOf(ev)}
		d.noii = noii(&d.imbalance)
		if ev.Trade == book.OpeningTrade {
			d.noii.CrossType = 'O'
		}
		dst = e.put(e.put(dst, &d.noii), &d.imbalance)
	case market.ImbalanceCleared:
		d.cleared = ImbalanceCleared{head, symbol.name}
		dst = e.put(dst, &d.cleared)
	case market.Extended:
		d.extension = Extension{head, symbol.name, market.ExtensionOf(ev)}
		dst = e.put(dst, &d.extension)
	case book.Called:
		d.cross = crossTrade(head, symbol, ev)
		dst = e.put(dst, &d.cross)
	case market.TradeBroken:
		dst = e.broken(dst, head, market.BrokenOf(ev))
	case market.Closed:
		d.closing = ClosingPrice{head, symbol.name, ev.Price, ev.Volume()}
		dst = e.put(dst, &d.closing)
	}
	return dst
}

func (e *Encoder) put(dst []byte, m Message) []byte {
	if e.Strict && ours(m.Type()) {
		return dst
	}
	return e.day.fields.encode(binary.BigEndian.AppendUint16(dst, uint16(kinds[m.Type()].size)), m)
}

// directory describes a live common stock that none of the American programmes applies to.
func directory(head Header, entry market.Entry) Directory {
	return Directory{
		Header: head, Symbol: entry.Name, Category: ' ', FinancialStatus: ' ', RoundLot: entry.Lot, RoundLotsOnly: 'N',
		IssueClass: 'C', IssueSubType: [2]byte{'Z', ' '}, Authenticity: 'P',
		ShortSaleThreshold: ' ', IPO: ' ', LULDTier: ' ', ETP: 'N', Inverse: 'N',
	}
}

func noii(i *Imbalance) NOII {
	return NOII{
		Header: i.Header, Paired: i.Paired, Imbalance: i.Volume, Direction: "BSN"[i.Side], Symbol: i.Symbol,
		Far: i.Far, Near: i.Near, Reference: i.Reference, CrossType: 'C', Variation: variationCode(i.Near, i.Reference),
	}
}

// variationCode goes by the exact distance: the rounded one of rule C5 would put 0.996% in the band from 1%.
func variationCode(near, reference book.Price) byte {
	if near == book.NoPrice || reference == book.NoPrice {
		return ' '
	}
	percent := 100 * int64(max(near-reference, reference-near)) / int64(reference)
	if percent < 10 {
		return "L123456789"[percent]
	}
	return "ABC"[min(percent/10, 3)-1]
}

func crossTrade(head Header, symbol *listed, ev *book.Event) CrossTrade {
	q := CrossTrade{head, ev.Volume(), symbol.name, ev.Price, ev.Match, 'O'}
	if ev.Trade == book.ClosingTrade {
		q.CrossType = 'C'
	} else if symbol.before == 'H' {
		q.CrossType = 'H'
	}
	return q
}
