package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"text/tabwriter"

	"github.com/alecthomas/kong"

	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
)

type adminCmd struct {
	serverFlags
	Data      string `placeholder:"DIR" help:"The server's data directory, which holds the token if the configuration has none."`
	Token     string `env:"LASTCALL_ADMIN_TOKEN" help:"The token. Other users of this host can see a flag, so prefer a file or the environment variable."`
	TokenFile string `placeholder:"FILE" help:"A file that holds the token."`
	JSON      bool   `name:"json" help:"Print the answer as JSON."`

	Status          statusCmd             `cmd:"" help:"Show the server, its symbols and its users."`
	Halt            admin.Halt            `cmd:"" help:"Halt a symbol."`
	Resume          admin.Resume          `cmd:"" help:"Reopen a halted symbol."`
	Eligible        admin.Eligible        `cmd:"" help:"Grant or withdraw a symbol's eligibility for on-close orders."`
	EligibleList    eligibleListCmd       `cmd:"" help:"Print the symbols that take on-close orders, as CSV for publication."`
	Away            admin.Away            `cmd:"" help:"Set the other markets' quote for a symbol."`
	StreamAway      streamAwayCmd         `cmd:"" help:"Keep setting the other markets' quotes, from lines in a file or on standard input."`
	AddSymbol       admin.AddSymbol       `cmd:"" help:"List a new symbol."`
	Relist          admin.Relist          `cmd:"" help:"Change a listing from the next day."`
	Delist          admin.Delist          `cmd:"" help:"End a listing from the next day."`
	BreakTrade      admin.BreakTrade      `cmd:"" help:"Break one of today's trades."`
	CancelErroneous admin.CancelErroneous `cmd:"" help:"Cancel one erroneous order, even if it is committed to the close."`
	Disable         admin.Disable         `cmd:"" help:"Refuse a user's new orders, and cancel its open ones."`
	Enable          admin.Enable          `cmd:"" help:"Let a disabled user trade again."`
	CancelOrders    admin.CancelOrders    `cmd:"" help:"Cancel a user's open orders."`
	Reload          admin.Reload          `cmd:"" help:"Reload the users, passwords and limits from the server's configuration file."`
	Snapshot        admin.Snapshot        `cmd:"" help:"Store a snapshot, so that the next start replays less."`
	Backup          backupCmd             `cmd:"" help:"Write a consistent backup to a file, while the server goes on trading."`
	KeepDays        admin.KeepDays        `cmd:"" help:"Set how long the journal's full segments are kept, and delete older ones."`
	Speed           admin.Speed           `cmd:"" help:"Change the speed of a test market's clock."`
	Skip            admin.Skip            `cmd:"" help:"Move a test market's clock ahead, to a time or to tomorrow."`
	HandOver        admin.HandOver        `cmd:"" help:"Make another node the leader of a cluster."`
	ReplaceNode     admin.ReplaceNode     `cmd:"" help:"Replace a node of a cluster with one at a new address."`
}

type statusCmd struct{}

type streamAwayCmd struct {
	File string `arg:"" optional:"" placeholder:"FILE" help:"A file of lines such as 'away sym=ABC bid=9.99 ask=10.01'. Each is sent as soon as it is read. Without a file, it reads standard input."`
}

func (*adminCmd) Help() string {
	return `Operates a running server through its admin listener. A command returns once it is in the journal.

Example:
  lastcall admin --config examples/server.toml status
  lastcall admin --to 127.0.0.1:9006 --token-file admin.token halt ABC`
}

func (c *adminCmd) Run(env *Env, parsed *kong.Context) error {
	client, err := c.client()
	if err != nil {
		return badInput(err)
	}
	var answer any
	var show func(io.Writer)
	switch command := parsed.Selected().Target.Interface().(type) {
	case statusCmd:
		var status admin.Status
		status, err = client.Status(env.Context)
		answer, show = status, func(w io.Writer) { printStatus(w, status) }
	case eligibleListCmd:
		return c.listEligible(env, client)
	case streamAwayCmd:
		return c.stream(env, client)
	case backupCmd:
		var saved savedBackup
		saved, err = command.save(env, client)
		answer, show = saved, saved.print
	case admin.Reload:
		var result admin.Result
		result, err = client.Reload(env.Context)
		answer, show = result, func(w io.Writer) { printResult(w, result) }
	case admin.Command:
		var result admin.Result
		result, err = client.Do(env.Context, command)
		answer, show = result, func(w io.Writer) { printResult(w, result) }
	}
	if refusal, ok := errors.AsType[*admin.Error](err); ok && refusal.Status == http.StatusBadRequest {
		return badInput(err)
	} else if err != nil {
		return err
	}
	if c.JSON {
		return json.NewEncoder(env.Stdout).Encode(answer)
	}
	show(env.Stdout)
	return nil
}

