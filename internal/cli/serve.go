package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/cluster"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/tuning"
)

type serveCmd struct {
	Config  []string `placeholder:"FILE" sep:"none" help:"The configuration. Give one for each partition that this process hosts. Without one, it serves a demo market on loopback."`
	Data    string   `placeholder:"DIR" help:"Where the journal is kept (default: the configuration's, or ./lastcall-data). If there are several partitions, each has a directory inside it."`
	LogJSON bool     `name:"log-json" help:"Write the log as JSON, one object a line."`
}

func (*serveCmd) Help() string {
	return `Takes orders over OUCH and FIX, publishes the feed, and journals every command before it is answered.
It recovers by itself from the data directory, and stops cleanly on SIGTERM or Ctrl-C.
SIGHUP reloads the users, their passwords and their limits.

Examples:

  lastcall serve
  lastcall serve --config examples/server.toml --data lastcall-data`
}

const defaultData = "lastcall-data"

func (c *serveCmd) Run(env *Env) error {
	demo := len(c.Config) == 0
	if demo {
		path, err := server.Demo(cmp.Or(c.Data, defaultData))
		if err != nil {
			return err
		}
		c.Config = []string{path}
	}
	configs, err := c.load(env)
	if err != nil {
		return badInput(err)
	}
	var handler slog.Handler = slog.NewTextHandler(env.Stderr, nil)
	if c.LogJSON {
		handler = slog.NewJSONHandler(env.Stderr, nil)
	}
	log, flush := server.QueueLog(handler, time.Second)
	defer flush()

	for i, loaded := range configs {
		if l := loaded.Listen; l.OUCH == "" && l.FIX == "" && l.Web == "" {
			log.Warn("nobody can send an order: the configuration has no listen.ouch, listen.fix or listen.web", "config", c.Config[i])
		}
	}

	// A SIGHUP that comes during the recovery waits for its end.
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer close(hangUps)
	defer signal.Stop(hangUps)

	host, err := server.Start(env.Context, server.Options{Log: log, Dedicated: true}, configs...)
	switch {
	case errors.Is(err, context.Canceled):
		return nil
	case err != nil:
		return blameInput(err)
	}
	go func() {
		for range hangUps {
			host.Reload(env.Context)
		}
	}()
	// These pause the process, so they come before anyone is told that it is ready.
	defer tuning.QuietGC(server.HeapHeadroom(configs...))()
	if err := tuning.LockMemory(); err != nil {
		log.Info("running without locked memory", "cause", err)
	}
	host.ResetLongestStep()
	for i, s := range host.Servers {
		printAddresses(env.Stdout, configs[i], s.Listen())
	}
	if demo {
		printDemo(env.Stdout, configs[0], c.Config[0], host.Servers[0].Listen())
	}
	if err := host.Wait(); err != nil {
		return blameInput(err)
	}
	log.Info("stopped")
	return nil
}

func blameInput(err error) error {
	damaged := errors.As(err, new(*journal.DamageError)) || errors.Is(err, retransmit.ErrDamaged)
	differs := server.ChangesHistory(err) || errors.Is(err, cluster.ErrForked)
	if damaged || differs || errors.As(err, new(server.ConfigError)) {
		return badInput(err)
	}
	return err
}

func (c *serveCmd) load(env *Env) ([]*config.Config, error) {
	var configs []*config.Config
	for _, path := range c.Config {
		if err := writeExample(env, path); err != nil {
			return nil, err
		}
		loaded, err := config.Load(path)
		if err != nil {
			return nil, err
		}
		if c.Data != "" || loaded.Data == "" {
			loaded.Data = cmp.Or(c.Data, defaultData)
			if len(c.Config) > 1 {
				loaded.Data = filepath.Join(loaded.Data, "partition-"+strconv.Itoa(loaded.Partition.Number))
			}
		}
		configs = append(configs, loaded)
	}
	return configs, nil
}

func printAddresses(w io.Writer, c *config.Config, listen config.Listen) {
	fmt.Fprintf(w, "lastcall is serving %s", c.VenueName)
	if c.Partition.Name != "" {
		fmt.Fprintf(w, ", partition %s", c.Partition.Name)
	}
	if c.Cluster != nil {
		fmt.Fprintf(w, ", as node %d of %d", c.Cluster.ID, len(c.Cluster.Peers))
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table)
	for _, row := range [][2]string{
		{"ouch", listen.OUCH}, {"fix", listen.FIX}, {"feed", c.Feed.To}, {"rerequest", listen.Rerequest},
		{"snapshot", listen.Snapshot}, {"admin", listen.Admin}, {"web", listen.Web}, {"data", c.Data},
	} {
		if row[1] != "" {
			fmt.Fprintf(table, "  %s\t%s\n", row[0], row[1])
		}
	}
	table.Flush()
}

func printDemo(w io.Writer, c *config.Config, path string, listen config.Listen) {
	fmt.Fprint(w, "\nThis is a demo market on a clock of its own. Its symbols are")
	for _, symbol := range c.Symbols {
		fmt.Fprintf(w, " %s", symbol.Name)
	}
	fmt.Fprintln(w, ", and its users:")
	printUsers(w, c.Users)
	fmt.Fprintf(w, `
From another terminal:
  echo 'buy id=B1 sym=ABC qty=100 price=10.00' | lastcall send --config %[1]s --user ALICE
  lastcall admin --config %[1]s status
  lastcall load --config %[1]s
  lastcall watch udp://%[2]s --rerequest %[3]s --snapshot %[4]s
`, shellWord(path), c.Feed.To, listen.Rerequest, listen.Snapshot)
}

// printUsers prints the logins of a demo market that are meant for people.
func printUsers(w io.Writer, users []config.User) {
	for _, u := range users {
		if !strings.HasPrefix(u.Name, server.DemoLoadPrefix) {
			fmt.Fprintf(w, "  user %-6s  password %s  broker %d\n", u.Name, u.Password.Reveal(), u.Broker)
		}
	}
}

// shellWord quotes a path, if a shell would not take it as it is.
func shellWord(path string) string {
	if regexp.MustCompile(`^[\w./-]+$`).MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
