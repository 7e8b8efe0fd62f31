package market

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/hosted"
)

// String returns a word such as "enter".
func (k CommandKind) String() string {
	return hosted.Name(k, "tick", "enter", "cancel", "amend", "cross", "away", "halt", "resume", "eligible", "show_book",
		"list", "new_day", "finish_day", "change_venue", "change_rules", "relist", "delist", "cancel_erroneous", "break_trade")
}

// String returns a word such as "trading_opened".
func (s DayStep) String() string {
	return hosted.Name(s, "", "day_began", "orders_opened", "trading_opened", "trading_closed", "orders_closed", "day_ended")
}

func init() {
	for kind, name := range map[book.EventKind]string{
		Done: "done", DayChanged: "day_changed", Listed: "listed", EligibilityChanged: "eligibility_changed",
		StateChanged: "state_changed", ImbalancePublished: "imbalance_published", ImbalanceCleared: "imbalance_cleared",
		Extended: "extended", Closed: "closed", Relisted: "relisted", Delisted: "delisted", TradeBroken: "trade_broken",
	} {
		hosted.EventKinds[uint8(kind)] = name
	}
}
