package itch

import (
	"errors"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// AddOrder displays shares at the back of their queue.
type AddOrder struct {
	Header
	Ref    uint64 // unique for the day
	Side   book.Side
	Shares book.Qty
	Symbol market.Name
	Price  book.Price
	MPID   [4]byte // the broker, padded with spaces; all zeros in an anonymous order
}

// Type returns 'F' for an order with an MPID, and otherwise 'A'.
func (m *AddOrder) Type() byte {
	if m.MPID != [4]byte{} {
		return 'F'
	}
	return 'A'
}

func (m *AddOrder) layout(f *fields) {
	f.u64("ref", &m.Ref)
	f.side(&m.Side)
	f.shares("shares", &m.Shares)
	f.symbol(&m.Symbol)
	f.price("price", &m.Price)
	switch {
	case f.mode == decoding && len(f.buf) > 0:
		f.text("mpid", m.MPID[:])
		if m.Type() != 'F' {
			f.err = errors.New("its MPID is four zero bytes")
		}
	case f.mode == decoding:
		m.MPID = [4]byte{}
	case m.Type() == 'F':
		f.text("mpid", m.MPID[:])
	}
}

// Executed is a trade of displayed shares at their own price. An order with no shares left is gone.
type Executed struct {
	Header
	Ref    uint64
	Shares book.Qty
	Match  uint64
}

// Type returns 'E'.
func (*Executed) Type() byte { return 'E' }

func (m *Executed) layout(f *fields) {
	f.u64("ref", &m.Ref)
	f.shares("shares", &m.Shares)
	f.u64("match", &m.Match)
}

// ExecutedAt is a trade of displayed shares at another price, or in a call.
type ExecutedAt struct {
	Header
	Ref       uint64
	Shares    book.Qty
	Match     uint64
	Printable byte // 'Y', or 'N' if a CrossTrade will count these shares
	Price     book.Price
}

// Type returns 'C'.
func (*ExecutedAt) Type() byte { return 'C' }

func (m *ExecutedAt) layout(f *fields) {
	f.u64("ref", &m.Ref)
	f.shares("shares", &m.Shares)
	f.u64("match", &m.Match)
	f.char("printable", &m.Printable)
	f.price("price", &m.Price)
}

// Cancel takes shares off an order, which keeps its place.
type Cancel struct {
	Header
	Ref    uint64
	Shares book.Qty // those removed
}

// Type returns 'X'.
func (*Cancel) Type() byte { return 'X' }

func (m *Cancel) layout(f *fields) {
	f.u64("ref", &m.Ref)
	f.shares("shares", &m.Shares)
}

// Delete removes an order.
type Delete struct {
	Header
	Ref uint64
}

// Type returns 'D'.
func (*Delete) Type() byte { return 'D' }

func (m *Delete) layout(f *fields) { f.u64("ref", &m.Ref) }

// Replace removes an order and adds one of the same symbol, side and broker at the back of its queue.
type Replace struct {
	Header
	Ref    uint64
	NewRef uint64
	Shares book.Qty
	Price  book.Price
}

// Type returns 'U'.
func (*Replace) Type() byte { return 'U' }

func (m *Replace) layout(f *fields) {
	f.u64("ref", &m.Ref)
	f.u64("new_ref", &m.NewRef)
	f.shares("shares", &m.Shares)
	f.price("price", &m.Price)
}

// Trade is a trade of shares that were not displayed.
type Trade struct {
	Header
	Ref    uint64    // always zero
	Side   book.Side // always Buy
	Shares book.Qty
	Symbol market.Name
	Price  book.Price
	Match  uint64
}

// Type returns 'P'.
func (*Trade) Type() byte { return 'P' }

func (m *Trade) layout(f *fields) {
	f.u64("ref", &m.Ref)
	f.side(&m.Side)
	f.shares("shares", &m.Shares)
	f.symbol(&m.Symbol)
	f.price("price", &m.Price)
	f.u64("match", &m.Match)
}

// CrossTrade is the whole public volume of a call. If nothing traded, Shares and Price are zero.
type CrossTrade struct {
	Header
	Shares    book.Volume
	Symbol    market.Name
	Price     book.Price
	Match     uint64
	CrossType byte // 'O' opening, 'C' closing, 'H' after a halt
}

// Type returns 'Q'.
func (*CrossTrade) Type() byte { return 'Q' }

func (m *CrossTrade) layout(f *fields) {
	f.volume("shares", &m.Shares)
	f.symbol(&m.Symbol)
	f.price("price", &m.Price)
	f.u64("match", &m.Match)
	f.char("cross_type", &m.CrossType)
}

// BrokenTrade takes back an earlier trade.
type BrokenTrade struct {
	Header
	Match uint64
}

// Type returns 'B'.
func (*BrokenTrade) Type() byte { return 'B' }

func (m *BrokenTrade) layout(f *fields) { f.u64("match", &m.Match) }

// NOII is Nasdaq's net order imbalance indicator.
type NOII struct {
	Header
	Paired    book.Volume
	Imbalance book.Volume
	Direction byte // 'B' buy, 'S' sell, 'N' none, 'O' too few orders, 'P' paused
	Symbol    market.Name
	Far       book.Price
	Near      book.Price
	Reference book.Price
	CrossType byte
	Variation byte // of Near from Reference: 'L' under 1%, '1' to '9', 'A' from 10%, 'B' from 20%, 'C' from 30%
}

// Type returns 'I'.
func (*NOII) Type() byte { return 'I' }

func (m *NOII) layout(f *fields) {
	f.volume("paired", &m.Paired)
	f.volume("imbalance", &m.Imbalance)
	f.char("direction", &m.Direction)
	f.symbol(&m.Symbol)
	f.price("far", &m.Far)
	f.price("near", &m.Near)
	f.price("reference", &m.Reference)
	f.char("cross_type", &m.CrossType)
	f.char("variation", &m.Variation)
}
