// Package noquery keeps Bubble Tea from asking the terminal for its background colour. It asks while it is being
// initialised, so in every command: that swallows typed input, and stalls for seconds where nothing answers.
// It does not ask a terminal that is dumb, so this package says that it is one until Done is called.
//
// Of the packages that are ready, Go initialises the one whose path sorts first. This one needs only os, and so
// comes before os/signal, which Bubble Tea needs. It must import nothing more.
package noquery

import "os"

var term, termSet = os.LookupEnv("TERM")

func init() { os.Setenv("TERM", "dumb") }

// Done puts the environment back as it was.
func Done() {
	if termSet {
		os.Setenv("TERM", term)
	} else {
		os.Unsetenv("TERM")
	}
}
