// Package noquery keeps Bubble Tea from asking the terminal for its background colour, which it does while it is
// initialised: so in every command, swallowing typed input, and stalling for seconds where nothing answers.
// We use no colour that depends on the answer.
//
// Go initialises this package first because it imports less than Bubble Tea does. A test holds it to that.
package noquery

import "github.com/charmbracelet/lipgloss"

func init() { lipgloss.SetHasDarkBackground(true) }
