package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/lastcall/lastcall/internal/format/venue"
)

type venueCmd struct {
	Venue string `arg:"" optional:"" help:"The name of a built-in venue, or a venue file. Changes to its settings may follow, as in \"xetra dynamic_range=2\"."`
}

func (*venueCmd) Help() string {
	return `A venue is the set of rules of one exchange. With no argument, this command lists the built-in venues. Given one of their names, it prints that venue's file, which you can save and edit. Given a file of your own, it checks the file, and prints the venue as it was understood.

Examples:

  lastcall venue
  lastcall venue xetra > mine.toml
  lastcall venue mine.toml`
}

func (c *venueCmd) Run(env *Env) error {
	if c.Venue == "" {
		_, err := fmt.Fprintln(env.Stdout, strings.Join(venue.Names(), "\n"))
		return err
	}
	if file, err := venue.PresetFile(c.Venue); err == nil {
		_, err = env.Stdout.Write(file)
		return err
	}
	v, err := venue.Parse(c.Venue)
	if err != nil {
		return badInput(err)
	}
	_, err = io.WriteString(env.Stdout, venue.Encode(v))
	return err
}
