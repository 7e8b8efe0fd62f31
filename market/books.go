package market

import (
	"unsafe"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/hosted"
)

// hostedStore is the methods that a book.Store has for a market alone. Package book documents them on its own type
// of this name.
type hostedStore interface {
	Apply(r *request, out []Event) []Event
	ApplyBatch(batch []request, out []Event, ends []uint32) []Event
	Cancel(id book.OrderID, why book.Reason, out []Event) []Event
	CancelReason(asked book.Reason) book.Reason
	Amend(id book.OrderID, price book.Price, total book.Qty, stop book.Price, out []Event) []Event
	Prefetch(ids []book.OrderID)
	Now() Time
	Seq() uint64
	SetRules1(on bool)
	Pace(rest func())
}

// hostedBook is the same for a book.Book.
type hostedBook interface {
	Enter(id book.OrderID, o *book.Order, out []Event) []Event
	EnterWith(id book.OrderID, o *book.Order, instructions book.Instructions, out []Event) []Event
	Control(c controls)
	EnterPegged(id book.OrderID, o *book.Order, out []Event) []Event

	// The phases of a day.
	Collect()
	Open(price book.Price, out []Event) []Event
	EndCall(price book.Price, out []Event) []Event
	Shut()
	OpenAtClosingPrice(price book.Price)
	RestoreLimits(out []Event) []Event
	CancelOnClose(why book.Reason, out []Event) []Event
	NewDay(prevClose book.Price, out []Event) []Event
	Republish(out []Event) []Event

	// The operator's corrections.
	Relist(r book.Rules, out []Event) []Event
	CancelAll(why book.Reason, out []Event) []Event
	Remove()
	TakeBackSale(p book.Price, qty book.Qty) bool
	TakeBackFill(id book.OrderID, side book.Side, qty book.Qty)
	SetLastSale(p book.Price)

	// Calls.
	AppendLevels(dst []book.Level, q book.Queue, side book.Side, enough book.Volume) []book.Level
	AppendParts(dst []book.Part, q book.Queue, side book.Side, price book.Price) []book.Part
	Describe(h book.Handle) book.RestingOrder
	StaysOutOfClose(id book.OrderID) bool
	PublicOnClose(f book.Fill) bool
	PrefetchOnClose()
	Call(kind book.TradeKind, price book.Price, fills []book.Fill, out []Event) ([]Event, book.Volume)
}

// store and symbolBook have both the hosted and the public methods. The public ones are embedded one level deeper,
// so that a hosted method is chosen over a deprecated one of the same name.
type (
	store struct {
		hostedStore
		publicStore
	}
	symbolBook struct {
		hostedBook
		publicBook
	}
	publicStore struct{ *book.Store }
	publicBook  struct{ *book.Book }
)

func init() {
	hosted.Pace = func(market any, rest func()) { market.(*Market).store.Pace(rest) }
}

func (m *Market) hostStore(s *book.Store) {
	m.store = store{hosted.Store(s, (*host)(m)).(hostedStore), publicStore{s}}
}

func hostBook(b *book.Book) symbolBook { return symbolBook{hosted.Book(b).(hostedBook), publicBook{b}} }

// request is a Command as its store reads it.
type request = hosted.Request[Time, book.OrderID, book.Order, book.Symbol, book.Reason]

// The two have one layout, and the same numbers for their kinds. Each line is zero, or fails to compile.
const (
	_ = -(unsafe.Sizeof(Command{}) ^ unsafe.Sizeof(request{}))
	_ = -(unsafe.Offsetof(Command{}.ID) ^ unsafe.Offsetof(request{}.ID))
	_ = -(unsafe.Offsetof(Command{}.Order) ^ unsafe.Offsetof(request{}.Order))
	_ = -(unsafe.Offsetof(Command{}.Symbol) ^ unsafe.Offsetof(request{}.Symbol))
	_ = -(unsafe.Offsetof(Command{}.Kind) ^ unsafe.Offsetof(request{}.Kind))
	_ = -(Enter ^ CommandKind(hosted.Enter))
	_ = -(Cancel ^ CommandKind(hosted.Cancel))
	_ = -(Amend ^ CommandKind(hosted.Amend))
)

// lend returns p as a pointer to another type, for a callee that keeps no reference to it. The compiler assumes that
// a method of an interface keeps its arguments, and would move a caller's commands from its stack to the heap.
// It cannot follow a pointer through an integer.
func lend[To, From any](p *From) *To {
	address := uintptr(unsafe.Pointer(p))
	return *(**To)(unsafe.Pointer(&address))
}
