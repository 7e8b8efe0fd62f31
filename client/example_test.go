package client_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/client"
)

// This buys on the close, and follows the imbalance until its order has filled. It needs a server to run against.
func Example() {
	ctx := context.Background()
	conn, err := client.Dial(ctx, "127.0.0.1:9007")
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Login(ctx, client.Login{User: "DAVE", Password: os.Getenv("LASTCALL_PASSWORD")}); err != nil {
		log.Fatal(err)
	}
	if err := conn.Subscribe(ctx, "ABC"); err != nil {
		log.Fatal(err)
	}
	if err := conn.Enter(ctx, "M1", "ABC", book.Order{Side: book.Buy, Type: book.MOC, Qty: 100}); err != nil {
		log.Fatal(err)
	}
	for {
		e, err := conn.Next(ctx)
		if err != nil {
			log.Fatal(err)
		}
		switch e.Name {
		case "imbalance":
			fmt.Println(e.Time, "imbalance:", e.Side, e.Qty, "near", e.Near)
		case "fill":
			fmt.Println(e.Time, "bought", e.Qty, "at", e.Price)
			if e.Open == 0 {
				return
			}
		case "rejected", "cancelled", "error", "logout":
			log.Fatal(e.Message)
		}
	}
}

// This enters an order, and cancels it once the server has accepted it.
func ExampleConn_Cancel() {
	address, stop := startServer() // a test server with the symbol ABC and the user ALICE
	defer stop()

	ctx := context.Background()
	conn, err := client.Dial(ctx, address)
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Login(ctx, client.Login{User: "ALICE", Password: "tulip-1"}); err != nil {
		log.Fatal(err)
	}
	if err := conn.Enter(ctx, "B1", "ABC", book.Order{Side: book.Buy, Qty: 300, Price: 995 * book.Cent}); err != nil {
		log.Fatal(err)
	}
	for {
		e, err := conn.Next(ctx)
		if err != nil {
			log.Fatal(err)
		}
		switch e.Name {
		case "accepted":
			fmt.Println(e.ID, "bids", e.Price, "for", e.Qty)
			if err := conn.Cancel(ctx, e.ID); err != nil {
				log.Fatal(err)
			}
		case "cancelled":
			fmt.Println(e.ID, "was cancelled:", e.Reason)
			return
		case "rejected", "error", "logout":
			log.Fatal(e.Message)
		}
	}
	// Output:
	// B1 bids 9.95 for 300
	// B1 was cancelled: requested
}
