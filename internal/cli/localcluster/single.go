package localcluster

import (
	"bytes"
	"context"
	"fmt"
	"os"

	"github.com/lastcall/lastcall/journal"
)

// StartSingle starts the demo market as one server with every listener on, in a directory that is empty.
func StartSingle(ctx context.Context, program, dir string, durability journal.Durability) (*Cluster, error) {
	o := Options{Program: program, Dir: dir, Nodes: 1}
	if err := writeConfigs(o); err != nil {
		return nil, err
	}
	path := configPath(dir, 1)
	demo, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	demo = bytes.Replace(demo, []byte("[listen]\n"), []byte("[listen]\nweb = \"127.0.0.1:0\"\n"), 1)
	// A key of the top level has to come before the first table.
	if err := os.WriteFile(path, fmt.Appendf(nil, "durability = %q\n%s", durability, demo), 0o600); err != nil {
		return nil, err
	}
	return Start(ctx, o)
}
