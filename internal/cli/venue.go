package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/lastcall/lastcall/internal/format/venue"
)

type venueCmd struct {
	Venue string `arg:"" optional:"" help:"A preset or a venue file. Overrides may follow: \"xetra dynamic_range=2\"."`
}

func (*venueCmd) Help() string {
	return `With no argument it lists the presets. It prints a preset's own file, to start yours from. It checks any other venue, and prints it as it was understood.

Examples:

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
