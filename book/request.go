package book

import (
	"unsafe"
)

// Request is a command for any book of a store, with its time. It is how package market drives a store:
// a market.Command has the same layout, so that a batch is handed over without a copy.
type Request struct {
	Time   Time
	ID     OrderID
	Order  Order
	Symbol Symbol // only an entry needs it
	Kind   RequestKind
	Reason Reason // see CancelReason
}

// RequestKind says what a Request asks for.
type RequestKind uint8

// The kinds of request that a store carries out by itself. Any other is for its Host.
const (
	EnterRequest RequestKind = iota + 1
	CancelRequest
	AmendRequest
)

// CancelReason returns the reason that a cancel gives: Disconnected, ByOperator, or else Requested.
func (r *Request) CancelReason() Reason {
	if r.Reason == Disconnected || r.Reason == ByOperator {
		return r.Reason
	}
	return Requested
}

// Host carries out the requests that need more than a book knows: those about on-close orders or unknown symbols,
// those of other kinds, and all from the time of its next scheduled step on.
type Host interface {
	// Apply carries out one such request, and appends its events to out.
	Apply(r *Request, out []Event) []Event
	// Until returns the time before which the store may act by itself. Only Apply may change it.
	Until() Time
}

// Apply carries out one request, and appends its events to out. A rejection has the request's kind as its Detail.
func (s *Store) Apply(r *Request, host Host, out []Event) []Event {
	s.out, s.hosted, s.until = out, true, host.Until()
	if bucket := s.index.bucket(r.ID); !s.tryOrdinary(r, bucket) {
		s.applyGeneral(r, bucket, host)
	}
	return s.finish()
}

// ApplyBatch carries out requests in order, and appends their events to out. It sets ends[k] to the length of out
// after request k. The events are those that Apply would give, but memory is fetched ahead of its use.
func (s *Store) ApplyBatch(batch []Request, host Host, out []Event, ends []uint32) []Event {
	s.hosted, s.until, s.ahead = true, host.Until(), lookAhead*unsafe.Sizeof(Request{})
	for len(batch) > 0 {
		n := min(len(batch), lap)
		s.out = out
		s.applyLap(batch[:n], ends[:n], func(k int, bucket uint32) { s.applyGeneral(&batch[k], bucket, host) })
		out, batch, ends = s.finish(), batch[n:], ends[n:]
	}
	return out
}

// applyLap carries out requests on the fast path, and calls general for each that it does not take.
// A request's cell holds its bucket in the id index until it is done, and then the length of s.out.
func (s *Store) applyLap(requests []Request, cells []uint32, general func(k int, bucket uint32)) {
	s.index.held = true
	// Buckets have been asked for up to located, and orders up to fetched.
	located, fetched := 0, 0
	for done := 0; done < len(requests); {
		next := min(located+stride, len(requests))
		if next > located {
			locate(&s.index, &requests[located].ID, unsafe.Sizeof(Request{}), cells[located:next])
		}
		s.prefetchOrders(cells[fetched:located])
		if s.prices.outgrewCache() && fetched > done {
			s.prefetchLevels(requests[done:fetched], cells[done:fetched])
		}
		for done < fetched {
			done += s.applyOrdinary(requests[done:fetched], cells[done:fetched])
			if done < fetched {
				general(done, cells[done])
				cells[done] = uint32(len(s.out))
				done++
			}
		}
		located, fetched = next, located
	}
	s.index.held = false
}

// tryOrdinary offers one request to the fast path, and reports whether it was carried out.
func (s *Store) tryOrdinary(r *Request, bucket uint32) bool {
	return s.applyOrdinary(unsafe.Slice(r, 1), unsafe.Slice(&bucket, 1)) == 1
}

// applyGeneral carries out a request by the general rules, or hands it to the host.
func (s *Store) applyGeneral(r *Request, bucket uint32, host Host) {
	link := s.findIn(bucket, r.ID)
	o := at(s.orders, *link)
	entry := r.Kind == EnterRequest && r.Order.Type == Limit && s.Book(r.Symbol) != nil
	change := (r.Kind == CancelRequest || r.Kind == AmendRequest) && !o.queue.onClose()
	if r.Time >= s.until || !entry && !change {
		// The host gets a copy, or the compiler would move every caller's request to the heap.
		s.handed = *r
		s.out = host.Apply(&s.handed, s.out)
		s.hosted, s.until = true, host.Until()
		return
	}

	s.now = max(s.now, r.Time)
	answer := len(s.out)
	s.carryOut(r, link, r.CancelReason())
	if e := &s.out[answer]; e.Kind == Rejected {
		e.Detail = uint8(r.Kind)
	}
}

// carryOut applies the general rules to an entry in a known book, a cancel or an amend. The link is that of its id.
func (s *Store) carryOut(r *Request, link *slot, cancelReason Reason) {
	switch i := *link; {
	case r.Kind == EnterRequest:
		s.books[r.Symbol].enter(link, r.ID, &r.Order, false)
	case i == 0:
		s.reject(0, r.ID, UnknownOrder)
	case r.Kind == CancelRequest:
		s.books[s.orders[i].symbol].withdraw(i, cancelReason)
	default:
		s.books[s.orders[i].symbol].amend(i, r.Order.Price, r.Order.Qty, r.Order.Stop)
	}
}
