package book

import "slices"

// Rules are the parameters of one book. The zero value is a plain price/time book with a tick of $0.0001.
type Rules struct {
	// Canadian turns on all the switches and tables that CanadianRules sets. A table that is given below takes the
	// place of the Canadian one.
	Canadian bool

	PrevClose     Price  // needed with TickLimit, or with a LotTable of several rows
	Tick          Price  // one tick for all prices, in place of the TickTable
	Lot           Qty    // one board lot, in place of the LotTable
	MarketMaker   Broker // zero for none
	Guarantee     Qty    // the market maker's guaranteed minimum fill (rule O3)
	Participation int32  // the market maker's share of such orders, in whole percent (rule O4)

	// BrokerPreference lets an order trade first with its own broker's orders at each price (rules L1, N7 and X3).
	BrokerPreference bool
	// TickLimit bounds how far past the quote an order may trade, and books what is left of a market order at that
	// bound (rules L3 and P4). Without it, what is left of a market order is cancelled.
	TickLimit bool
	// DarkSizeRule lets only large orders trade with dark orders at the touch (rule D4).
	DarkSizeRule bool
	TickTable    TickTable // empty for a tick of $0.0001
	LotTable     LotTable  // empty for a lot of one share
}

// CanadianRules returns the switches and tables of the Canadian markets. Set PrevClose too before you make a book with
// them.
func CanadianRules() Rules {
	return Rules{BrokerPreference: true, TickLimit: true, DarkSizeRule: true, TickTable: canadianTicks, LotTable: canadianLots}
}

var (
	canadianTicks = TickTable{{0, halfCent}, {halfDollar, Cent}}
	canadianLots  = LotTable{{0, 1000}, {10 * Cent, 500}, {Dollar, 100}}
)

// spelledOut returns the rules with what Canadian stands for filled in.
func (r Rules) spelledOut() Rules {
	if !r.Canadian {
		return r
	}
	r.BrokerPreference, r.TickLimit, r.DarkSizeRule = true, true, true
	if r.TickTable == (TickTable{}) {
		r.TickTable = canadianTicks
	}
	if r.LotTable == (LotTable{}) {
		r.LotTable = canadianLots
	}
	return r
}

func (r Rules) grid() Grid {
	if r.Tick != 0 {
		return Ticks(r.Tick).Grid()
	}
	return r.spelledOut().TickTable.Grid()
}

// switches is the rules that matching reads, spelled out.
type switches struct{ brokerPreference, tickLimit, darkSizeRule bool }

const (
	maxTick          = 100 * Dollar
	maxParticipation = 40
)

// Fault returns the reason why the rules cannot be used, or zero if they can.
func (r Rules) Fault() Reason {
	r = r.spelledOut()
	needsPrevClose := r.TickLimit || r.LotTable[1] != LotRow{}
	switch {
	case !r.PrevClose.Valid() && (needsPrevClose || r.PrevClose != NoPrice):
		return BadPrevClose
	case r.MarketMaker > MaxBroker:
		return BadBroker
	case min(int32(r.Tick), int32(r.Lot), int32(r.Guarantee), r.Participation) < 0,
		r.Tick > maxTick, max(r.Lot, r.Guarantee) > MaxQty, r.Participation > maxParticipation,
		r.TickTable.Validate() != nil, r.LotTable.Validate() != nil:
		return BadListing
	}
	return 0
}

// LotTable gives the board lot for each range of the previous close. The first row starts at a price of zero, each
// later row starts higher, and the unused rows at the end are empty.
type LotTable [8]LotRow

// LotRow gives the board lot that applies from the price From up to the From of the next row.
type LotRow struct {
	From Price
	Lot  Qty
}

// Rows returns the rows that are in use.
func (t *LotTable) Rows() []LotRow { return usedRows(t[:]) }

// usedRows cuts the empty rows off the end of a table.
func usedRows[Row comparable](rows []Row) []Row {
	var empty Row
	for len(rows) > 0 && rows[len(rows)-1] == empty {
		rows = rows[:len(rows)-1]
	}
	return rows
}

func (t *LotTable) at(prevClose Price) Qty {
	for _, row := range slices.Backward(t.Rows()) {
		if prevClose >= row.From {
			return row.Lot
		}
	}
	return max(t[0].Lot, 1)
}

// BoardLot returns the Canadian board lot that goes with a previous close (rule N3).
func BoardLot(prevClose Price) Qty { return canadianLots.at(prevClose) }
