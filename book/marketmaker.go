package book

// guarantees reports whether an order that asks for a guaranteed fill gets one (rule O3).
func (b *Book) guarantees(t *taker) bool {
	quote := t.nbbo[t.side.Other().index()]
	return b.rules.MarketMaker != 0 && t.wanted <= b.rules.Guarantee && quote != NoPrice && t.side.Reaches(t.limit, quote)
}

// planGuaranteed applies rules O4 and O3.
func (b *Book) planGuaranteed(t *taker) {
	t.limit, t.needed = t.nbbo[t.side.Other().index()], 0 // Whatever the book lacks, the market maker fills.
	b.planMarketMaker(t, b.BoardLots(Qty(int64(t.wanted)*int64(b.rules.Participation)/100)))
	b.planBook(t)
	b.planMarketMaker(t, t.left)
}

// planMarketMaker has the market maker fill shares at the national quote.
func (b *Book) planMarketMaker(t *taker, qty Qty) {
	if qty > 0 {
		t.left, t.traded = t.left-qty, t.traded+qty
		b.store.steps = append(b.store.steps, step{taker: t.slot, price: t.nbbo[t.side.Other().index()], qty: qty})
	}
}

// planOddLot applies rule O2 to an arriving odd lot.
func (b *Book) planOddLot(t *taker) {
	trie, l := &b.store.prices, &b.ladders[oddLots][t.side.Other().index()]
	own, far := t.nbbo[t.side.index()], t.nbbo[t.side.Other().index()]
	r := trie.first(l)
	if own != NoPrice {
		r = trie.from(l, own)
	}
	for ; r != 0 && t.left > 0; r = trie.next(l, r) {
		price := trie.price(l, r)
		if !t.side.Reaches(t.limit, price) || !t.nbbo.contains(price) {
			break
		}
		b.planLevel(t, r, price)
	}
	if b.rules.MarketMaker != 0 && far != NoPrice && t.side.Reaches(t.limit, far) {
		b.planMarketMaker(t, t.left)
	}
}

// fillOddLots has the market maker fill the resting odd lots that the national quote has reached (rule O2).
func (b *Book) fillOddLots(nbbo Quote) {
	s := b.store
	if b.rules.MarketMaker == 0 {
		return
	}
	for side := range NoSide {
		l, far := &b.ladders[oddLots][side], nbbo[side.Other()]
		for far != NoPrice && l.best <= side.rank(far) {
			i := s.prices.level(s.prices.first(l)).head
			b.trade(&step{taker: i, price: far, qty: s.orders[i].open})
			s.retire(s.whole(i))
		}
	}
}
