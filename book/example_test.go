package book_test

import (
	"fmt"
	"log"

	"github.com/lastcall/lastcall/book"
)

func Example() {
	b, err := book.New(book.Rules{Tick: book.Cent}, book.Memory{MaxOrders: 1000})
	if err != nil {
		log.Fatal(err)
	}
	events := b.ApplyBatch([]book.Command{
		{ID: 1, Order: book.Order{Side: book.Sell, Qty: 300, Price: 1002 * book.Cent}},
		{ID: 2, Order: book.Order{Side: book.Sell, Qty: 500, Price: 1003 * book.Cent}},
		{ID: 3, Order: book.Order{Side: book.Buy, Qty: 400, Price: 1003 * book.Cent}},
		{ID: 1, Op: book.Cancel},
	}, nil)
	for _, e := range events {
		switch e.Kind {
		case book.Traded:
			buyer, seller := e.Parties()
			fmt.Printf("%d buys %d from %d at %v\n", buyer.ID, e.Qty, seller.ID, e.Price)
		case book.Rejected:
			fmt.Printf("%d: %v\n", e.ID, e.Reason)
		}
	}
	fmt.Println(b.AppendDepth(nil, book.Sell, 10))
	// Output:
	// 3 buys 300 from 1 at 10.02
	// 3 buys 100 from 2 at 10.03
	// 1: unknown_order
	// [{10.03 400}]
}
