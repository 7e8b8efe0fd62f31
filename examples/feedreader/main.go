// Feedreader prints each symbol's imbalance as it changes, and its close, from a feed file or a live feed.
//
//	go run ./examples/feedreader day.itch
//	go run ./examples/feedreader 127.0.0.1:9003 127.0.0.1:9004
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func main() {
	log.SetFlags(0)
	if err := run(os.Args[1:], os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(args []string, out io.Writer) error {
	switch len(args) {
	case 1:
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		reader, err := itch.NewReader(file)
		if err != nil {
			return err
		}
		defer reader.Close()
		return report(reader.Next, out)
	case 2:
		follower, err := itch.Follow(itch.Source{Feed: args[0], Rerequest: args[1:]})
		if err != nil {
			return err
		}
		defer follower.Close()
		return report(func() (itch.Message, error) { return follower.Next(context.Background()) }, out)
	}
	return errors.New("usage: feedreader FILE, or feedreader FEED_ADDRESS REREQUEST_ADDRESS")
}

func report(next func() (itch.Message, error), out io.Writer) error {
	var book itch.Book
	shown := map[market.Name]market.Imbalance{}
	for {
		message, err := next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if err := book.Apply(message); err != nil {
			return err
		}
		switch m := message.(type) {
		case *itch.Imbalance:
			if shown[m.Symbol] != m.Imbalance {
				shown[m.Symbol] = m.Imbalance
				fmt.Fprintf(out, "%.8s %s pairs %d and leaves %d; near %s\n", m.Time, m.Symbol, m.Paired, m.Volume, m.Near)
			}
		case *itch.ClosingPrice:
			fmt.Fprintf(out, "%.8s %s closed at %s on %d of the day's %d shares\n", m.Time, m.Symbol, m.Price, m.Volume, book.Stock(m.Locate).Volume)
		}
	}
}
