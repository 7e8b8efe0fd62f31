package cli

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/lastcall/lastcall/internal/cli/explain"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/market"
)

type explainCmd struct {
	File  string     `arg:"" help:"The file to play: a script, a CSV file of orders, or market data (ITCH, pcap, Databento, LOBSTER). Use - for standard input."`
	Order string     `placeholder:"ID" help:"Say why this order did or did not fill."`
	Sym   string     `placeholder:"NAME" help:"Explain only this symbol."`
	Venue []string   `placeholder:"NAME" help:"Use the rules of this venue or venue file. Give the flag several times to compare the venues' closes side by side."`
	JSON  bool       `help:"Print JSON: one object for each close, one for the order, and a summary."`
	Input inputFlags `embed:""`
}

func (*explainCmd) Help() string {
	return `Plays the file, and shows how each closing price was found. You see how many shares would trade at each possible price, which rule broke a tie, whether the price was close enough to recent prices, and why the orders filled in the order that they did.

Examples:

  lastcall explain examples/close.txt
  lastcall explain examples/close.txt --order FUND
  lastcall explain examples/close.txt --venue cse --venue tsx --venue "tsx trigger=1"`
}

func (c *explainCmd) Run(env *Env) error {
	venues := make([]*market.Venue, max(len(c.Venue), 1))
	for i, flag := range c.Venue {
		var err error
		if venues[i], err = parseVenue(flag); err != nil {
			return err
		}
	}
	in, err := openInput(env, c.File)
	if err != nil {
		return err
	}
	defer in.close()
	defer limitGarbage()()
	accounts, err := c.record(env, in, venues)
	if err != nil {
		return in.blame(err)
	}
	in.tellNotes(env.Stderr)
	for i, a := range accounts {
		heading := ""
		if len(accounts) > 1 {
			heading = "under " + text.Printable(c.Venue[i]) + ", "
		}
		tellRejections(env, heading, a.Rejections)
	}
	if !slices.ContainsFunc(accounts, func(a *explain.Account) bool { return a.Missing() == "" }) {
		return badInput(fmt.Errorf("%s has no %s", text.Printable(in.name), accounts[0].Missing()))
	}
	out := bufio.NewWriter(env.Stdout)
	switch {
	case c.JSON:
		for _, a := range accounts {
			if err := a.WriteJSON(out); err != nil {
				return err
			}
		}
	case len(accounts) > 1:
		explain.Compare(out, accounts)
	default:
		accounts[0].Print(out)
	}
	return out.Flush()
}

// record plays the input once under each venue. A pipe can be read only once, so it goes through a temporary file.
func (c *explainCmd) record(env *Env, in *input, venues []*market.Venue) ([]*explain.Account, error) {
	file, _ := in.source.(*os.File)
	if len(venues) > 1 && in.size == 0 {
		var err error
		if file, err = os.CreateTemp("", "lastcall-"); err != nil {
			return nil, err
		}
		defer file.Close()
		os.Remove(file.Name()) // It lasts while it is open, and no longer however the program ends.
		if in.size, err = io.Copy(file, in.source); err != nil {
			return nil, err
		}
	}
	var accounts []*explain.Account
	for _, venue := range venues {
		if len(venues) > 1 {
			in.source = io.NewSectionReader(file, 0, in.size)
		}
		flow, orders, err := in.flow(venue, c.Input)
		if err != nil {
			return nil, err
		}
		account, err := explain.Record(env.Context, flow, orders, explain.Subject{Symbol: c.Sym, Order: c.Order})
		if err != nil {
			return nil, err
		}
		accounts = append(accounts, account)
	}
	return accounts, nil
}