func (c *adminCmd) client() (admin.Client, error) {
	server, addresses, err := c.resolve(func(l config.Listen) string { return l.Admin })
	if err != nil {
		return admin.Client{}, err
	}
	token := config.NewSecret(c.Token)
	switch {
	case c.TokenFile != "":
		token, err = config.ReadSecret(c.TokenFile)
	case token.IsSet():
	case server.Admin.Token.IsSet():
		token = server.Admin.Token
	default:
		if token, err = config.ReadSecret(filepath.Join(cmp.Or(c.Data, server.Data, defaultData), admin.TokenFile)); err != nil {
			err = fmt.Errorf("no token: give the server's --data DIR, --token-file or LASTCALL_ADMIN_TOKEN (%w)", err)
		}
	}
	return admin.Client{Addresses: addresses, Token: token}, err
}

func (c *adminCmd) stream(env *Env, client admin.Client) error {
	quotes, err := openInput(env, cmp.Or(c.StreamAway.File, "-"))
	if err != nil {
		return err
	}
	defer quotes.close()
	totals, err := client.StreamAway(env.Context, quotes, func(line int, refusal *admin.Error) {
		fmt.Fprintf(env.Stderr, "%s:%d: %s\n", text.Printable(quotes.name), line, text.Printable(refusal.Error()))
	})
	switch {
	case err != nil:
		return err
	case c.JSON:
		err = json.NewEncoder(env.Stdout).Encode(totals)
	default:
		_, err = fmt.Fprintf(env.Stdout, "Quotes applied: %s.\n", value.Grouped(totals.Applied))
	}
	if totals.Refused > 0 {
		return badInput(fmt.Errorf("lines refused: %s", value.Grouped(totals.Refused)))
	}
	return err
}

func printResult(w io.Writer, r admin.Result) {
	switch {
	case r.Notice != "":
		fmt.Fprintf(w, "Done, but %s.\n", text.Printable(r.Notice))
	case r.Broken != nil:
		b := r.Broken
		fmt.Fprintln(w, text.Printable(fmt.Sprintf("Done. Broken: %s %s at %s. The last sale is now %s.", value.Grouped(b.Qty), b.Symbol, b.Price, cmp.Or(b.LastSale, "none"))))
	case r.Cancelled != nil:
		fmt.Fprintf(w, "Done. Orders cancelled: %s.\n", value.Grouped(*r.Cancelled))
	case r.Deleted != nil:
		fmt.Fprintf(w, "Done. Segments deleted: %s.\n", value.Grouped(*r.Deleted))
	case r.Sequence != nil:
		fmt.Fprintf(w, "Done. The snapshot is of record %s.\n", value.Grouped(*r.Sequence))
	default:
		fmt.Fprintln(w, "Done.")
	}
}

func printStatus(w io.Writer, s admin.Status) {
	fmt.Fprintf(w, "%s %s  venue %s  rules %d  session %s  record %s  %s", s.Date, s.Time, s.Venue, s.Rules, s.Session, value.Grouped(s.Sequence), s.Role)
	if s.Speed != 0 {
		fmt.Fprintf(w, "  speed %v", s.Speed)
	}
	if s.Leader != "" {
		fmt.Fprintf(w, "  leader %s", s.Leader)
	}
	if s.Cluster != "" {
		fmt.Fprintf(w, "  cluster %s", text.Printable(s.Cluster))
	}
	if s.KeepDays != 0 {
		fmt.Fprintf(w, "  keep-days %d", s.KeepDays)
	}
	for _, path := range s.Damaged {
		fmt.Fprintf(w, "\nDamaged, and not yet mended: %s", text.Printable(path))
	}
	if s.Unready != "" {
		fmt.Fprintf(w, "\nNot ready: %s.", text.Printable(s.Unready))
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(cells ...any) {
		for i, cell := range cells {
			if yes, isFlag := cell.(bool); isFlag {
				cell = map[bool]string{true: "yes", false: "no"}[yes]
			}
			end := "\t"
			if i == len(cells)-1 {
				end = "\n"
			}
			fmt.Fprint(table, text.Printable(cmp.Or(fmt.Sprint(cell), "-")), end)
		}
	}
	fmt.Fprint(table, "\n\n")
	row("symbol", "state", "moc", "prev close", "last", "bid", "ask", "away bid", "away ask", "orders")
	for _, y := range s.Symbols {
		row(y.Name, y.State, y.Eligible, y.PrevClose, y.LastSale, y.Bid, y.Ask, y.AwayBid, y.AwayAsk, y.Orders)
	}
	for _, y := range s.Symbols {
		if y.NextDay != "" {
			fmt.Fprintln(table, text.Printable(y.Name+" from the next day: "+y.NextDay))
		}
	}
	fmt.Fprintln(table)
	row("user", "broker", "enabled", "connected", "open orders")
	for _, u := range s.Users {
		row(u.Name, u.Broker, u.Enabled, u.Connected, u.OpenOrders)
	}
	if len(s.Members) > 0 {
		fmt.Fprintln(table)
		row("node", "address", "votes", "reachable")
	}
	for _, m := range s.Members {
		row(m.ID, m.Address, m.Votes, m.Reachable)
	}
	table.Flush()
}
