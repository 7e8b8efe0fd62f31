package book

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc64"
	"slices"
)

// A snapshot of a store is a header, a record for each book and a record for each order, all little-endian.
// It holds no link, slot or hash: queues are always in time order, so restoring rebuilds them from the orders' times.
// Records come in the order of the arena, which makes writing one a single sweep of memory.
//
// Version 2 has a storedSwitches after each book's record. It is written only where a book needs that, so that the
// programs that know only version 1 can read all others.
const latestSnapshot = 2

type storedHeader struct {
	Version                       uint32
	Today                         Date
	Now                           Time
	Seq, Ref, Match, PrivateMatch uint64
	Books, Orders                 uint32
}

type storedBook struct {
	Symbol             Symbol
	Phase              phase
	Canadian           bool
	PrevClose, Tick    Price
	Lot, Guarantee     Qty
	Participation      int32
	MarketMaker        Broker
	Away               Quote
	Last, ClosingPrice Price
	Turnover           Turnover
}

// storedSwitches is the rules that version 1 has no room for.
type storedSwitches struct {
	BrokerPreference, TickLimit, DarkSizeRule bool
	TickTable                                 TickTable
	LotTable                                  LotTable
}

func switchesOf(r *Rules) storedSwitches {
	return storedSwitches{r.BrokerPreference, r.TickLimit, r.DarkSizeRule, r.TickTable, r.LotTable}
}

// The bits of the last byte of an order's attributes. Instructions follow it after their length, in one byte.
const (
	storedMoved = 1 << iota
	storedInstructions
)

// An order's record is this long, and then its attributes follow if it has any.
const (
	storedOrderSize      = 48
	storedAttributesSize = 38
)

// AppendSnapshot appends the state of the store and its books.
func (s *Store) AppendSnapshot(dst []byte) []byte {
	dst = s.appendBooks(dst)
	dst = slices.Grow(dst, (len(s.orders)-int(s.room))*storedOrderSize)
	for i := range s.fresh {
		s.pace.visit()
		dst = s.appendOrder(dst, i)
	}
	return dst
}

// Digest returns a checksum of what a snapshot holds. It does not depend on where in memory the orders are, so it is
// the same for all stores that were given the same commands, whether or not they were restored from a snapshot along
// the way.
func (s *Store) Digest() uint64 {
	table := crc64.MakeTable(crc64.ECMA)
	record := s.appendBooks(nil)
	sum := crc64.Checksum(record, table)
	for i := range s.fresh {
		s.pace.visit()
		record = s.appendOrder(record[:0], i)
		if len(record) > 0 {
			// A CRC is linear, so it is squared to keep two changes from cancelling in the sum.
			crc := crc64.Checksum(record, table)
			sum += crc * (crc>>32 | 1)
		}
	}
	return sum
}

func (s *Store) appendBooks(dst []byte) []byte {
	header := storedHeader{1, s.today, s.now, s.seq, s.ref, s.match, s.privateMatch, uint32(s.Books()), 0}
	books := slices.DeleteFunc(slices.Clone(s.books), func(b *Book) bool { return b == nil })
	for _, b := range books {
		header.Orders += uint32(b.count)
		if switchesOf(&b.rules) != (storedSwitches{}) {
			header.Version = latestSnapshot
		}
	}
	// Append fails only on a type of no fixed size.
	dst, _ = binary.Append(dst, binary.LittleEndian, &header)
	for _, b := range books {
		r := &b.rules
		dst, _ = binary.Append(dst, binary.LittleEndian, &storedBook{
			b.symbol, b.phase, r.Canadian, r.PrevClose, r.Tick, r.Lot, r.Guarantee, r.Participation, r.MarketMaker,
			b.Away(), b.last, b.closingPrice, b.turnover,
		})
		if header.Version > 1 {
			dst, _ = binary.Append(dst, binary.LittleEndian, switchesOf(r))
		}
	}
	return dst
}

