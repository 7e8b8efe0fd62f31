package script

import (
	"slices"

	"github.com/lastcall/lastcall/market"
)

// TradersActions returns the actions of the lines that a user may send to a server.
func TradersActions() (names []string) {
	for _, v := range verbs {
		if slices.Contains([]market.CommandKind{market.Enter, market.Cross, market.Amend, market.Cancel}, v.kind) {
			names = append(names, v.name)
		}
	}
	return names
}

// TradersKeys returns the keys that a user may give to an action, or nil if it is none of a trader's.
func TradersKeys(action string) []string {
	v := verbNamed(action)
	if v == nil || !slices.Contains(TradersActions(), v.name) {
		return nil
	}
	// The server knows the user's broker, and who is cancelling.
	return slices.DeleteFunc(v.keyNames(), func(key string) bool { return key == brokerKey.name || key == reasonKey.name })
}
