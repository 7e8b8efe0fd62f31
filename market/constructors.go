package market

import "github.com/lastcall/lastcall/book"

// EnterOrder returns the command that enters an order under an id of the caller's choice.
func EnterOrder(t Time, symbol book.Symbol, id book.OrderID, o book.Order) Command {
	return Command{Time: t, Kind: Enter, Symbol: symbol, ID: id, Order: o}
}

// CancelOrder returns the command that cancels an order at its owner's request.
func CancelOrder(t Time, id book.OrderID) Command { return Command{Time: t, Kind: Cancel, ID: id} }

// AmendOrder returns the command that gives an order a new price, a new total quantity with its fills included,
// or both (rule L6). Zero leaves a value as it is.
func AmendOrder(t Time, id book.OrderID, price book.Price, total book.Qty) Command {
	return Command{Time: t, Kind: Amend, ID: id, Order: book.Order{Price: price, Qty: total}}
}

// EnterCross returns the command that enters both sides of a trade (rule X1). It uses the order's Price, Qty, Broker
// and Cross, and the flag Anonymous.
func EnterCross(t Time, symbol book.Symbol, id book.OrderID, o book.Order) Command {
	return Command{Time: t, Kind: Cross, Symbol: symbol, ID: id, Order: o}
}

// HaltSymbol returns the command that halts a symbol (rule S6).
func HaltSymbol(t Time, symbol book.Symbol) Command {
	return Command{Time: t, Kind: Halt, Symbol: symbol}
}

// ResumeSymbol returns the command that ends a halt with a call.
func ResumeSymbol(t Time, symbol book.Symbol) Command {
	return Command{Time: t, Kind: Resume, Symbol: symbol}
}

// AdvanceTo returns the Tick that runs the schedule up to a time.
func AdvanceTo(t Time) Command { return Command{Time: t, Kind: Tick} }

// LacksKind reports whether the command is a Tick that carries an id or an order. That is what a command becomes
// whose Kind was left out, and a market rejects it.
func (c *Command) LacksKind() bool { return c.Kind == Tick && (c.ID != 0 || c.Order != book.Order{}) }
