package itch

import (
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// SystemEvent is a step of the whole day.
type SystemEvent struct {
	Header
	Event byte // in order: 'O' first message, 'S' orders taken, 'Q' open, 'M' close, 'E' no more orders, 'C' last message
}

// Type returns 'S'.
func (*SystemEvent) Type() byte { return 'S' }

func (m *SystemEvent) layout(f *fields) { f.char("event", &m.Event) }

// Directory announces a symbol and its locate.
type Directory struct {
	Header
	Symbol             market.Name
	Category           byte
	FinancialStatus    byte
	RoundLot           book.Qty
	RoundLotsOnly      byte
	IssueClass         byte
	IssueSubType       [2]byte
	Authenticity       byte
	ShortSaleThreshold byte
	IPO                byte
	LULDTier           byte
	ETP                byte
	ETPLeverage        uint32
	Inverse            byte
}

// Type returns 'R'.
func (*Directory) Type() byte { return 'R' }

func (m *Directory) layout(f *fields) {
	f.symbol(&m.Symbol)
	f.char("category", &m.Category)
	f.char("financial_status", &m.FinancialStatus)
	f.shares("round_lot", &m.RoundLot)
	f.char("round_lots_only", &m.RoundLotsOnly)
	f.char("issue_class", &m.IssueClass)
	f.text("issue_sub_type", m.IssueSubType[:])
	f.char("authenticity", &m.Authenticity)
	f.char("short_sale_threshold", &m.ShortSaleThreshold)
	f.char("ipo", &m.IPO)
	f.char("luld_tier", &m.LULDTier)
	f.char("etp", &m.ETP)
	f.u32("etp_leverage", &m.ETPLeverage)
	f.char("inverse", &m.Inverse)
}

// TradingAction halts a symbol or lets it trade.
type TradingAction struct {
	Header
	Symbol   market.Name
	State    byte // 'T' trading, 'H' halted, 'P' paused, 'Q' quotes only
	Reserved byte
	Reason   [4]byte
}

// Type returns 'H'.
func (*TradingAction) Type() byte { return 'H' }

func (m *TradingAction) layout(f *fields) {
	f.symbol(&m.Symbol)
	f.char("state", &m.State)
	f.char("reserved", &m.Reserved)
	f.text("reason", m.Reason[:])
}

// RegSHO gives the state of a symbol's short-sale price test.
type RegSHO struct {
	Header
	Symbol market.Name
	Action byte
}

// Type returns 'Y'.
func (*RegSHO) Type() byte { return 'Y' }

func (m *RegSHO) layout(f *fields) {
	f.symbol(&m.Symbol)
	f.char("action", &m.Action)
}

// ParticipantPosition gives a market maker's standing in a symbol.
type ParticipantPosition struct {
	Header
	MPID    [4]byte
	Symbol  market.Name
	Primary byte
	Mode    byte
	State   byte
}

// Type returns 'L'.
func (*ParticipantPosition) Type() byte { return 'L' }

func (m *ParticipantPosition) layout(f *fields) {
	f.text("mpid", m.MPID[:])
	f.symbol(&m.Symbol)
	f.char("primary", &m.Primary)
	f.char("mode", &m.Mode)
	f.char("state", &m.State)
}

// BreakerLevels gives the day's market-wide circuit-breaker levels, each with eight implied decimals.
type BreakerLevels struct {
	Header
	Level1 uint64
	Level2 uint64
	Level3 uint64
}

// Type returns 'V'.
func (*BreakerLevels) Type() byte { return 'V' }

func (m *BreakerLevels) layout(f *fields) {
	f.u64("level_1", &m.Level1)
	f.u64("level_2", &m.Level2)
	f.u64("level_3", &m.Level3)
}

// BreakerBreach says that a market-wide circuit breaker has tripped.
type BreakerBreach struct {
	Header
	Level byte
}

// Type returns 'W'.
func (*BreakerBreach) Type() byte { return 'W' }

func (m *BreakerBreach) layout(f *fields) { f.char("level", &m.Level) }

// IPOQuoting says when a new issue is expected to be released.
type IPOQuoting struct {
	Header
	Symbol    market.Name
	Release   uint32 // seconds since midnight
	Qualifier byte
	Price     book.Price
}

// Type returns 'K'.
func (*IPOQuoting) Type() byte { return 'K' }

func (m *IPOQuoting) layout(f *fields) {
	f.symbol(&m.Symbol)
	f.u32("release", &m.Release)
	f.char("qualifier", &m.Qualifier)
	f.price("price", &m.Price)
}

// AuctionCollar gives the bounds within which a paused symbol may reopen.
type AuctionCollar struct {
	Header
	Symbol     market.Name
	Reference  book.Price
	Upper      book.Price
	Lower      book.Price
	Extensions uint32
}

// Type returns 'J'.
func (*AuctionCollar) Type() byte { return 'J' }

func (m *AuctionCollar) layout(f *fields) {
	f.symbol(&m.Symbol)
	f.price("reference", &m.Reference)
	f.price("upper", &m.Upper)
	f.price("lower", &m.Lower)
	f.u32("extensions", &m.Extensions)
}

// OperationalHalt halts a symbol on one market only, or lifts that halt.
type OperationalHalt struct {
	Header
	Symbol market.Name
	Market byte
	Action byte
}

// Type returns 'h'.
func (*OperationalHalt) Type() byte { return 'h' }

func (m *OperationalHalt) layout(f *fields) {
	f.symbol(&m.Symbol)
	f.char("market", &m.Market)
	f.char("action", &m.Action)
}

// RetailInterest says on which sides there is retail price improvement.
type RetailInterest struct {
	Header
	Symbol   market.Name
	Interest byte
}

// Type returns 'N'.
func (*RetailInterest) Type() byte { return 'N' }

func (m *RetailInterest) layout(f *fields) {
	f.symbol(&m.Symbol)
	f.char("interest", &m.Interest)
}

// DirectListing is the price discovery of a direct listing with a capital raise.
type DirectListing struct {
	Header
	Symbol      market.Name
	MayOpen     byte
	Lowest      book.Price
	Highest     book.Price
	Near        book.Price
	NearTime    uint64
	LowerCollar book.Price
	UpperCollar book.Price
}

// Type returns 'O'.
func (*DirectListing) Type() byte { return 'O' }

func (m *DirectListing) layout(f *fields) {
	f.symbol(&m.Symbol)
	f.char("may_open", &m.MayOpen)
	f.price("lowest", &m.Lowest)
	f.price("highest", &m.Highest)
	f.price("near", &m.Near)
	f.u64("near_time", &m.NearTime)
	f.price("lower_collar", &m.LowerCollar)
	f.price("upper_collar", &m.UpperCollar)
}
