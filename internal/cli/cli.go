// Package cli is the command line: one file for each command.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"
	_ "time/tzdata" // The exchange's time zone must not depend on the host's files.

	"github.com/alecthomas/kong"
	"golang.org/x/term"

	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
)

type root struct {
	Demo     demoCmd     `cmd:"" help:"Play a made-up trading day, and show its close and the engine's speed."`
	Run      runCmd      `cmd:"" help:"Run a script, a CSV file of orders or a file of market data."`
	Explain  explainCmd  `cmd:"" help:"Say why a symbol closed where it did, or why an order did or did not fill."`
	Gen      genCmd      `cmd:"" help:"Write a synthetic day as a script."`
	Venue    venueCmd    `cmd:"" help:"List the venues, print one's file, or check a file of your own."`
	Examples examplesCmd `cmd:"" help:"Write the example files that the help and the manual name."`

	Feed    feedCmd    `cmd:"" help:"Decode a feed file or a live feed: its messages, or the rebuilt book."`
	Watch   watchCmd   `cmd:"" help:"Watch a market in the terminal, from a feed file or a live feed."`
	Tune    tuneCmd    `cmd:"" help:"Check the host, measure its jitter, and suggest a thread layout."`
	Serve   serveCmd   `cmd:"" help:"Host the engine: order entry, a live feed and a journal."`
	Sandbox sandboxCmd `cmd:"" help:"Start a test exchange with traders in it."`
	Cluster clusterCmd `cmd:"" help:"Start a three-node cluster on this machine, to try failover."`
	Send    sendCmd    `cmd:"" help:"Send orders to a server, from a script or a prompt."`
	Load    loadCmd    `cmd:"" help:"Offer synthetic load to a server, and measure its latency."`
	Admin   adminCmd   `cmd:"" help:"Operate a running server."`
	Journal journalCmd `cmd:"" help:"Verify a server's journal, print it as a script, or rebuild its feed."`
	Restore restoreCmd `cmd:"" help:"Make a new data directory, or found a new cluster, from a backup or an old directory."`

	Bench      benchCmd      `cmd:"" help:"Run the benchmarks, each beside its baseline."`
	Version    versionCmd    `cmd:"" help:"Print the version."`
	Completion completionCmd `cmd:"" help:"Print a shell's completion script."`
	Complete   completeCmd   `cmd:"" hidden:""`
}

// Env is what a command has of the world outside.
type Env struct {
	// Context ends when the user asks the program to stop.
	Context        context.Context
	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

// The exit statuses.
const (
	exitOK          = 0
	exitFailure     = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// Main runs the process's own command line and returns its exit status.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal kills a command that is slow to stop.
	return Run(&Env{ctx, os.Stdin, os.Stdout, os.Stderr}, os.Args[1:])
}

// Run runs one command line and returns its exit status.
func Run(env *Env, args []string) int {
	helped := false
	parser := kong.Must(&root{},
		kong.Name("lastcall"),
		kong.Description("A stock exchange's matching engine. Start with: lastcall demo"),
		kong.Writers(env.Stdout, env.Stderr),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true, WrapUpperBound: 100}),
		kong.Exit(func(int) { helped = true }),
	)
	command, err := parser.Parse(respell(args))
	switch {
	case helped:
		return exitOK
	case err != nil:
		fmt.Fprintf(env.Stderr, "lastcall: %s\nAdd --help to see the commands and their flags.\n", text.Inert(err.Error()))
		return exitBadInput
	}

	switch err = command.Run(env); {
	case err == nil:
		return exitOK
	case errors.Is(err, context.Canceled):
		return exitInterrupted
	}
	fmt.Fprintln(env.Stderr, "lastcall:", text.Inert(err.Error()))
	if errors.As(err, new(inputError)) || errors.As(err, new(*script.Error)) {
		return exitBadInput
	}
	return exitFailure
}

// respell takes the other ways in which people ask a program for help and for its version.
func respell(args []string) []string {
	switch {
	case len(args) == 0:
		return []string{"--help"}
	case args[0] == "help":
		return slices.Concat(args[1:], []string{"--help"})
	case args[0] == "--version":
		return slices.Concat([]string{"version"}, args[1:])
	}
	return args
}

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// badInput marks an error as the fault of what the user gave, for exit status 2.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
