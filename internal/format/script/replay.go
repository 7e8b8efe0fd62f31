package script

import (
	"fmt"
	"io"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/tradelog"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// Messages is a file of market data, such as an *itch.Reader.
type Messages interface {
	Next() (itch.Message, error)
}

// Replay turns market data back into commands that make the same book and the same trades on the plain venue, and on
// any other as many of them as its rules allow. Its memory holds only the file's live orders, so a whole day streams.
type Replay struct {
	// Messages counts those read, and Skipped those about orders or trades that the file has not shown.
	Messages, Skipped int64
	// Unfit counts the orders and trades whose symbol, price or size the engine cannot hold.
	Unfit int64
	// Hidden and HiddenVolume count Nasdaq's trades of hidden orders, which are not replayed.
	Hidden       int64
	HiddenVolume book.Volume
	// PartialBreaks counts the breaks that leave some of a call standing.
	PartialBreaks int64
	// IsNasdaqs says that the file has Nasdaq's directory.
	IsNasdaqs bool

	neverEntered, withdrawn, refusedTrades, redatedDays int64 // see Notes

	file    Messages
	gapped  gapped // the file, if it can tell of gaps
	venue   market.Venue
	names   Names
	symbols map[market.Name]*replayedSymbol
	listed  []*replayedSymbol
	orders  map[uint64]*replayedOrder
	spare   spares
	trades  tradelog.Log
	ids     uint64 // how many have been made up

	// What the plain venue makes of a command is known, down to its match numbers. What another venue makes of it is
	// learnt from a twin of the caller's market, which gets each command first.
	matches uint64
	twin    *market.Market
	events  []market.Event // of the twin's last command

	// A day starts with its first command, because its date comes after its first message.
	dayStarted       bool
	date, dateBefore book.Date
	now              book.Time

	queue []replayedCommand
	taken int
	end   error
}

type replayedCommand struct {
	entry
	hit    book.OrderID
	isHit  bool
	inCall book.Qty
}

// NewReplay returns the replay of a file, for a market of a venue that has room for so many orders.
func NewReplay(file Messages, venue market.Venue, maxOrders int) *Replay {
	r := &Replay{file: file, venue: venue, symbols: map[market.Name]*replayedSymbol{}, orders: map[uint64]*replayedOrder{}}
	r.gapped, _ = file.(gapped)
	r.names.ofReplay = true
	if venue != market.Plain() {
		r.twin, r.end = market.New(market.Config{MaxOrders: maxOrders})
	}
	r.enqueue(venueEntry(0, venue))
	return r
}

// Names returns the file's symbols and the ids of its executions.
func (r *Replay) Names() *Names { return &r.names }

// Hit returns the order that the exchange executed, if the last command stands for an execution.
func (r *Replay) Hit() (book.OrderID, bool) {
	if r.taken == 0 {
		return 0, false
	}
	return r.queue[r.taken-1].hit, r.queue[r.taken-1].isHit
}

// FilledInCall returns the shares that the last command takes off its order because they traded in a call.
func (r *Replay) FilledInCall() book.Qty {
	if r.taken == 0 {
		return 0
	}
	return r.queue[r.taken-1].inCall
}

// Next returns the next command, or io.EOF after the last.
func (r *Replay) Next() (market.Command, error) {
	for r.taken == len(r.queue) {
		r.queue, r.taken = r.queue[:0], 0
		if r.end != nil {
			return market.Command{}, r.end
		}
		var m itch.Message
		m, r.end = r.file.Next()
		switch r.end {
		case nil:
			r.Messages++
			r.now = max(r.now, m.Head().Time) // A market's clock never goes back.
			r.translate(m)
		case io.EOF:
			r.send(market.Command{Kind: market.FinishDay})
			r.forgetDay()
		}
	}
	r.taken++
	return r.queue[r.taken-1].command, nil
}

// Appendage returns that of the command that Next last returned, or nil.
func (r *Replay) Appendage() *market.Appendage {
	if r.taken == 0 {
		return nil
	}
	return r.queue[r.taken-1].appendage
}

// Notes returns what a user should be told of the ways in which the replay so far differs from its file.
func (r *Replay) Notes() (notes []string) {
	note := func(count int64, noun, format string) {
		if count > 0 {
			notes = append(notes, fmt.Sprintf(format, value.Counted(count, noun)))
		}
	}
	note(r.Unfit, "message", "left out %s with a symbol, a price or a size that the engine cannot hold")
	note(r.neverEntered, "order", "left out %s that never stopped crossing the book; "+
		"a book is crossed before a call, in a halt, or when the file lacks the message that removed an order")
	note(r.withdrawn, "order", "cancelled %s from before a gap that later messages showed to have gone")
	note(r.refusedTrades, "trade", "the venue's rules refused %s of the file; leave out --venue to replay every one")
	note(r.redatedDays, "day", "gave the next date to %s that had none, or none later than the day before")
	return notes
}

// translate passes over the messages that only inform: they change neither the book nor the tape.
func (r *Replay) translate(message itch.Message) {
	switch m := message.(type) {
	case *itch.SystemEvent:
		if m.Event == 'O' {
			r.forgetDay()
			r.now = m.Time
		}
	case *itch.Day:
		if !r.dayStarted && m.Date.Valid() {
			r.date = m.Date
		}
	case *itch.Directory:
		s := r.symbol(m.Symbol)
		s.isNasdaqs = m.Category != ' '
		r.IsNasdaqs = r.IsNasdaqs || s.isNasdaqs
	case *itch.PreviousClose:
		if m.Price.Valid() {
			r.symbol(m.Symbol).prevClose = m.Price
		}
	case *itch.TradingAction:
		s := r.symbol(m.Symbol)
		s.regulatoryHalt = m.State != 'T'
		r.followHalts(s)
	case *itch.OperationalHalt:
		if m.Market == 'Q' { // The other markets are BX and PSX.
			s := r.symbol(m.Symbol)
			s.operationalHalt = m.Action == 'H'
			r.followHalts(s)
		}
	case *itch.SymbolState:
		tradesAtOnce := m.State == market.StateContinuous || m.State == market.StateImbalance || m.State == market.StateFreeze
		r.symbol(m.Symbol).awaitsCall = !tradesAtOnce
	case *itch.AddOrder:
		r.add(replayedOrder{ref: m.Ref, symbol: r.symbol(m.Symbol), side: m.Side, price: m.Price, open: m.Shares})
	case *itch.Executed:
		if o := r.order(m.Ref); o != nil {
			r.execute(o, tradelog.Trade{Match: m.Match, Price: o.price, Shares: book.Volume(m.Shares)})
		}
	case *itch.ExecutedAt:
		if o := r.order(m.Ref); o != nil && m.Printable == 'Y' {
			r.execute(o, tradelog.Trade{Match: m.Match, Price: m.Price, Shares: book.Volume(m.Shares)})
		} else if o != nil {
			r.fillInCall(o, m.Shares)
		}
	case *itch.Cancel:
		if o := r.order(m.Ref); o != nil {
			r.reduce(o, m.Shares, cancelledInFile)
		}
	case *itch.Delete:
		if o := r.order(m.Ref); o != nil {
			r.reduce(o, o.open, cancelledInFile)
		}
	case *itch.Replace:
		if o := r.order(m.Ref); o != nil {
			r.reduce(o, o.open, cancelledInFile)
			r.add(replayedOrder{ref: m.NewRef, symbol: o.symbol, side: o.side, price: m.Price, open: m.Shares})
		}
	case *itch.Trade:
		r.tradeHidden(m)
	case *itch.CrossTrade:
		r.call(m)
	case *itch.BrokenTrade:
		r.sendBreaks(r.trades.Break(m.Match))
	case *itch.BreakDetail:
		if m.Match == 0 { // Any other follows a BrokenTrade.
			r.sendBreaks(r.trades.BreakInCall(r.symbol(m.Symbol).number, m.Price, m.Shares))
		}
	}
}

// forgetDay goes back to an empty book, as the file does. The engine's orders expire when its next day starts, but
// its halts carry over.
func (r *Replay) forgetDay() {
	for _, s := range r.symbols {
		*s = replayedSymbol{name: s.name, number: s.number, halted: s.halted}
	}
	for _, o := range r.orders {
		if o.isHeld() {
			r.neverEntered++
		}
	}
	clear(r.orders)
	r.trades.Clear()
	r.dayStarted, r.date = false, 0
}

func (r *Replay) startDay() {
	if r.dayStarted {
		return
	}
	// A market's dates must rise, and those of files that were joined need not.
	if r.dateBefore != 0 && r.date <= r.dateBefore {
		r.date = book.DateOf(r.dateBefore.Midnight(time.UTC).AddDate(0, 0, 1))
		r.redatedDays++
	}
	r.dayStarted, r.dateBefore = true, r.date
	r.enqueue(entry{command: market.StartDay(r.venue.Plan(r.date, 0, 0))})
}

func (r *Replay) symbol(name market.Name) *replayedSymbol {
	s := r.symbols[name]
	if s != nil {
		return s
	}
	// Some writers pad a name with zero bytes.
	if spaced := market.NameOf(name.String()); spaced.Valid() && spaced != name {
		return r.symbol(spaced)
	}
	s = &replayedSymbol{name: name}
	r.symbols[name] = s
	return s
}

// admit reports whether the engine can hold an order or a trade. It lists a symbol with its first, since a file need
// not start with the directory. Where a venue needs a previous close that the file lacks, that price stands in.
func (r *Replay) admit(s *replayedSymbol, price book.Price, shares book.Qty) bool {
	if !price.Valid() || !shares.Valid() || s.number == 0 && (!s.name.Valid() || len(r.listed) == maxSymbols) {
		r.Unfit++
		return false
	}
	if s.number == 0 {
		r.listed = append(r.listed, s)
		s.number = book.Symbol(len(r.listed))
		r.names.SetSymbol(s.number, s.name.String())
		listing := market.Listing{Name: s.name, PrevClose: s.prevClose}
		if listing.PrevClose == book.NoPrice && !r.venue.Plain {
			listing.PrevClose = price
		}
		r.send(market.ListSymbol(0, s.number, listing))
	}
	return true
}

func (r *Replay) followHalts(s *replayedSymbol) {
	r.setHalted(s, s.regulatoryHalt || s.operationalHalt)
}

func (r *Replay) setHalted(s *replayedSymbol, halted bool) {
	if s.number == 0 || s.halted == halted {
		return
	}
	s.halted = halted
	if halted {
		r.send(market.Command{Kind: market.Halt, Symbol: s.number})
		return
	}
	r.send(market.Command{Kind: market.Resume, Symbol: s.number})
	r.matches++ // Trading resumes with a call, which takes a number even though nothing crosses.
}

func (r *Replay) send(c market.Command) { r.sendWith(c, nil) }

func (r *Replay) sendWith(c market.Command, a *market.Appendage) {
	r.startDay()
	c.Time = r.now
	r.enqueue(entry{command: c, appendage: a})
}

func (r *Replay) enqueue(e entry) {
	r.queue = append(r.queue, replayedCommand{entry: e})
	if r.twin != nil {
		last := &r.queue[len(r.queue)-1]
		r.events = r.twin.ApplyWith(&last.command, last.appendage, r.events[:0])
	}
}

// refused reports whether the venue rejects the last command. A rejection is the last of a command's events.
func (r *Replay) refused() bool {
	return len(r.events) > 0 && r.events[len(r.events)-1].Kind == book.Rejected
}
