package cli

import (
	"bufio"
	"errors"
	"iter"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// dayFlags describe the synthetic day of gen and demo.
type dayFlags struct {
	Seed     uint64 `default:"1" help:"The number from which the day is made up. The same seed gives the same day."`
	Symbols  int    `default:"8" help:"How many symbols trade."`
	Commands int    `default:"${commands}" help:"About how many orders, amends and cancels there are."`
	Venue    string `default:"cse" help:"The venue whose rules the day follows: cse, tsx, tsxv, tsx-2019 or plain."`
}

func (f *dayFlags) day() (iter.Seq[market.Command], error) {
	venue, err := venue.Parse(f.Venue)
	if err != nil {
		return nil, badInput(err)
	}
	if f.Symbols == 0 || f.Commands == 0 {
		return nil, badInput(errors.New("a day needs at least one symbol and one command"))
	}
	day, err := bench.Day(bench.DayConfig{Seed: f.Seed, Symbols: f.Symbols, Commands: f.Commands, Venue: venue})
	return day, badInput(err)
}

type genCmd struct {
	Day dayFlags `embed:"" set:"commands=10000"`
}

func (*genCmd) Help() string {
	return `Prints a made-up trading day as a script, which "lastcall run" can play. As in a real market, most orders are cancelled before they trade. Some are icebergs, dark orders or odd lots. Orders for the closing call build up through the day, and one symbol's close is extended.

Examples:

  lastcall gen --seed 7 > day.txt
  lastcall gen --symbols 500 --commands 5000000 | lastcall run --quiet -`
}

func (c *genCmd) Run(env *Env) error {
	day, err := c.Day.day()
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(env.Stdout, 64<<10)
	var printer script.Printer
	var line []byte
	for command := range day {
		line = printer.Append(line[:0], &command)
		if env.Context.Err() != nil {
			return env.Context.Err()
		}
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return out.Flush()
}
