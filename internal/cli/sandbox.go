package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/sandbox"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

type sandboxCmd struct {
	Start    *timeFlag          `placeholder:"TIME" help:"The time at which each day starts (default: 09:31)."`
	Speed    string             `placeholder:"N" help:"Run the clock at N times real time (default: 1)."`
	Venue    string             `placeholder:"NAME" help:"The name of a venue or the path of a venue file, followed by any overrides (default: cse, or the venue of the --replay file)."`
	Seed     uint64             `default:"1" help:"The random seed that decides what the traders do and when the freeze starts."`
	Data     string             `default:"lastcall-sandbox" placeholder:"DIR" help:"Where the journal and demo.toml are kept (default: ./lastcall-sandbox)."`
	Replay   string             `placeholder:"FILE" help:"Play a script, a CSV file of orders or a file of market data in place of the traders."`
	Scenario []sandbox.Scenario `placeholder:"NAME" enum:"extension,failed-extension,halt-in-freeze,feed-gap,disconnect" help:"Make rare events happen. Choose any of: ${enum}."`
}

func (*sandboxCmd) Help() string {
	return `Starts the demo market with synthetic traders in it. They post quotes, trade against them, and send orders
for the close. When one day ends, the next begins.
"lastcall admin speed" and "lastcall admin skip" change its clock while it runs.

Examples:

  lastcall sandbox --start 15:45 --speed 60
  lastcall sandbox --start 15:45 --speed 30 --scenario extension,feed-gap
  lastcall sandbox --replay examples/close.txt --start 15:49 --speed 10`
}

func (c *sandboxCmd) Run(env *Env) error {
	options, err := c.options(env)
	if err != nil {
		return badInput(err)
	}
	path, err := server.Demo(c.Data)
	if err != nil {
		return err
	}
	box, err := sandbox.New(path, options)
	if err != nil {
		return badInput(err)
	}
	box.Config.Data = c.Data
	// The day that an earlier run left has its own time and venue, and has had its flow.
	_, noJournal := os.Stat(filepath.Join(c.Data, server.JournalDir))
	afresh := noJournal == nil && (c.Start != nil || c.Venue != "" || c.Replay != "")

	log, flush := server.QueueLog(slog.NewTextHandler(env.Stderr, nil), time.Second)
	defer flush()
	ctx, stop := context.WithCancel(env.Context)
	defer stop()
	host, err := server.Start(ctx, server.Options{Log: log}, box.Config)
	if errors.Is(err, context.Canceled) {
		return nil
	} else if err != nil {
		return blameInput(err)
	}
	go func() {
		host.Wait() // Stop gives its error again.
		stop()
	}()
	exchange := host.Servers[0]
	err = box.Run(ctx, exchange, log, afresh, func() { c.printWelcome(env.Stdout, box, path, exchange) })
	if ctx.Err() != nil {
		err = nil
	}
	if err := cmp.Or(blameInput(host.Stop()), err); err != nil {
		return err
	}
	log.Info("stopped")
	return nil
}

func (c *sandboxCmd) options(env *Env) (o sandbox.Options, err error) {
	o = sandbox.Options{Venue: c.Venue, Seed: c.Seed, Scenarios: c.Scenario}
	if c.Start != nil {
		o.Start = max(book.Time(*c.Start), 1) // Zero would read as left out.
	}
	if c.Speed != "" {
		if o.Speed, err = config.ParseSpeed(c.Speed); err != nil {
			return o, fmt.Errorf("--speed: %w", err)
		}
	}
	if c.Replay == "" {
		return o, nil
	}
	if info, err := os.Stat(c.Replay); c.Replay == "-" || err == nil && !info.Mode().IsRegular() {
		return o, errors.New("--replay needs a file, since it reads it anew for each round of days")
	}
	venue, err := parseVenue(c.Venue)
	if err != nil {
		return o, err
	}
	// The file is read again and again, and what there is to say of it is said once.
	tell, opening := tellEachOnce(env), *env
	o.Replay = func() (script.Flow, func(), error) {
		in, err := openInput(&opening, c.Replay)
		if err != nil {
			return nil, nil, err
		}
		in.tell, opening.Stderr = tell, io.Discard
		flow, _, err := in.flow(venue, inputFlags{})
		if err != nil {
			in.close()
			return nil, nil, err
		}
		finish := func() {
			for _, note := range in.notes() {
				tell(note)
			}
			in.close()
		}
		return blamedFlow{flow, in}, finish, nil
	}
	return o, nil
}

