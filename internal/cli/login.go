package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/server/config"
)

// serverFlags say which server a client talks to.
type serverFlags struct {
	To     []string `placeholder:"HOST:PORT" help:"The address of the server, or of each node of a cluster."`
	Config string   `placeholder:"FILE" help:"The server's configuration file. Whatever the flags leave out is taken from it."`
}

// resolve returns the configuration, an empty one if none is named, and the addresses to try.
func (f *serverFlags) resolve(listener func(config.Listen) string) (c *config.Config, addresses []string, err error) {
	c = config.Default()
	if f.Config != "" {
		if c, err = config.Load(f.Config); err != nil {
			return nil, nil, badInput(err)
		}
	}
	to := f.To
	if configured := listener(c.Listen); len(to) == 0 && configured != "" {
		to = []string{configured}
	}
	if len(to) == 0 {
		return nil, nil, badInput(errors.New("name the server with --to HOST:PORT, or with a --config FILE that has this listener"))
	}
	for _, given := range to {
		address, err := config.Address(strings.TrimSpace(given))
		if err != nil {
			return nil, nil, badInput(fmt.Errorf("--to: %w", err))
		}
		addresses = append(addresses, address)
	}
	return c, addresses, nil
}

func ouchListener(l config.Listen) string { return l.OUCH }

// passwordFlags give an order-entry password.
type passwordFlags struct {
	Password     string `env:"LASTCALL_PASSWORD" help:"The password. Other users of this host can see a flag, so prefer a file or the environment variable."`
	PasswordFile string `placeholder:"FILE" help:"A file that holds the password."`
}

// user finds a user's password in the flags, in the configuration, or by asking at the terminal.
func (f *passwordFlags) user(env *Env, c *config.Config, name string) (config.User, error) {
	user := config.NewUser(name, config.NewSecret(f.Password), 0)
	configured := slices.IndexFunc(c.Users, func(u config.User) bool { return u.Name == user.Name })
	var err error
	switch {
	case f.PasswordFile != "":
		user.Password, err = config.ReadSecret(f.PasswordFile)
	case user.Password.IsSet():
	case configured >= 0:
		user = c.Users[configured]
	case isTerminal(env.Stdin):
		fmt.Fprintf(env.Stderr, "Password for %s: ", text.Printable(user.Name))
		var typed []byte
		typed, err = term.ReadPassword(int(env.Stdin.(*os.File).Fd()))
		user.Password = config.NewSecret(string(typed))
		fmt.Fprintln(env.Stderr)
	default:
		err = fmt.Errorf("give the password of %s in LASTCALL_PASSWORD, --password-file or --config", text.Quote(user.Name))
	}
	return user, badInput(err)
}
