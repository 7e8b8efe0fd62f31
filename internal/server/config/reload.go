package config

import (
	"errors"
	"reflect"
	"slices"

	"github.com/lastcall/lastcall/internal/format/tomlfile"
)

// origin is the file that a configuration came from.
type origin struct {
	path string
	data string // the data directory as the file names it, since a flag may replace Config.Data
	edit func(*tomlfile.Table)
}

// Reread reads the configuration's file again. It also returns the keys and tables that now differ, other than those
// of the users and their limits.
func (c *Config) Reread() (fresh *Config, changed []string, err error) {
	if c.origin.path == "" {
		return nil, nil, errors.New("the configuration did not come from a file")
	}
	fresh, err = LoadEdited(c.origin.path, c.origin.edit)
	if err != nil {
		return nil, nil, err
	}
	before, after := c.settings(), fresh.settings()
	for key := range before {
		if !reflect.DeepEqual(before[key], after[key]) {
			changed = append(changed, key)
		}
	}
	slices.Sort(changed)
	return fresh, changed, nil
}

// settings returns all but the users, by their names in the file and in a form that can be compared.
func (c *Config) settings() map[string]any {
	clock := c.Clock
	clock.Zone = nil
	var cluster []any
	if n := c.Cluster; n != nil {
		cluster = []any{n.ID, n.Peers, n.Secret.Reveal(), n.Heartbeat, n.Election}
	}
	return map[string]any{
		"venue": c.VenueName, "rules": c.Venue, "durability": c.Durability, "data": c.origin.data,
		"clock": []any{clock, c.Clock.Zone.String()}, "calendar": c.Calendar, "listen": c.Listen, "feed": c.Feed,
		"symbol": c.Symbols, "admin": c.Admin.Token.Reveal(), "fix": c.FIX, "capacity": c.Capacity, "journal": c.Journal,
		"thread": c.Threads, "partition": c.Partition, "cluster": cluster, "web": c.Web,
	}
}

// KeepsSession reports whether a session that began as one user may go on as the other, after a reload.
func (u User) KeepsSession(after User) bool {
	return u.Name == after.Name && u.Broker == after.Broker && u.CompID == after.CompID &&
		u.FIXStrict == after.FIXStrict && u.DropCopy == after.DropCopy
}
