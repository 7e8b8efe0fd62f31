package book

// sameOwner reports whether two parts carry the same broker number and the same self-trade key.
func (s *Store) sameOwner(i, j slot) bool {
	key := s.attrs(i).key
	return key != SelfTradeKey{} && key == s.attrs(j).key && s.orders[i].broker == s.orders[j].broker
}

// prevents reports whether the taker's self-trade instruction applies to a resting part.
func (s *Store) prevents(t *taker, maker slot) bool {
	return t.selfTrade != 0 && s.sameOwner(t.slot, maker)
}

// meetOwner plans, in place of a fill, what rule L8 asks for.
func (s *Store) meetOwner(t *taker, st step) {
	switch t.selfTrade {
	case CancelNewest:
		t.left, t.stopped = 0, true
		return
	case CancelOldest:
		st.action, st.qty = cancelMaker, 0
	case Decrement:
		st.action, st.qty = decrementBoth, min(t.left, s.orders[st.maker].open)
	case Suppress:
		st.action = fillOffTape
		t.traded += st.qty
	}
	t.left -= st.qty
	s.steps = append(s.steps, st)
}

func (b *Book) decrement(i slot, qty Qty) {
	o := &b.store.orders[i]
	all := qty == o.open
	b.store.emitCancelled(i, qty, SelfTradeDecrement).takeOff(o, b.shrink(i, qty), all)
}
