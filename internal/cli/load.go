package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/lastcall/lastcall/internal/cli/load"
	"github.com/lastcall/lastcall/internal/cli/report"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/tuning"
)

type loadCmd struct {
	serverFlags
	User []string `placeholder:"NAME" help:"The users to log in as, one for each connection (default: the configuration's LOAD users, or all its users if it has no such users)."`
	passwordFlags
	Connections  int           `placeholder:"N" help:"Use only the first N users."`
	Symbol       []string      `placeholder:"NAME[=PRICE]" help:"The symbols to trade, each with the price to trade around (default: the symbols in the configuration)."`
	Rate         int           `default:"10000" help:"How many requests to send a second, over all connections. A sweep starts at this rate."`
	Duration     time.Duration `default:"5s" help:"How long to offer each rate."`
	Sweep        bool          `help:"Raise the rate until the server cannot sustain it, and find the knee, which is the highest rate that it can sustain."`
	Close        bool          `help:"Play a close on a test market, with bursts of on-close orders. Each period of the close lasts for --duration."`
	CloseSymbols int           `default:"100" placeholder:"N" help:"With --close, list test symbols until there are N to trade (default: 100)."`
	P99Max       time.Duration `name:"p99-max" default:"25ms" help:"The highest p99 latency at which a rate still counts as sustained."`
	Patience     time.Duration `default:"10s" help:"How long to wait for the last answers, or for a new leader."`
	Threads      int           `default:"1" help:"How many threads generate the load. Each keeps a core busy."`
	Seed         uint64        `default:"1" help:"The random seed of the order flow."`
	NoFloor      bool          `help:"Do not measure the host's floor after the load. The floor is what the host does without the server: the time of a network echo, the time of a disk sync, and the host's own pauses."`
	Data         string        `placeholder:"DIR" help:"The server's data directory, in which the floor's disk sync is timed (default: the one in the configuration)."`
	HDR          string        `name:"hdr" placeholder:"FILE" help:"Write the latencies as an HdrHistogram log."`
	Report       string        `placeholder:"OUT.html" help:"Write a page with charts of the latency by percentile, and of the latency against the offered load."`
	JSON         bool          `name:"json" help:"Print the result as JSON."`
}

func (*loadCmd) Help() string {
	return `Offers synthetic orders, amends and cancels over OUCH on a fixed schedule, and times each answer from the moment at
which its request was due. The orders really trade, so use it only on a test market. It fails if any request goes unanswered.

Example:
  lastcall load --config examples/server.toml --rate 20000 --duration 10s --hdr load.hlog
  lastcall load --config examples/server.toml --sweep --duration 2s
  lastcall load --config examples/server.toml --close --close-symbols 1000`
}

// loadHeadroom keeps the garbage collector, whose work would make the generator late, out of all but long runs.
const loadHeadroom = 256 << 20

func (c *loadCmd) Run(env *Env) (err error) {
	options, server, err := c.options(env)
	if err != nil {
		return badInput(err)
	}
	var result load.Result
	out := outputs{taken: []string{c.Config, c.PasswordFile}}
	defer func() { err = out.finish(env, err) }()
	if c.HDR != "" {
		if err := out.writeLast(c.HDR, func(to io.Writer) error { return result.WriteLog(to) }); err != nil {
			return err
		}
	}
	if err := out.addPage(c.Report, func() *report.Page { return report.Load(options.Addresses, result) }); err != nil {
		return err
	}
	if c.Close {
		restore, err := c.prepareClose(env, server, &options)
		defer restore()
		if err != nil {
			return err
		}
	}
	if !c.JSON {
		options.OnStep = loadTable(env.Stdout)
	}
	defer tuning.QuietGC(loadHeadroom)()
	if onThisHost(options.Addresses) {
		keepOff(serverCPUs(server), c.Threads)
	}
	result, err = load.Run(env.Context, options)
	if err == nil && !c.NoFloor {
		result.Floor, err = load.MeasureFloor(env.Context, c.floorOptions(server, options.Addresses))
	}
	switch {
	case len(result.Steps) == 0:
	case c.JSON:
		err = errors.Join(err, json.NewEncoder(env.Stdout).Encode(result))
	case err == nil:
		c.conclude(env.Stdout, result)
	}
	return err
}

func (c *loadCmd) options(env *Env) (load.Options, *config.Config, error) {
	o := load.Options{
		Threads: c.Threads, Seed: c.Seed, Rate: c.Rate, Duration: c.Duration, Sweep: c.Sweep, P99Max: c.P99Max, Patience: c.Patience,
	}
	switch {
	case c.Rate < 1 || c.Rate > load.RateMax:
		return o, nil, fmt.Errorf("--rate must be from 1 to %s", value.Grouped(load.RateMax))
	case c.Close && c.Sweep:
		return o, nil, errors.New("--close plays one rate, so it cannot go with --sweep")
	case c.CloseSymbols < 0 || c.CloseSymbols > closeSymbolsMax:
		return o, nil, fmt.Errorf("--close-symbols must be from 0 to %s", value.Grouped(closeSymbolsMax))
	case min(c.Duration, c.P99Max, c.Patience) <= 0 || c.Threads < 1 || c.Connections < 0:
		return o, nil, errors.New("--duration, --p99-max, --patience, --threads and --connections must be above zero")
	}
	server, addresses, err := c.resolve(ouchListener)
	if err != nil {
		return o, nil, err
	}
	o.Addresses = addresses
	if o.Symbols, err = c.listings(server); err != nil {
		return o, nil, err
	}
	o.Users, err = c.users(env, server)
	return o, server, err
}