// appendOrder appends nothing for a free slot or an odd-lot part.
func (s *Store) appendOrder(dst []byte, i slot) []byte {
	o, a, le := &s.orders[i], s.attrs(i), binary.LittleEndian
	if o.symbol == 0 || o.queue.odd() {
		return dst
	}
	flags, ref := o.flags&allFlags, o.ref
	if *a != noAttributes || o.queue == stops {
		flags |= special
	}
	if o.queue != Lit || o.open == 0 {
		ref = 0
	}
	dst = le.AppendUint64(le.AppendUint64(le.AppendUint64(dst, uint64(o.id)), o.seq), ref)
	dst = le.AppendUint32(le.AppendUint32(dst, uint32(o.price)), uint32(o.open))
	dst = le.AppendUint32(le.AppendUint32(dst, uint32(o.exposed)), uint32(o.filled))
	dst = le.AppendUint16(le.AppendUint16(dst, uint16(o.broker)), uint16(o.symbol))
	dst = append(dst, byte(o.side), byte(o.queue), byte(flags), byte(o.tif))
	if flags&special == 0 {
		return dst
	}
	odd, bits := &s.orders[a.twin], byte(0)
	if a.moved {
		bits |= storedMoved
	}
	if a.instructions != (Instructions{}) {
		bits |= storedInstructions
	}
	dst = le.AppendUint32(le.AppendUint64(append(dst, a.key[:]...), odd.seq), uint32(odd.open))
	dst = le.AppendUint32(le.AppendUint32(le.AppendUint32(dst, uint32(a.size)), uint32(a.limit)), uint32(a.expire))
	dst = append(dst, byte(a.protection), byte(a.selfTrade), byte(a.terms), byte(a.peg), byte(a.seek), bits)
	if bits&storedInstructions != 0 {
		dst, _ = binary.Append(append(dst, byte(binary.Size(a.instructions))), le, a.instructions)
	}
	return dst
}

// restoreInstructions reads an order's instructions, which an earlier program may have stored with fewer fields.
func restoreInstructions(data []byte) (in Instructions, rest []byte, err error) {
	whole := make([]byte, binary.Size(in))
	switch {
	case len(data) == 0 || len(data) <= int(data[0]):
		return in, nil, errCutShort
	case int(data[0]) > len(whole):
		return in, nil, errors.New("it has instructions that this program does not know")
	}
	end := 1 + int(data[0])
	copy(whole, data[1:end])
	_, err = binary.Decode(whole, binary.LittleEndian, &in)
	return in, data[end:], err
}

// RestoreStore makes a store from a snapshot.
func RestoreStore(m Memory, snapshot []byte) (*Store, error) {
	s, err := NewStore(m)
	if err != nil {
		return nil, err
	}
	var header storedHeader
	n, err := binary.Decode(snapshot, binary.LittleEndian, &header)
	if err != nil {
		return nil, errors.New("the snapshot ends in its header")
	}
	if header.Version < 1 || header.Version > latestSnapshot {
		return nil, fmt.Errorf("the books are stored in version %d; this program reads versions 1 to %d", header.Version, latestSnapshot)
	}
	s.today, s.now = header.Today, header.Now
	s.counters = counters{header.Seq, header.Ref, header.Match, header.PrivateMatch}
	rest := snapshot[n:]
	for k := range header.Books {
		if rest, err = s.restoreBook(rest, header.Version); err != nil {
			return nil, fmt.Errorf("book %d of the snapshot: %w", k+1, err)
		}
	}
	for k := range header.Orders {
		if rest, err = s.restoreOrder(rest); err != nil {
			return nil, fmt.Errorf("order %d of %d in the snapshot: %w", k+1, header.Orders, err)
		}
	}
	if len(rest) > 0 {
		return nil, fmt.Errorf("the snapshot has %d bytes after its last order", len(rest))
	}
	s.requeue()
	if s.room < 0 {
		return nil, s.tooSmall()
	}
	if err := s.Check(); err != nil {
		return nil, fmt.Errorf("the snapshot is inconsistent: %w", err)
	}
	return s, nil
}

var (
	errCutShort   = errors.New("it is cut short")
	errImpossible = errors.New("it holds an impossible value")
)

