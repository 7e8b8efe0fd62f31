package market

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/lastcall/lastcall/book"
)

// Percent is a percentage in hundredths: 3% is 300.
type Percent int32

const wholePercent Percent = 100_00

// Venue is the table of parameters that tells one market model from another (rule V).
// Its times are those of a full day; an early close moves them (rule S3).
type Venue struct {
	// Plain is a price/time book that is always open. It makes every other field void.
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

// VenueNamed returns the venue cse, tsx, tsxv, tsx-2019 or plain.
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

// Validate reports the first parameter that is out of range.
func (v Venue) Validate() error {
	switch {
	case v.Plain:
		return nil
	case (v.ImbalanceStart%millisecond | v.ImbalanceEvery%millisecond | v.FreezeFrom%millisecond | v.FreezeTo%millisecond) != 0:
		return errors.New("the venue's times must be whole milliseconds")
	case v.ImbalanceStart <= Opening || v.ImbalanceStart >= FullDayClose:
		return errors.New("the imbalance period must start after 09:30 and before 16:00")
	case v.ImbalanceEvery != 0 && (v.ImbalanceEvery < book.Second || v.ImbalanceEvery > book.Hour):
		return errors.New("imbalance messages must be from one second to one hour apart")
	case v.TriggerTicks < 0 || v.TriggerTicks > 1000:
		return errors.New("the trigger must be from 0 to 1000 ticks")
	case min(v.Trigger, v.PennyTrigger, v.Bound, v.PennyBound) < 0,
		max(v.Trigger, v.PennyTrigger, v.Bound, v.PennyBound) > wholePercent:
		return errors.New("the trigger and the bound must be from 0 to 100 percent")
	case v.FreezeFrom == 0 && v.FreezeTo == 0:
		return nil
	case v.FreezeFrom < v.ImbalanceStart || v.FreezeTo <= v.FreezeFrom || v.FreezeTo > FullDayClose:
		return errors.New("the freeze must start within a span inside the imbalance period")
	}
	return nil
}

// Plan returns a day of this venue, with the freeze instant drawn from the seed and the date (rule S4).
// A live market must keep its seed secret. A close of zero is a full day.
func (v Venue) Plan(date book.Date, close Time, seed uint64) Day {
	if close == 0 {
		close = FullDayClose
	}
	day := Day{Date: date, Close: close}
	if !v.Plain && v.FreezeTo > v.FreezeFrom {
		draw := rand.NewPCG(seed, uint64(date)).Uint64() % uint64(v.FreezeTo-v.FreezeFrom)
		day.Freeze = v.FreezeFrom + Time(draw) - (FullDayClose - close)
	}
	return day
}

// Day is one day's own part of the schedule.
type Day struct {
	Date   book.Date // zero if it is not known
	Close  Time      // when continuous trading ends
	Freeze Time      // when the freeze starts; zero for none
}

// ValidateDay reports why a day does not fit the venue's schedule.
func (v Venue) ValidateDay(d Day) error {
	imbalanceStart := v.ImbalanceStart - (FullDayClose - d.Close)
	switch {
	case d.Date != 0 && !d.Date.Valid():
		return fmt.Errorf("%s is not a date", d.Date)
	case v.Plain:
		return nil
	case d.Close > FullDayClose || d.Close <= Opening || imbalanceStart <= Opening:
		return errors.New("the close must be no later than 16:00, and leave the imbalance period after 09:30")
	case d.Freeze != 0 && (d.Freeze < imbalanceStart || d.Freeze >= d.Close):
		return errors.New("the freeze must start inside the imbalance period")
	}
	return nil
}

// The fixed points of the schedule (rule S1).
const (
	StartOfDay   = 7 * book.Hour
	Opening      = 9*book.Hour + 30*book.Minute
	FullDayClose = 16 * book.Hour
	EndOfDay     = 20 * book.Hour
)

// The parts of the schedule that move with the close, as distances from it.
const (
	vwapWindow        = 20 * book.Minute
	extensionEnds     = 10 * book.Minute
	closingPriceOpens = 15 * book.Minute
	closingPriceEnds  = book.Hour
)