func (c *loadCmd) users(env *Env, server *config.Config) ([]config.User, error) {
	var users []config.User
	for _, name := range c.User {
		user, err := c.user(env, server, name)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(users, func(u config.User) bool { return u.Name == user.Name }) {
			return nil, fmt.Errorf("--user names %s twice, and a user has one connection at a time", text.Quote(name))
		}
		users = append(users, user)
	}
	if users == nil {
		users = loadUsers(server.Users)
	}
	if wanted := max(c.Connections, 1); len(users) < wanted {
		return nil, fmt.Errorf("each connection needs a user of its own, from --user or --config: there are %d for %d", len(users), wanted)
	}
	return users[:cmp.Or(c.Connections, len(users))], nil
}

// loadUsers returns the users that are set aside for a load test, so that people can stay logged in beside it.
// If there are none it returns all that can trade.
func loadUsers(all []config.User) []config.User {
	traders := slices.DeleteFunc(slices.Clone(all), func(u config.User) bool { return u.DropCopy })
	setAside := slices.DeleteFunc(slices.Clone(traders), func(u config.User) bool { return !strings.HasPrefix(u.Name, server.DemoLoadPrefix) })
	if len(setAside) > 0 {
		return setAside
	}
	return traders
}

func (c *loadCmd) listings(server *config.Config) ([]market.Listing, error) {
	var configured, listings []market.Listing
	for _, s := range server.Symbols {
		if s.Partition == "" || s.Partition == server.Partition.Name {
			configured = append(configured, s.Listing)
		}
	}
	for _, given := range c.Symbol {
		name, price, priced := strings.Cut(given, "=")
		listing := market.Listing{Name: market.NameOf(name)}
		if i := slices.IndexFunc(configured, func(l market.Listing) bool { return l.Name == listing.Name }); i >= 0 {
			listing = configured[i]
		}
		if priced {
			listing.PrevClose, _ = value.ParsePrice(price)
		}
		if !listing.Name.Valid() || priced && !listing.PrevClose.Valid() {
			return nil, fmt.Errorf("--symbol: %s is not of the form ABC or ABC=10.00", text.Quote(given))
		}
		listings = append(listings, listing)
	}
	if listings == nil {
		listings = configured
	}
	if listings == nil {
		return nil, errors.New("name the symbols with --symbol ABC=10.00, or with --config")
	}
	return listings, nil
}

const loadRow = "%10s %10s %9s %9s %9s %9s %9s %9s %9s  %s\n"

// loadTable returns a function that prints each step as a row, as soon as it is over.
func loadTable(out io.Writer) func(load.Step) {
	started := false
	return func(s load.Step) {
		if !started {
			first := "offered/s"
			if s.Period != "" {
				first = "period"
			}
			fmt.Fprintf(out, loadRow, first, "answered/s", "p50 µs", "p90", "p99", "p99.9", "p99.99", "max", "lag p99", "sustained")
			started = true
		}
		verdict := "yes"
		if s.Limit != "" {
			verdict = "no: " + string(s.Limit)
		}
		if s.Period != "" && s.Rejected > 0 {
			verdict += fmt.Sprintf(" (%s rejected)", value.Grouped(s.Rejected))
		}
		printLoadRow(out, cmp.Or(s.Period, value.Grouped(s.Offered)), value.Grouped(int(s.Achieved+0.5)), s.Latency, micros(s.Lag.P99), verdict)
	}
}

func printLoadRow(out io.Writer, offered, answered string, l load.Percentiles, lag, remark string) {
	fmt.Fprintf(out, loadRow, offered, answered,
		micros(l.P50), micros(l.P90), micros(l.P99), micros(l.P999), micros(l.P9999), micros(l.Max), lag, remark)
}

func micros(d time.Duration) string { return value.Grouped(d.Round(time.Microsecond).Microseconds()) }

func (c *loadCmd) conclude(out io.Writer, r load.Result) {
	if r.Floor != nil {
		printFloor(out, r.Floor)
	}
	total := r.Total()
	fmt.Fprintf(out, "\nAll %s requests were answered: %s rejected, %s too late for an order that had filled. Fills: %s. Connections: %d.\n",
		value.Grouped(total.Sent), value.Grouped(total.Rejected), value.Grouped(total.TooLate), value.Grouped(total.Fills), r.Connections)
	if unsent := total.Planned - total.Sent; unsent > 0 {
		fmt.Fprintf(out, "%s more were planned but not sent in time, and are missing from the latencies.\n", value.Grouped(unsent))
	}
	if total.Reconnections > 0 {
		fmt.Fprintf(out, "Reconnections: %d, with no request lost or doubled.\n", total.Reconnections)
	}
	if c.Sweep && r.Knee > 0 {
		fmt.Fprintf(out, "The knee is at %s requests a second: the highest rate with a p99 within %v.\n", value.Grouped(r.Knee), c.P99Max)
	} else if c.Sweep {
		fmt.Fprintln(out, "The first rate was not sustained: start the sweep from a lower --rate.")
	}
	const advice = "Give it a core of its own, more --threads, or another host."
	if r.TailIsTheHosts() {
		fmt.Fprintln(out, "The tail is this host's own: an echo's p99 is half of the server's or more. `lastcall tune` says what can be changed.")
	} else if r.Limit == load.Generator {
		fmt.Fprintln(out, "The generator was the limit, not the server: it could not keep its schedule.", advice)
	} else if slices.ContainsFunc(r.Steps, func(s load.Step) bool { return s.GeneratorLate }) {
		fmt.Fprintln(out, "The generator ran late at times, so where the lag is near the p99 the tail is its own.", advice)
	}
}
