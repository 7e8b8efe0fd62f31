package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/server/config"
)

type clusterCmd struct {
	Data  string `placeholder:"DIR" default:"lastcall-cluster" help:"Where the nodes' configurations, logs and data go (default: ./${default}). If the directory already holds a cluster, that cluster starts again."`
	Nodes int    `default:"3" enum:"3,5" help:"How many nodes a new cluster has: 3 or 5."`
	Port  int    `default:"9001" help:"The first port of a new cluster. Each node takes ten ports. With 0, free ports are chosen."`
}

func (*clusterCmd) Help() string {
	return `Starts the demo market as a cluster on loopback, each node a "lastcall serve" process of its own, and prints
how to trade on it and how to kill its leader. Ctrl-C stops all nodes.

Example:

  lastcall cluster`
}

func (c *clusterCmd) Run(env *Env) error {
	if highest := 1<<16 - c.Nodes*localcluster.PortsPerNode; c.Port < 0 || c.Port > highest {
		return badInput(fmt.Errorf("--port must be 0 to %d, not %d", highest, c.Port))
	}
	program, err := os.Executable()
	if err != nil {
		return err
	}
	cluster, err := localcluster.Start(env.Context, localcluster.Options{Program: program, Dir: c.Data, Nodes: c.Nodes, Port: c.Port})
	if err != nil {
		return err
	}
	leader, err := cluster.Settle(env.Context)
	if err != nil {
		return errors.Join(err, cluster.Stop())
	}
	printCluster(env.Stdout, cluster, leader)

	ended := make(chan *localcluster.Node, len(cluster.Nodes))
	for _, n := range cluster.Nodes {
		go func() {
			<-n.Exited()
			ended <- n
		}()
	}
	for range cluster.Nodes {
		select {
		case <-env.Context.Done():
			return cluster.Stop()
		case n := <-ended:
			fmt.Fprintf(env.Stdout, "\n%v\nStart it again with: lastcall serve --config %s\n", n.Failure(), shellWord(n.ConfigPath))
		}
	}
	return errors.New("all the nodes that this command started have ended")
}

func printCluster(w io.Writer, c *localcluster.Cluster, leader *localcluster.Node) {
	fmt.Fprintf(w, "lastcall is serving the demo market on %d nodes\n", len(c.Nodes))
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  node\trole\tprocess\touch\tfix\tadmin\tlog")
	for i, n := range c.Nodes {
		role, l := "follower", n.Config.Listen
		if n == leader {
			role = "leader"
		}
		fmt.Fprintf(table, "  %d\t%s\t%d\t%s\t%s\t%s\t%s\n", i+1, role, n.PID(), l.OUCH, l.FIX, l.Admin, n.Log)
	}
	table.Flush()
	all := func(listener func(config.Listen) string) string { return strings.Join(c.Addresses(listener), ",") }
	fmt.Fprintf(w, `
From another terminal:
  echo 'buy id=B1 sym=ABC qty=100 price=10.00' | lastcall send --config %[1]s --user ALICE --to %[2]s
  lastcall load --config %[1]s --to %[2]s
  lastcall admin --config %[1]s --to %[3]s status
  lastcall watch --config %[1]s --rerequest %[4]s
To see a failover: kill -9 %[5]d
`, shellWord(c.Nodes[0].ConfigPath), all(ouchListener), all(func(l config.Listen) string { return l.Admin }),
		all(func(l config.Listen) string { return l.Rerequest }), leader.PID())
}
