package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

type sendCmd struct {
	File string `arg:"" optional:"" placeholder:"FILE" help:"A script or a table of orders. Without one, it reads standard input, and shows a prompt if that is a terminal."`
	serverFlags
	User string `placeholder:"NAME" help:"The user to log in as (default: the first user in the configuration)."`
	passwordFlags
	JSON   bool          `name:"json" help:"Print one JSON object a line."`
	OnTime bool          `help:"Hold each line until the server's clock reaches its time."`
	Stay   time.Duration `placeholder:"DURATION" help:"Stay logged in this long after the last line, to see later fills."`
}

func (*sendCmd) Help() string {
	return `Sends the buy, sell, amend, cancel and cross lines of a script over OUCH, and prints what becomes of the
user's orders. A line needs no time. The prompt has line editing, history and help.
An order keeps its id for the day, so a later run can cancel an order that an earlier run sent.

Example:
  echo 'buy id=B1 sym=ABC qty=300 price=10.00' | lastcall send --config examples/server.toml --user ALICE
  lastcall send orders.txt --to 127.0.0.1:9001 --user ALICE --password-file alice.txt --json`
}

func (c *sendCmd) Run(env *Env) error {
	server, addresses, err := c.resolve(ouchListener)
	if err != nil {
		return err
	}
	if c.User == "" && len(server.Users) == 0 {
		return badInput(errors.New("name the user with --user"))
	} else if c.User == "" {
		c.User = server.Users[0].Name
	}
	in, err := openInput(env, cmp.Or(c.File, "-"))
	if err != nil {
		return err
	}
	defer in.close()
	user, err := c.user(env, server, c.User)
	if err != nil {
		return err
	}

	options := script.Options{Name: in.name, Client: true, Actions: script.TradersActions(), Zone: server.Clock.Zone.String(), Tell: in.tell}
	if len(server.Symbols) == 1 {
		options.OnlySymbol = server.Symbols[0].Name.String()
	}
	reports := env.Stdout
	var typed *prompt
	if isTerminal(in.source) {
		typed = newPrompt(in.source.(*os.File), env.Stderr)
		defer typed.close()
		in.source, options.Actions = typed, append(options.Actions, promptWords...)
		if isTerminal(reports) {
			reports = typed
		}
	}

	ctx, stop := context.WithCancelCause(env.Context)
	defer stop(nil)
	var rejected atomic.Int64
	desk, err := client.OpenDesk(ctx, client.Options{Addresses: addresses, User: user.Name, Password: user.Password}, func(r client.Report) {
		if r.Event == "rejected" {
			rejected.Add(1)
		}
		line := r.String
		if c.JSON {
			line = r.JSON
		}
		if _, err := fmt.Fprintln(reports, line()); err != nil {
			stop(err)
		}
	})
	if err != nil {
		return err
	}
	defer desk.Close()

	if typed != nil {
		fmt.Fprintf(typed, "Logged in as %s. Type help to see how to trade, and quit to log out.\n", user.Name)
	}
	// Reading a terminal cannot be interrupted, so it is left behind if the session ends first.
	played := make(chan error, 1)
	go func() { played <- c.play(desk, in, options) }()
	select {
	case err = <-played:
	case <-desk.Done():
	}
	if err == nil {
		select {
		case <-time.After(c.Stay):
		case <-desk.Done():
		}
	}
	_, unsettled := desk.Settle()
	if count := rejected.Load(); count > 0 && typed == nil {
		fmt.Fprintf(env.Stderr, "lastcall: %s rejected; the output gives the reason for each\n", value.Counted(count, "command"))
	}
	return cmp.Or(context.Cause(ctx), err, unsettled)
}

// play sends a script. A bad line ends a file; at a prompt it is only pointed out.
func (c *sendCmd) play(desk *client.Desk, in *input, options script.Options) error {
	typed, atPrompt := in.source.(*prompt)
	lines := script.NewReader(in, options)
	for previous := io.EOF; ; {
		command, err := lines.Next()
		if err == io.EOF {
			return nil
		} else if err == nil {
			err = c.send(desk, lines, in.name, &command)
		}
		badLine, isBadLine := errors.AsType[*script.Error](err)
		switch {
		case err == nil && atPrompt:
			desk.Settle() // So that the answer comes before the next prompt. Run reports a failure.
		case err == nil:
		case atPrompt && err != previous && isBadLine:
			fmt.Fprintln(typed, badLine.Err)
		default:
			return err
		}
		previous = err
	}
}

func (c *sendCmd) send(desk *client.Desk, lines *script.Reader, name string, command *market.Command) error {
	id := lines.Names().ID(command.ID)
	refuse := func(err error) error { return &script.Error{File: name, Line: lines.Line(), Err: err} }
	switch command.Kind {
	case market.List: // It only gives later lines their default symbol.
		return nil
	case market.Enter, market.Cross, market.Amend, market.Cancel, market.Tick:
	default:
		return refuse(errors.New("a trader sends buy, sell, amend, cancel and cross; lastcall admin does the rest"))
	}
	if lines.Appendage() != nil {
		return refuse(errors.New("OUCH cannot carry auction_only; send tif=opg for the call under way, or type=loc for the closing call"))
	}
	if len(id) > client.IDMax {
		return refuse(fmt.Errorf("an id that is sent to a server is at most %d bytes long", client.IDMax))
	}
	if c.OnTime {
		if err := desk.WaitUntil(command.Time); err != nil {
			return err
		}
	}
	if command.Kind == market.Tick {
		return nil
	}
	return desk.Send(command, id, lines.Names().Symbol(command.Symbol))
}
