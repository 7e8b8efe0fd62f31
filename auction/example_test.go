package auction_test

import (
	"fmt"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
)

func Example() {
	const better, worse = 995 * book.Cent, 1000 * book.Cent
	var interest auction.Interest
	interest.Add(book.Buy, []book.Level{{Price: book.Market, Volume: 400}}, true)
	interest.Add(book.Sell, []book.Level{{Price: better, Volume: 300}, {Price: worse, Volume: 300}}, true)
	call := interest.Price(book.Canadian, 10*book.Dollar, auction.AllPrices())
	fmt.Println(call.Volume, "shares at", call.Price)

	var allocator auction.Allocator
	for _, method := range []auction.Method{auction.BrokerFirst, auction.PriceFirst} {
		buys := []auction.Order{{Handle: 1, Seq: 1, Qty: 400, Broker: 7, Class: auction.AtMarket}}
		sells := []auction.Order{
			{Handle: 2, Seq: 2, Qty: 300, Price: better, Broker: 1, Class: auction.Visible},
			{Handle: 3, Seq: 3, Qty: 300, Price: worse, Broker: 7, Class: auction.Visible},
		}
		fmt.Printf("%+v\n", allocator.Allocate(nil, method, buys, sells))
	}
	// Output:
	// 400 shares at 10.00
	// [{Buy:1 Sell:3 Qty:300 Step:3} {Buy:1 Sell:2 Qty:100 Step:4}]
	// [{Buy:1 Sell:3 Qty:100 Step:3} {Buy:1 Sell:2 Qty:300 Step:4}]
}
