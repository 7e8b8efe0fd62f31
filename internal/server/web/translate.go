package web

import (
	"maps"
	"slices"

	"github.com/lastcall/lastcall/itch"
)

// see is given each message of the feed, once the book has taken it in.
func (h *hub) see(m itch.Message) {
	if detail, isDetail := m.(*itch.TradeDetail); isDetail {
		h.addDetail(detail)
		return
	}
	if h.beginsDay(m) {
		return
	}
	l := h.listingOf(m)
	if l == nil {
		return
	}
	if !l.changed {
		l.changed, h.changed = true, append(h.changed, l)
	}
	traded := l.Volume > l.volume
	l.volume = l.Volume
	if traded {
		l.history.add(m.Head().Time, l.Last)
	}
	if h.topics[l.name] == nil {
		return
	}
	h.sendTrade()
	if traded {
		h.unsent, h.trade = l, l.Tape()[0]
	}
	if event := h.translate(m, l); event != nil {
		h.sendTrade()
		h.publish(event, l.name)
	}
}

// beginsDay deals with the messages that start a day, and reports whether m is one.
func (h *hub) beginsDay(m itch.Message) bool {
	system, isSystem := m.(*itch.SystemEvent)
	_, isDay := m.(*itch.Day)
	first := isSystem && system.Event == 'O'
	if first {
		h.sendTrade()
		clear(h.listings)
		h.changed = nil
	}
	if isDay || first && h.tail.Strict() {
		begun := dayEvent{header{"day", m.Head().Time.String(), ""}, h.today()}
		h.publish(begun, slices.Collect(maps.Keys(h.topics))...)
	}
	return first || isDay
}

// listingOf returns the symbol that a message is about, or nil.
func (h *hub) listingOf(m itch.Message) *listing {
	locate := m.Head().Locate
	stock := h.tail.Book().Stock(locate)
	if stock == nil || !stock.Symbol.Valid() {
		return nil
	}
	if l := h.listings[locate]; l == nil || l.Stock != stock {
		h.listings[locate] = &listing{Stock: stock}
	}
	l := h.listings[locate]
	if _, named := m.(*itch.Directory); named || l.name == "" {
		l.name = stock.Symbol.String()
	}
	return l
}

// translate returns the event for a message that is not about an order or a new trade, or nil. Where the feed has a
// message of our own behind Nasdaq's, that one says more, and the first is passed over.
func (h *hub) translate(m itch.Message, l *listing) any {
	head := func(event string) header { return header{event, m.Head().Time.String(), l.name} }
	strict := h.tail.Strict()
	switch m := m.(type) {
	case *itch.SymbolState:
		return stateEvent{head("state"), l.State.String()}
	case *itch.TradingAction:
		if strict {
			return stateEvent{head("state"), l.State.String()}
		}
	case *itch.Imbalance:
		return imbalanceEvent{head("imbalance"), imbalanceOf(l.Imbalance)}
	case *itch.NOII:
		if strict {
			return imbalanceEvent{head("imbalance"), imbalanceOf(l.Imbalance)}
		}
	case *itch.ImbalanceCleared:
		return head("imbalance_cleared")
	case *itch.Extension:
		return extensionEvent{head("extension"), extensionOf(l.Extension)}
	case *itch.ClosingPrice:
		return closeEvent{head("close"), price(m.Price), m.Volume}
	case *itch.BreakDetail:
		return breakEvent{head("trade_broken"), m.Match, price(m.Price), m.Shares}
	case *itch.BrokenTrade:
		if strict {
			return breakEvent{header: head("trade_broken"), Match: m.Match}
		}
	case *itch.CrossTrade:
		if strict && m.CrossType == 'C' {
			return closeEvent{head("close"), price(m.Price), m.Shares}
		}
	}
	return nil
}

// addDetail completes the trade that waits to be sent.
func (h *hub) addDetail(m *itch.TradeDetail) {
	if h.unsent != nil && h.trade.Match == m.Match {
		h.trade = h.unsent.Tape()[0]
	}
}

func (h *hub) sendTrade() {
	if l := h.unsent; l != nil {
		h.unsent = nil
		h.publish(tradeEvent{"trade", l.name, tradeOf(h.trade)}, l.name)
	}
}
