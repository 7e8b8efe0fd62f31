package auction

import (
	"math"

	"github.com/lastcall/lastcall/book"
)

// Class is the kind of volume that an order brings to a call.
type Class uint8

// The classes. The letters are those of rule A2.
const (
	AtMarket   Class = iota // M: MOC orders, or the market orders of an opening
	Visible                 // L: LOC orders and displayed volume
	AtOwnLimit              // Q: pegged LOC orders whose own limit is less aggressive than the reference
	Reserve                 // H
	NonDisplay              // H
	Last                    // passive pegged LOC and closing offset orders
	classes
)

// Order is volume that is executable at the price of the call.
type Order struct {
	Seq    uint64 // time priority: lower is earlier
	Handle book.Handle
	Price  book.Price // the price at which it counts in the call
	Qty    book.Qty   // Allocate lowers it by what trades
	Broker book.Broker
	Class  Class

	group uint64 // orders of one group rank equally but for time
}

// Method is a way to allocate a call.
type Method uint8

// The methods.
const (
	BrokerFirst Method = iota // rule A2; orders of class Last get what is left, as step 12
	PriceFirst                // rule A3, its steps numbered 1 to 6
	Opening                   // rule P3, with the same steps
	// DisplayedFirst is rule A3 as version 1 of the rules had it: displayed volume at every price, then the reserves
	// at every price, then non-display orders.
	DisplayedFirst
	// PriceTime ranks market orders first, and then the others by price and time alone. An iceberg takes part with its
	// whole size. There is only one step, which goes down the buys and the sells together and pairs them.
	PriceTime
)

// classSet is a set of classes, one bit each.
type classSet uint8

const (
	setM    classSet = 1 << AtMarket
	setL    classSet = 1 << Visible
	setQ    classSet = 1 << AtOwnLimit
	setH    classSet = 1<<Reserve | 1<<NonDisplay
	setLast classSet = 1 << Last
	setRest          = setL | setQ | setH | setLast
)

func (s classSet) has(c Class) bool { return s>>c&1 != 0 }

// A pairing is one step: the first orders take turns, each going down the other side's second orders.
type pairing struct {
	first, second classSet
	sameBroker    bool
}

var (
	brokerFirstSteps = []pairing{
		{setM, setM, true}, {setM, setM, false},
		{setM, setL | setQ, true}, {setM, setL | setQ, false},
		{setM, setH, false},
		{setL, setL, true}, {setL, setL, false},
		{setH, setL | setQ, false},
		{setQ, setL, true}, {setQ, setL, false},
		{setH, setH, false},
		{setLast, setM | setRest, false},
	}
	priceFirstSteps = []pairing{
		{setM, setM, true}, {setM, setM, false},
		{setM, setRest, true}, {setM, setRest, false},
		{setRest, setRest, true}, {setRest, setRest, false},
	}
	priceTimeSteps = []pairing{{setM | setRest, setM | setRest, false}}
)

// bands ranks the classes under each method. Within a band, price comes first, and then reserves before what else
// is hidden and after what is displayed.
var bands = [...][classes]uint64{
	BrokerFirst:    {AtMarket: 0, Visible: 1, AtOwnLimit: 1, Reserve: 2, NonDisplay: 2, Last: 3},
	PriceFirst:     {AtMarket: 0, Visible: 1, AtOwnLimit: 1, Reserve: 1, NonDisplay: 1, Last: 2},
	Opening:        {AtMarket: 0, Visible: 1, AtOwnLimit: 1, Reserve: 1, NonDisplay: 1, Last: 2},
	DisplayedFirst: {AtMarket: 0, Visible: 1, AtOwnLimit: 1, Reserve: 2, NonDisplay: 3, Last: 4},
	PriceTime:      {AtMarket: 0, Visible: 1, AtOwnLimit: 1, Reserve: 1, NonDisplay: 1, Last: 2},
}

// Allocator pairs the orders of a call.
type Allocator struct {
	sides [2]ranked
	spare []Order
	runs  []int
	// firstOf and nextOf list one side's orders by broker during a same-broker step, by position plus one.
	firstOf [book.MaxBroker + 1]int32
	nextOf  []int32
}

// ranked is one side's orders that may trade, in rank order.
type ranked struct {
	orders []Order
	// The orders from marginal on share an allowance that is less than their total (rule A3).
	marginal  int
	allowance book.Volume
	open      [classes]book.Volume
	from, to  [classes]int // where each class lies
}

// Allocate appends the trades of a call to dst. It sorts the buys and the sells in order of priority, and leaves in
// each order the quantity that did not trade. Broker numbers must not exceed book.MaxBroker.
func (a *Allocator) Allocate(dst []book.Fill, method Method, buys, sells []Order) []book.Fill {
	volume := min(a.rank(method, book.Buy, buys), a.rank(method, book.Sell, sells))
	steps := priceFirstSteps
	switch method {
	case BrokerFirst:
		steps = brokerFirstSteps
	case PriceTime:
		steps = priceTimeSteps
	default:
		a.sides[book.Buy].allow(volume)
		a.sides[book.Sell].allow(volume)
	}
	for k, step := range steps {
		dst = a.pair(dst, book.Buy, step, uint8(k+1))
		if step.first != step.second {
			dst = a.pair(dst, book.Sell, step, uint8(k+1))
		}
	}
	a.sides = [2]ranked{}
	return dst
}

