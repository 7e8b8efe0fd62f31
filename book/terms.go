package book

// termsBook holds the orders with one set of special terms (rule L10).
type termsBook struct {
	terms   Terms
	ladders [2]ladder
}

// termsBook returns the book of these terms, which is made the first time that they are seen.
func (b *Book) termsBook(terms Terms) *termsBook {
	for _, t := range b.terms {
		if t.terms == terms {
			return t
		}
	}
	tick := b.grid.step()
	t := &termsBook{terms, [2]ladder{newLadder(Buy, tick), newLadder(Sell, tick)}}
	b.terms = append(b.terms, t)
	return t
}

func (b *Book) termsLadder(i slot) *ladder {
	return &b.termsBook(b.store.extras[i].terms).ladders[b.store.orders[i].side.index()]
}
