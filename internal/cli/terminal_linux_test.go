package cli

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// A library that asks the terminal for its colours while it is initialised does so in every command. That swallows
// typed input, and stalls for seconds where nothing answers.
func TestNoCommandQueriesTheTerminal(t *testing.T) {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer screen.Close()
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	if err != nil || unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0) != nil {
		t.Skip("no pseudo-terminal")
	}
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	command := exec.CommandContext(t.Context(), "lastcall", "version")
	command.Env = append(os.Environ(), "TERM=xterm-256color", "CI=")
	command.Stdin, command.Stdout, command.Stderr = terminal, terminal, terminal
	command.SysProcAttr = &unix.SysProcAttr{Setsid: true, Setctty: true}
	err = command.Run()
	terminal.Close()
	shown, _ := io.ReadAll(screen) // It ends with an error, as the other end is closed.
	if err != nil || !strings.HasPrefix(string(shown), "lastcall ") || strings.Contains(string(shown), "\x1b") {
		t.Errorf("it ends with %v, and the terminal was sent %q", err, shown)
	}
}