// Rank sorts one side's orders into the order in which rule A5 serves them. MOC orders come first, then the others by
// price and time, and the orders of class Last come at the end.
func (a *Allocator) Rank(side book.Side, orders []Order) {
	a.rank(BrokerFirst, side, orders)
	a.sides = [2]ranked{}
}

func (a *Allocator) rank(method Method, side book.Side, orders []Order) (total book.Volume) {
	// An order's group is one number to sort by. From the top it holds the band, the price with the best lowest,
	// and how hidden the order is: 0 if it is not, 1 for a reserve and 2 for a non-display order.
	const bandShift, priceShift = 40, 2
	for k := range orders {
		o := &orders[k]
		o.group = bands[method][o.Class] << bandShift
		if o.Class == AtMarket || o.Class == Last {
			continue
		}
		price := uint64(o.Price)
		if side == book.Buy {
			price = math.MaxInt32 - price
		}
		o.group |= price << priceShift
		if method != PriceTime {
			o.group |= uint64(max(o.Class, AtOwnLimit) - AtOwnLimit)
		}
	}
	a.sort(orders)
	r := &a.sides[side]
	*r = ranked{orders: orders, marginal: len(orders)}
	for k := range orders {
		o := &orders[k]
		if r.open[o.Class] == 0 {
			r.from[o.Class] = k
		}
		r.open[o.Class] += book.Volume(o.Qty)
		r.to[o.Class] = k + 1
		total += book.Volume(o.Qty)
	}
	return total
}

// allow lets each group trade only what the groups before it leave of the volume.
func (r *ranked) allow(volume book.Volume) {
	for start := 0; start < len(r.orders); {
		end, size := start, book.Volume(0)
		for ; end < len(r.orders) && r.orders[end].group == r.orders[start].group; end++ {
			size += book.Volume(r.orders[end].Qty)
		}
		if size > volume {
			r.orders, r.marginal, r.allowance = r.orders[:end], start, volume
			return
		}
		start, volume = end, volume-size
	}
}

// span returns the positions between which the orders of a set that still have shares lie.
func (r *ranked) span(set classSet) (from, to int) {
	from = len(r.orders)
	for class := range classes {
		if set.has(class) && r.open[class] > 0 {
			from, to = min(from, r.from[class]), max(to, r.to[class])
		}
	}
	return from, min(to, len(r.orders))
}

// available returns what the order at a position may trade in a step for a set of classes.
func (r *ranked) available(k int, set classSet) book.Qty {
	o := &r.orders[k]
	switch {
	case !set.has(o.Class):
		return 0
	case k >= r.marginal:
		return book.Qty(min(book.Volume(o.Qty), r.allowance))
	}
	return o.Qty
}

func (r *ranked) fill(k int, qty book.Qty) book.Handle {
	o := &r.orders[k]
	o.Qty -= qty
	r.open[o.Class] -= book.Volume(qty)
	if k >= r.marginal {
		r.allowance -= book.Volume(qty)
	}
	return o.Handle
}

// pair runs one step for the first orders of one side. Each order of the other side is passed over at most once.
func (a *Allocator) pair(dst []book.Fill, side book.Side, step pairing, number uint8) []book.Fill {
	takers, makers := &a.sides[side], &a.sides[side.Other()]
	takerFrom, takerTo := takers.span(step.first)
	from, to := makers.span(step.second)
	if takerFrom >= takerTo || from >= to {
		return dst
	}
	a.link(makers, from, to, step)
	for k := takerFrom; k < takerTo; k++ {
		wanted := takers.available(k, step.first)
		var broker book.Broker
		if step.sameBroker {
			broker = takers.orders[k].Broker
			if broker == 0 {
				continue
			}
		}
		for next := &a.firstOf[broker]; wanted > 0 && *next != 0; {
			j := int(*next - 1)
			offered := makers.available(j, step.second)
			if offered <= wanted {
				*next = a.nextOf[j]
			}
			if qty := min(wanted, offered); qty > 0 {
				f := book.Fill{Buy: takers.fill(k, qty), Sell: makers.fill(j, qty), Qty: qty, Step: number}
				if side == book.Sell {
					f.Buy, f.Sell = f.Sell, f.Buy
				}
				dst, wanted = append(dst, f), wanted-qty
			}
		}
	}
	a.firstOf[0] = 0
	if step.sameBroker {
		for k := from; k < to; k++ {
			a.firstOf[makers.orders[k].Broker] = 0
		}
	}
	return dst
}

// link lists the orders that a step goes down: one list for each broker, or all under broker 0.
func (a *Allocator) link(r *ranked, from, to int, step pairing) {
	if len(a.nextOf) < to {
		a.nextOf = make([]int32, 2*to)
	}
	var mask book.Broker
	if step.sameBroker {
		mask = ^mask
	}
	for k := to - 1; k >= from; k-- {
		if o := &r.orders[k]; o.Qty > 0 && step.second.has(o.Class) {
			first := &a.firstOf[o.Broker&mask]
			a.nextOf[k], *first = *first, int32(k+1)
		}
	}
}
