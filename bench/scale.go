package bench

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// The limits on memory, in bytes.
const (
	orderBudget  = 128
	symbolBudget = 16 << 10
)

// Scale fills one market with 10 million orders in 10,000 symbols, and another of a tenth that size, and compares the
// time that an order takes in each. It also compares the memory of a resting order and of an idle symbol with their
// limits. Quick takes a tenth of each size.
func Scale(o Options) ([]Result, error) {
	symbols := 10_000
	if o.Quick {
		symbols /= 10
	}
	defer debug.FreeOSMemory()
	small, err := fillMarket(symbols / 10)
	if err != nil {
		return nil, err
	}
	large, err := fillMarket(symbols)
	if err != nil {
		return nil, err
	}
	return []Result{
		Compare("scale/time", "ns", large.perOrder, small.perOrder),
		Compare("memory/order", "B", large.orderBytes, orderBudget),
		Compare("memory/symbol", "B", large.symbolBytes, symbolBudget),
	}, nil
}

type filled struct{ perOrder, orderBytes, symbolBytes float64 }

// fillMarket rests a thousand orders in each symbol, over a hundred prices a side.
// An order's weight is all that the market holds beyond what its idle symbols did.
func fillMarket(symbols int) (f filled, err error) {
	orders := 1000 * symbols
	r, flow := rand.New(rand.NewPCG(11, 12)), make([]market.Command, orders)
	for k := range flow {
		side := book.Side(r.IntN(2))
		flow[k] = market.Command{Kind: market.Enter, ID: book.OrderID(r.Uint64()), Symbol: book.Symbol(1 + r.IntN(symbols)), Order: book.Order{
			Side: side, Qty: boardLot, Price: centsBehind(side, listedPrice, 1+r.IntN(100)), Broker: book.Broker(1 + r.IntN(venueBrokers)),
		}}
	}
	empty := liveHeap()
	idle, err := loadedMarket(market.Config{MaxOrders: 1}, listings(symbols))
	if err != nil {
		return f, err
	}
	idleBytes := liveHeap() - empty
	runtime.KeepAlive(idle)

	m, err := loadedMarket(market.Config{MaxOrders: orders}, listings(symbols))
	if err != nil {
		return f, err
	}
	events := make([]market.Event, 0, 2*batchSize)
	f.perOrder, _ = stopwatch(orders, func() {
		for batch := range slices.Chunk(flow, batchSize) {
			events = applyAll(m, batch, events[:0])
		}
	})
	f.orderBytes, f.symbolBytes = (liveHeap()-empty-idleBytes)/float64(orders), idleBytes/float64(symbols)
	runtime.KeepAlive(flow) // it was in the weight of the empty heap
	for _, s := range m.Symbols() {
		orders -= s.Orders
	}
	if orders != 0 {
		return f, fmt.Errorf("%d of %d orders did not rest", orders, len(flow))
	}
	return f, nil
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