func (s *Store) restoreBook(data []byte, version uint32) ([]byte, error) {
	var r storedBook
	n, err := binary.Decode(data, binary.LittleEndian, &r)
	if err != nil {
		return nil, errCutShort
	}
	var more storedSwitches
	if version > 1 {
		size, err := binary.Decode(data[n:], binary.LittleEndian, &more)
		if err != nil {
			return nil, errCutShort
		}
		n += size
	}
	b, err := s.NewBook(r.Symbol, Rules{
		r.Canadian, r.PrevClose, r.Tick, r.Lot, r.MarketMaker, r.Guarantee, r.Participation,
		more.BrokerPreference, more.TickLimit, more.DarkSizeRule, more.TickTable, more.LotTable,
	})
	if err != nil {
		return nil, err
	}
	if r.Phase > shut || b.CheckAway(r.Away) != 0 || r.Last != NoPrice && !r.Last.Valid() || r.Turnover.Volume < 0 ||
		r.Phase == atClosingPrice && !b.grid.On(r.ClosingPrice) {
		return nil, errImpossible
	}
	b.phase, b.last, b.closingPrice, b.turnover = r.Phase, r.Last, r.ClosingPrice, r.Turnover
	b.setAway(r.Away)
	return data[n:], nil
}

func (s *Store) restoreOrder(data []byte) ([]byte, error) {
	le := binary.LittleEndian
	if len(data) < storedOrderSize || Flags(data[46])&special != 0 && len(data) < storedOrderSize+storedAttributesSize {
		return nil, errCutShort
	}
	o := order{
		id: OrderID(le.Uint64(data)), seq: le.Uint64(data[8:]), ref: le.Uint64(data[16:]),
		price: Price(le.Uint32(data[24:])), open: Qty(le.Uint32(data[28:])),
		exposed: Qty(le.Uint32(data[32:])), filled: Qty(le.Uint32(data[36:])),
		broker: Broker(le.Uint16(data[40:])), symbol: Symbol(le.Uint16(data[42:])),
		side: Side(data[44]), queue: Queue(data[45]), flags: Flags(data[46]) &^ chained, tif: TimeInForce(data[47]),
	}
	data = data[storedOrderSize:]
	var a attributes
	var oddSeq uint64
	var odd Qty
	if o.flags&special != 0 {
		oddSeq, odd = le.Uint64(data[8:]), Qty(le.Uint32(data[16:]))
		a = attributes{
			key: SelfTradeKey(data), size: Qty(le.Uint32(data[20:])), limit: Price(le.Uint32(data[24:])),
			expire: Date(le.Uint32(data[28:])), protection: Protection(data[32]), selfTrade: SelfTrade(data[33]),
			terms: Terms(data[34]), peg: Peg(data[35]), seek: Seek(data[36]), moved: data[37]&storedMoved != 0,
		}
		instructed := data[37]&storedInstructions != 0
		data = data[storedAttributesSize:]
		if instructed {
			var err error
			if a.instructions, data, err = restoreInstructions(data); err != nil {
				return nil, err
			}
		}
	}
	b, link := s.Book(o.symbol), s.find(o.id)
	switch {
	case b == nil, *link != 0, o.side > Sell, o.queue > termsOrders, o.queue.odd(), o.tif > OPG, o.broker > MaxBroker,
		min(o.open, o.exposed, o.filled, odd, a.size) < 0, int64(o.open)+int64(o.filled)+int64(odd) > int64(MaxQty),
		min(o.price, a.limit) < 0, a.peg > PegMarket, a.selfTrade > Suppress,
		o.flags&special == 0 && (o.queue == stops || o.queue == termsOrders):
		return nil, errImpossible
	case s.room < 1 || s.room < 2 && odd > 0:
		return nil, s.tooSmall()
	}
	i := s.take()
	s.orders[i], *link = o, i
	s.growIndex()
	b.count++
	b.mayHoldOPG = b.mayHoldOPG || o.tif == OPG
	if o.flags&special != 0 {
		s.extras[i].attributes = a
	}
	if odd > 0 {
		twin := &s.orders[s.addOddPart(i, odd)]
		twin.seq, twin.exposed = oddSeq, odd
	}
	return data, nil
}

func (s *Store) tooSmall() error {
	return fmt.Errorf("the snapshot needs room for more than %d orders; raise the limit", len(s.orders)-1)
}

// requeue puts every restored part in its queue, oldest first.
func (s *Store) requeue() {
	parts := make([]slot, 0, s.fresh)
	for i := range s.fresh {
		if s.orders[i].open > 0 {
			parts = append(parts, i)
		}
	}
	s.sortByTime(parts)
	s.ordered = nil
	for _, i := range parts {
		s.books[s.orders[i].symbol].enqueue(i)
	}
	for _, b := range s.books {
		if b != nil {
			b.settled = b.nationalRanks()
		}
	}
}