// blamedFlow names its file in the faults of market data too.
type blamedFlow struct {
	script.Flow
	in *input
}

func (f blamedFlow) Next() (market.Command, error) {
	command, err := f.Flow.Next()
	return command, f.in.blame(err)
}

func (c *sandboxCmd) printWelcome(w io.Writer, box *sandbox.Sandbox, path string, exchange *server.Server) {
	listen := exchange.Listen()
	printAddresses(w, box.Config, listen)
	date, now, _ := exchange.Today()
	fmt.Fprintf(w, "\nThis is a sandbox. It is %s on %s, and the clock runs at %v times real time.\n",
		value.FormatTime(now/book.Second*book.Second), date, box.Speed)
	if due := box.Config.Calendar.MOCDue(box.Config.Venue, date); due > now {
		left := time.Duration(float64(due-now) / box.Speed).Round(time.Second)
		fmt.Fprintf(w, "MOC orders are due by %s, which is in %v. If you miss that, the last command below starts the next day.\n",
			value.FormatTime(due), left)
	}
	symbol, eligible := "ABC", ""
	if status, err := exchange.Status(context.Background()); err == nil && len(status.Symbols) > 0 {
		const shownMost = 10
		symbol = status.Symbols[0].Name
		if at := slices.IndexFunc(status.Symbols, func(s admin.SymbolStatus) bool { return s.Eligible }); at >= 0 {
			eligible = status.Symbols[at].Name
		}
		fmt.Fprint(w, "Its symbols are")
		for _, s := range status.Symbols[:min(len(status.Symbols), shownMost)] {
			fmt.Fprintf(w, " %s", s.Name)
		}
		if len(status.Symbols) > shownMost {
			fmt.Fprintf(w, " and %s more", value.Grouped(len(status.Symbols)-shownMost))
		}
		fmt.Fprint(w, ". ")
	}
	fmt.Fprintln(w, "You can log in as:")
	users := slices.DeleteFunc(slices.Clone(box.Config.Users), func(u config.User) bool { return box.IsTrader(u.Name) })
	printUsers(w, users)
	printPageLink(w, exchange.Listen().Web, users)
	printCommandsToTry(w, shellWord(path), symbol, eligible)
}

// printCommandsToTry leaves the MOC order out if no symbol is eligible for one.
func printCommandsToTry(w io.Writer, configPath, symbol, eligible string) {
	fmt.Fprintln(w, "\nFrom another terminal:")
	fmt.Fprintf(w, "  echo 'buy id=B1 sym=%s qty=100 price=MKT' | lastcall send --config %s\n", symbol, configPath)
	if eligible != "" {
		fmt.Fprintf(w, "  echo 'buy id=B2 sym=%s qty=100 type=moc' | lastcall send --config %s --stay 1m\n", eligible, configPath)
	}
	fmt.Fprintf(w, "  lastcall watch --config %s\n", configPath)
	fmt.Fprintf(w, "  lastcall admin --config %s skip tomorrow\n", configPath)
}

// printPageLink gives a link that logs in to the page. It takes the second user, since send takes the first, and a
// user has one connection at a time.
func printPageLink(w io.Writer, address string, users []config.User) {
	if len(users) == 0 {
		fmt.Fprintf(w, "\nIn a browser:\n  http://%s/\n", address)
		return
	}
	u := users[min(1, len(users)-1)]
	fmt.Fprintf(w, "\nIn a browser, as %s:\n  http://%s/#user=%s&password=%s\n",
		u.Name, address, url.QueryEscape(u.Name), url.QueryEscape(u.Password.Reveal()))
}
