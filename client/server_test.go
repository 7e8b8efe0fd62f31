package client_test

import (
	"context"
	"log"
	"log/slog"
	"os"

	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

// startServer starts the test market for an example, which has no testing.T, and returns its web listener's address.
func startServer() (address string, stop func()) {
	c, err := config.Parse("market.toml", []byte(testmarket.File))
	if err != nil {
		log.Fatal(err)
	}
	c.Listen.Web = "127.0.0.1:0"
	c.Data, err = os.MkdirTemp("", "lastcall-")
	if err != nil {
		log.Fatal(err)
	}
	host, err := server.Start(context.Background(), server.Options{Log: slog.New(slog.DiscardHandler)}, c)
	if err != nil {
		log.Fatal(err)
	}
	return host.Servers[0].Listen().Web, func() {
		host.Stop()
		os.RemoveAll(c.Data)
	}
}
