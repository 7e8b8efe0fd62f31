package market

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/lastcall/lastcall/book"
)

// Percent is a percentage in hundredths: 3% is 300.
type Percent int32

const wholePercent Percent = 100_00

// Venue holds the parameters in which one venue differs from another (rule V). Its own fields describe the Canadian
// Market-on-Close facility, and its Model describes everything else. Its times are those of a full day, and an early
// close moves them (rule S3).
type Venue struct {
	// Plain is a price/time book that is always open. If it is set, every other field except Model is ignored.
	Plain bool

	ImbalanceStart Time
	// ImbalanceEvery is the time between imbalance messages. Zero selects the older model of rule C10:
	// one short message, and only offsetting LOC orders after it.
	ImbalanceEvery Time
	// The freeze starts at a random instant from FreezeFrom up to FreezeTo. Both are zero where there is none.
	FreezeFrom, FreezeTo Time

	// TriggerOnLastSale centres the extension trigger on the last sale and the VWAP, not the reference and the VWAP.
	TriggerOnLastSale bool
	// Trigger is the range outside which the close is extended, and Bound the furthest it may then move.
	// The penny values hold when the reference is under $1.
	Trigger, PennyTrigger Percent
	TriggerTicks          int32
	Bound, PennyBound     Percent

	PriceBeforeBroker bool // allocate by rule A3, not A2
	PassivePegs       bool // rule A4
	CancelInExtension bool // a LOC entered in the extension can be cancelled
	OffsetOrders      bool // closing offset orders are taken (rule C10)
	NeedsMarketMaker  bool // a symbol without one is not eligible (rule C1)

	// Model is left empty in a Canadian or a plain venue; see FullModel. The journal stores these fields in this order,
	// and Model may grow, so it stays last.
	Model Model
}

// CSE returns the Canadian Securities Exchange's model.
func CSE() Venue {
	return Venue{
		ImbalanceStart: FullDayClose - 10*book.Minute, ImbalanceEvery: 10 * book.Second,
		FreezeFrom: FullDayClose - 4*book.Minute, FreezeTo: FullDayClose - 3*book.Minute,
		Trigger: 3_00, PennyTrigger: 5_00, TriggerTicks: 5, Bound: 10_00, PennyBound: 15_00,
		NeedsMarketMaker: true,
	}
}

// TSX returns the Toronto Stock Exchange's model since 2021.
func TSX() Venue {
	v := CSE()
	v.TriggerOnLastSale, v.PennyTrigger, v.PennyBound = true, v.Trigger, v.Bound
	v.PriceBeforeBroker, v.PassivePegs, v.CancelInExtension, v.NeedsMarketMaker = true, true, true, false
	return v
}

// TSXV returns the TSX Venture Exchange's model.
func TSXV() Venue {
	v := TSX()
	v.Trigger, v.PennyTrigger, v.Bound, v.PennyBound, v.CancelInExtension = 5_00, 5_00, 15_00, 15_00, false
	return v
}

// TSX2019 returns the Toronto Stock Exchange's older model.
func TSX2019() Venue {
	v := TSX()
	v.ImbalanceStart, v.ImbalanceEvery, v.FreezeFrom, v.FreezeTo = FullDayClose-20*book.Minute, 0, 0, 0
	v.PassivePegs, v.OffsetOrders = false, true
	return v
}

// Plain returns the price/time book that is always open.
func Plain() Venue { return Venue{Plain: true} }

// VenueNamed returns the venue called cse, tsx, tsxv, tsx-2019 or plain. These are the venues that need no Model.
func VenueNamed(name string) (Venue, error) {
	switch name {
	case "cse":
		return CSE(), nil
	case "tsx":
		return TSX(), nil
	case "tsxv":
		return TSXV(), nil
	case "tsx-2019":
		return TSX2019(), nil
	case "plain":
		return Plain(), nil
	}
	return Venue{}, fmt.Errorf("unknown venue %q: choose cse, tsx, tsxv, tsx-2019 or plain", name)
}

// Plan returns a day of this venue, with the freeze instant and the Seed of its calls drawn from the seed and the
// date (rules S4 and V1). A live market must keep its seed secret. A close of zero is a full day.
func (v Venue) Plan(date book.Date, close Time, seed uint64) Day {
	model, draws := v.model(), rand.NewPCG(seed, uint64(date))
	day := Day{Date: date, Close: cmp.Or(close, model.fullDayClose())}
	if !v.Plain && v.FreezeTo > v.FreezeFrom {
		draw := draws.Uint64() % uint64(v.FreezeTo-v.FreezeFrom)
		day.Freeze = v.FreezeFrom + Time(draw) - (model.fullDayClose() - day.Close)
	}
	if model.needsSeed() {
		day.Seed = draws.Uint64()
	}
	return day
}

// Day holds the parts of the schedule that differ from one day to the next.
type Day struct {
	Date   book.Date // zero if it is not known
	Close  Time      // when the closing session ends, before any random end
	Freeze Time      // when the freeze starts; zero for none
	Seed   uint64    // decides the random end of each call; keep it as secret as Freeze
}

// The fixed points of the Canadian schedule (rule S1).
const (
	StartOfDay   = 7 * book.Hour
	Opening      = 9*book.Hour + 30*book.Minute
	FullDayClose = 16 * book.Hour
	EndOfDay     = 20 * book.Hour
)
