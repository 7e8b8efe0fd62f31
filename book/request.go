package book

import (
	"unsafe"

	"github.com/lastcall/lastcall/internal/hosted"
)

// request is a command for any book of a store, with its time. It is what the fast path reads.
type request = hosted.Request[Time, OrderID, Order, Symbol, Reason]

// The assembly can name only this package's constants.
const (
	enterRequest  = hosted.Enter
	cancelRequest = hosted.Cancel
	amendRequest  = hosted.Amend
)

// CancelReason returns the reason that a request to cancel gives: Disconnected, ByOperator, or else Requested.
func (hostedStore) CancelReason(asked Reason) Reason {
	if asked == Disconnected || asked == ByOperator {
		return asked
	}
	return Requested
}

// Apply carries out one request, and appends its events to out. A rejection has the request's kind as its Detail.
func (s hostedStore) Apply(r *request, out []Event) []Event {
	s.out, s.hosted, s.until = out, true, s.host.Until()
	if bucket := s.index.bucket(r.ID); !s.tryOrdinary(r, bucket) {
		s.applyGeneral(r, bucket)
	}
	return s.finish()
}

// ApplyBatch carries out requests in order, and appends their events to out. It sets ends[k] to the length of out
// after request k. The events are those that Apply would give, but memory is fetched ahead of its use.
func (s hostedStore) ApplyBatch(batch []request, out []Event, ends []uint32) []Event {
	s.hosted, s.until, s.ahead = true, s.host.Until(), lookAhead*unsafe.Sizeof(request{})
	for len(batch) > 0 {
		n := min(len(batch), lap)
		s.out = out
		s.applyLap(batch[:n], ends[:n], func(k int, bucket uint32) { s.applyGeneral(&batch[k], bucket) })
		out, batch, ends = s.finish(), batch[n:], ends[n:]
	}
	return out
}

// applyLap carries out requests on the fast path, and calls general for each that it does not take.
// Each request has a cell with two uses: until the request is done it holds its bucket in the id index,
// and afterwards the length of s.out.
func (s *Store) applyLap(requests []request, cells []uint32, general func(k int, bucket uint32)) {
	s.index.held = true
	// Three strides are under way at once. The requests from done to fetched are carried out, while the orders of
	// those up to located are prefetched, and the buckets of those up to next.
	located, fetched := 0, 0
	for done := 0; done < len(requests); {
		next := min(located+stride, len(requests))
		if next > located {
			locate(&s.index, &requests[located].ID, unsafe.Sizeof(request{}), cells[located:next])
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
func (s *Store) tryOrdinary(r *request, bucket uint32) bool {
	return s.applyOrdinary(unsafe.Slice(r, 1), unsafe.Slice(&bucket, 1)) == 1
}

// applyGeneral carries out a request by the general rules, or hands it to the host.
func (s hostedStore) applyGeneral(r *request, bucket uint32) {
	link := s.findIn(bucket, r.ID)
	entry := r.Kind == enterRequest && r.Order.Type == Limit && s.Book(r.Symbol) != nil
	change := (r.Kind == cancelRequest || r.Kind == amendRequest) && (*link == 0 || !at(s.orders, *link).queue.onClose())
	if r.Time >= s.until || !entry && !change {
		// The host gets a copy, because r may be on a caller's stack.
		s.handed = *r
		s.out = s.host.Apply(&s.handed, s.out)
		s.hosted, s.until = true, s.host.Until()
		return
	}

	s.now = max(s.now, r.Time)
	answer := len(s.out)
	s.carryOut(r, link, s.CancelReason(r.Reason))
	if e := &s.out[answer]; e.Kind == Rejected {
		e.Detail = uint8(r.Kind)
	}
}

// carryOut applies the general rules to an entry in a known book, a cancel or an amend. The link is that of its id.
func (s *Store) carryOut(r *request, link *slot, cancelReason Reason) {
	switch i := *link; {
	case r.Kind == enterRequest:
		s.books[r.Symbol].enter(link, r.ID, &r.Order, false)
	case i == 0:
		s.reject(0, r.ID, UnknownOrder)
	case r.Kind == cancelRequest:
		s.books[s.orders[i].symbol].withdraw(i, cancelReason)
	default:
		s.books[s.orders[i].symbol].amend(i, r.Order.Price, r.Order.Qty, r.Order.Stop)
	}
}
