package book

import "cmp"

// Broker preference needs a broker's orders at one price without a walk through everyone else's. They are
// kept in hashed chains, circular and in time order; the few keys that share a chain are told apart on the walk.
//
// Most orders are cancelled before anything trades at their price, so chaining is lazy: a level is brought up
// to date when an order with a preference meets it. Its chained orders are always a prefix of its queue.

// walkedDepth is the most orders that a level can have and still be searched by walking its queue, with no chain.
const walkedDepth = 24

// preferred returns the broker number that counts for priority, or zero (rule N7).
func (o *order) preferred() Broker {
	if o.flags&attribution != 0 {
		return 0
	}
	return o.broker
}

func (s *Store) chain(r levelRef, broker Broker) *slot {
	const brokerBits = 16
	hash := s.index.hash(OrderID(r)<<brokerBits | OrderID(broker))
	return &s.chains[scaleDown(hash, len(s.chains))]
}

// scaleDown spreads the values of a hash evenly over 0 to n-1, without the division that a remainder takes.
func scaleDown(hash uint32, n int) uint64 { return uint64(hash) * uint64(n) >> 32 }

// firstOfBroker returns the oldest order of a broker at a level.
func (s *Store) firstOfBroker(r levelRef, broker Broker) slot {
	if first, shallow := s.walkForBroker(r, broker); shallow {
		return first
	}
	var oldest slot
	for i := s.prices.level(r).tail; i != 0 && s.orders[i].flags&chained == 0; i = s.orders[i].prev {
		oldest = i
	}
	for i := oldest; i != 0; i = s.orders[i].next {
		o := &s.orders[i]
		o.flags |= chained
		if o.preferred() == 0 {
			continue
		}
		head, x := s.chain(r, o.broker), &s.extras[i]
		if *head == 0 {
			*head, x.chainPrev = i, i
		}
		first := &s.extras[*head]
		x.chainNext, x.chainPrev = *head, first.chainPrev
		s.extras[x.chainPrev].chainNext, first.chainPrev = i, i
	}
	head := *s.chain(r, broker)
	if o := &s.orders[head]; head == 0 || o.level == r && o.broker == broker {
		return head
	}
	return s.alongChain(head, r, broker)
}

// nextOfBroker returns the order of the same broker and level that follows i.
func (s *Store) nextOfBroker(i slot) slot {
	o := &s.orders[i]
	if o.flags&chained == 0 {
		return s.alongQueue(o.next, o.broker)
	}
	return s.alongChain(i, o.level, o.broker)
}

// walkForBroker finds a broker's oldest order at a level, if that has no chained order and is short enough to walk.
// It walks from both ends at once, so that two reads from memory are always under way.
func (s *Store) walkForBroker(r levelRef, broker Broker) (first slot, shallow bool) {
	i, j := s.prices.level(r).head, s.prices.level(r).tail
	if at(s.orders, i).flags&chained != 0 {
		return 0, false
	}
	var fromFront, fromBack slot
	for range walkedDepth / 2 {
		front, back := at(s.orders, i), at(s.orders, j)
		if front.broker == broker && front.flags&attribution == 0 && fromFront == 0 {
			fromFront = i
		}
		if back.broker == broker && back.flags&attribution == 0 {
			fromBack = j
		}
		if i == j || front.next == j {
			return cmp.Or(fromFront, fromBack), true
		}
		i, j = front.next, back.prev
	}
	return 0, false
}

func (s *Store) alongQueue(from slot, broker Broker) slot {
	for from != 0 && s.orders[from].preferred() != broker {
		from = s.orders[from].next
	}
	return from
}

func (s *Store) alongChain(after slot, r levelRef, broker Broker) slot {
	head := *s.chain(r, broker)
	for i := s.extras[after].chainNext; i != head; i = s.extras[i].chainNext {
		if o := &s.orders[i]; o.level == r && o.broker == broker {
			return i
		}
	}
	return 0
}

func (s *Store) unchain(i slot) {
	o := &s.orders[i]
	if o.flags&chained == 0 {
		return
	}
	o.flags &^= chained
	if o.preferred() == 0 {
		return
	}
	x := &s.extras[i]
	s.extras[x.chainPrev].chainNext, s.extras[x.chainNext].chainPrev = x.chainNext, x.chainPrev
	if head := s.chain(o.level, o.broker); x.chainNext == i {
		*head = 0
	} else if *head == i {
		*head = x.chainNext
	}
}
