// Lastcall is a stock exchange's matching engine. Run "lastcall --help" for its commands.
package main

import (
	"os"

	"github.com/lastcall/lastcall/internal/cli"
)

func main() { os.Exit(cli.Main()) }
