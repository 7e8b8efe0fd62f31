package cli

import (
	"cmp"
	"fmt"

	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/config"
)

type restoreCmd struct {
	From   string `arg:"" placeholder:"FROM" help:"A file from \"lastcall admin backup\", or the data directory of a server or of one node. It is only read."`
	Config string `placeholder:"FILE" help:"The configuration that will serve the new directory. If it has a [cluster] section, its node founds a new cluster. Without this flag, the directory is for a single server."`
	Data   string `placeholder:"DIR" help:"The new data directory (default: the configuration's, or ./lastcall-data). It must hold no journal."`

	CutAtDamage bool `help:"If the directory has a damaged record, drop that record and all later ones, even though they were acknowledged."`
}

func (*restoreCmd) Help() string {
	return `Checks a backup or an old data directory, and makes a new data directory that carries on its history.
This is also how a cluster comes back when most of its disks are lost, and how a single server becomes a cluster.

Examples:

  lastcall restore monday.tar --config server.toml
  lastcall restore old-data --config node1.toml --data new-data`
}

func (c *restoreCmd) Run(env *Env) error {
	target := new(config.Config)
	if c.Config != "" {
		var err error
		if target, err = config.Load(c.Config); err != nil {
			return badInput(err)
		}
	}
	target.Data = cmp.Or(c.Data, target.Data, defaultData)
	restored, err := server.Restore(env.Context, server.Source{Path: c.From, CutAtDamage: c.CutAtDamage}, target)
	if err != nil {
		return cmp.Or(env.Context.Err(), badInput(err))
	}
	fmt.Fprintf(env.Stdout, "Restored %s up to the record of %s on %s.\n", target.Data, restored.Time, restored.Date)
	if restored.CutAt != 0 {
		fmt.Fprintf(env.Stdout, "Log record %d is damaged. It and all that followed are lost, and clients may have been told of them.\n", restored.CutAt)
	}
	if target.Cluster != nil {
		fmt.Fprintf(env.Stdout, "Node %d founds a new cluster on it. Start it, and the other nodes with empty data directories.\n", target.Cluster.ID)
	}
	return nil
}
