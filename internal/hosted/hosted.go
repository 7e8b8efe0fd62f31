// Package hosted is how package market reaches the part of package book that exists only for it: calls, the phases
// of a day, and commands for many books at once. Going through here keeps that part out of book's public API, so that
// it can change with the rules.
//
// Package book implements it in hosted.go, and package market lists what it expects in books.go. Both import this
// package, which therefore cannot name their types.
package hosted

// Package book sets these when it is initialised.
var (
	// Store takes a *book.Store and the host that it is to hand requests to, and returns the store's hosted methods.
	Store func(store, host any) any
	// Book takes a *book.Book and returns its hosted methods.
	Book func(book any) any
)

// Pace takes a *market.Market, whose Check, Digest and AppendSnapshot then call rest every few microseconds.
// Package market sets it when it is initialised, for package engine.
var Pace func(market any, rest func())

// Request is a command for any book of a store, with its time. Its type parameters are book's types of those names.
// A market.Command has the same layout, so that a batch is handed over without a copy.
type Request[Time, OrderID, Order, Symbol, Reason any] struct {
	Time   Time
	ID     OrderID
	Order  Order
	Symbol Symbol // only an entry needs it
	Kind   Kind
	Reason Reason // of a cancel
}

// AttributeWords overlays the fields of a book.Order from Flags to its end, so that packages book and engine can test
// them for zero eight bytes at a time. Package book fails to compile unless the sizes agree.
type AttributeWords [4]uint64

// Kind says what a Request asks for.
type Kind uint8

// The kinds of request that a store carries out by itself. Any other is for its host.
const (
	Enter Kind = iota + 1
	Cancel
	Amend
)

// Controls is what a venue asks of a book beyond the book's own rules. The zero value asks nothing.
type Controls[Price, Qty, Event any] struct {
	BandLow, BandHigh Price // the limits that it takes, ends included; zero for any
	NoDarkOrders      bool
	LimitsInCalls     bool // no market order is taken while it collects orders
	CloseByTime       bool // at the closing price, resting orders rank by time alone

	// Sold, if set, is told of each trade that sets the last sale.
	Sold func(Price, Qty)
	// Ranges, if set, returns the prices at which an arriving order may trade. For one that could trade outside
	// them the book calls Interrupt, which must make it collect orders, and appends its events to out.
	Ranges    func() (low, high Price)
	Interrupt func(out []Event) []Event
}
