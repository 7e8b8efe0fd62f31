package book

// These methods were made for package market, which now reaches their work through package hosted.
// They stay for the programs that call them.

// Enter takes a new order and appends its events to out.
//
// Deprecated: use [Book.Apply].
func (b *Book) Enter(id OrderID, o *Order, out []Event) []Event {
	return hostedBook{b}.Enter(id, o, out)
}

// Cancel cancels a live order of any of the store's books, giving a reason, and appends the events to out.
//
// Deprecated: use [Book.Apply].
func (s *Store) Cancel(id OrderID, why Reason, out []Event) []Event {
	return hostedStore{s}.Cancel(id, why, out)
}

// Amend gives a live order of any of the store's books a new price, a new total quantity or both (rule L6),
// and appends the events to out. Zero leaves a value as it is.
//
// Deprecated: use [Book.Apply].
func (s *Store) Amend(id OrderID, price Price, total Qty, out []Event) []Event {
	return hostedStore{s}.Amend(id, price, total, NoPrice, out)
}

// Seq returns the time priority of the latest order.
//
// Deprecated: [Store.Lookup] gives that of any live order.
func (s *Store) Seq() uint64 { return hostedStore{s}.Seq() }

// Prefetch starts to fetch the memory that commands about these ids will need.
//
// Deprecated: [Book.ApplyBatch] fetches memory ahead by itself.
func (s *Store) Prefetch(ids []OrderID) { hostedStore{s}.Prefetch(ids) }

// PrefetchLevel fetches the memory that is needed to find the displayed level that an order would join.
//
// Deprecated: [Book.ApplyBatch] fetches memory ahead by itself.
func (b *Book) PrefetchLevel(o *Order) { b.prefetchLevel(o) }

// PrefetchOnClose fetches the on-close orders from memory.
//
// Deprecated: use package market, which runs calls.
func (b *Book) PrefetchOnClose() { hostedBook{b}.PrefetchOnClose() }

// EnterPegged takes a LOC order of the freeze, which is pegged (rule C4), and appends its events to out.
//
// Deprecated: use package market, which runs calls.
func (b *Book) EnterPegged(id OrderID, o *Order, out []Event) []Event {
	return hostedBook{b}.EnterPegged(id, o, out)
}

// Collect makes the book take orders without trading, until Open.
//
// Deprecated: use package market, which takes a book through its day.
func (b *Book) Collect() { hostedBook{b}.Collect() }

// Open starts continuous trading, and appends the events that this causes to out. Orders that still cross first trade
// at a single price. Of the prices at which the most shares can trade, that is the one nearest to the price given. What
// is left of market orders is booked at that price (rule P4), except in a plain book, which cancels it.
//
// Deprecated: use package market, which takes a book through its day.
func (b *Book) Open(price Price, out []Event) []Event {
	out, price = hostedBook{b}.uncross(price, out)
	return hostedBook{b}.Open(price, out)
}

// Shut makes the book refuse all but cancels and on-close orders.
//
// Deprecated: use package market, which takes a book through its day.
func (b *Book) Shut() { hostedBook{b}.Shut() }

// OpenAtClosingPrice starts the closing price session (rule K1).
//
// Deprecated: use package market, which takes a book through its day.
func (b *Book) OpenAtClosingPrice(price Price) { hostedBook{b}.OpenAtClosingPrice(price) }

// RestoreLimits gives the icebergs that moved to the closing price their own limits back (rule K4).
//
// Deprecated: use package market, which takes a book through its day.
func (b *Book) RestoreLimits(out []Event) []Event { return hostedBook{b}.RestoreLimits(out) }

// CancelOnClose cancels the on-close orders, oldest first, and appends the events to out.
//
// Deprecated: use package market, which takes a book through its day.
func (b *Book) CancelOnClose(why Reason, out []Event) []Event {
	return hostedBook{b}.CancelOnClose(why, out)
}

// NewDay forgets the day's trades and the away quote, and takes a new previous close (rule S5).
//
// Deprecated: use package market, which takes a book through its day.
func (b *Book) NewDay(prevClose Price, out []Event) []Event {
	return hostedBook{b}.NewDay(prevClose, out)
}

// Republish appends a Displayed event for each displayed part, in queue order.
//
// Deprecated: use package market, which takes a book through its day.
func (b *Book) Republish(out []Event) []Event { return hostedBook{b}.Republish(out) }

// AppendLevels appends the levels of a queue, best first. It stops after the level at which their total volume reaches
// enough.
//
// Deprecated: use [Book.AppendDepth], or package market for a call.
func (b *Book) AppendLevels(dst []Level, q Queue, side Side, enough Volume) []Level {
	return hostedBook{b}.AppendLevels(dst, q, side, enough)
}

// AppendParts appends the parts of a queue whose limits let them trade at a price, ordered by limit and then by time.
//
// Deprecated: use [Book.AppendOrders], or package market for a call.
func (b *Book) AppendParts(dst []Part, q Queue, side Side, price Price) []Part {
	return hostedBook{b}.AppendParts(dst, q, side, price)
}

// Describe returns the order that a handle belongs to.
//
// Deprecated: use [Store.Lookup].
func (b *Book) Describe(h Handle) RestingOrder { return hostedBook{b}.Describe(h) }

// Call makes the trades of a call, all at one price, appends their events to out, and returns the public volume. The
// fills must name parts that were read since the book last changed, and must not exceed the sizes of those parts.
//
// Deprecated: use package market, which runs calls.
func (b *Book) Call(kind TradeKind, price Price, fills []Fill, out []Event) ([]Event, Volume) {
	return hostedBook{b}.Call(kind, price, fills, out)
}
