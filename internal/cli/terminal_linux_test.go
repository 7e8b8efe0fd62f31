package cli

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// A library that asks the terminal for its colours while it is initialised does so in every command. That swallows
// typed input, and stalls for seconds where nothing answers.
func TestNoCommandQueriesTheTerminal(t *testing.T) {
	screen, terminal := openTerminal(t)
	command := exec.CommandContext(t.Context(), "lastcall", "version")
	command.Env = append(os.Environ(), "TERM=xterm-256color", "CI=")
	command.Stdin, command.Stdout, command.Stderr = terminal, terminal, terminal
	command.SysProcAttr = &unix.SysProcAttr{Setsid: true, Setctty: true}
	err := command.Run()
	terminal.Close()
	shown, _ := io.ReadAll(screen) // It ends with an error, as the other end is closed.
	if err != nil || !strings.HasPrefix(string(shown), "lastcall ") || strings.Contains(string(shown), "\x1b") {
		t.Errorf("it ends with %v, and the terminal was sent %q", err, shown)
	}
}

func TestNoOutputSendsAFilesEscapeCodesToTheTerminal(t *testing.T) {
	dir := t.TempDir()
	day := `symbol ABC prev_close=10 moc=yes market_maker=9
10:00 buy id="\x1b[2J\u009b" qty=100 type=moc
10:00 sell id="\x1b[1J\u009b" qty=100 type=moc
10:00 sell id="\x1b[0J\u009b" sym="\x1bc" qty=100 price=10`
	if err := os.WriteFile(filepath.Join(dir, "day.txt"), []byte(day), 0o600); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]string{
		"run day.txt":                       `\x1b[2J`,
		"run day.txt --csv":                 `\x1b[2J`,
		"run day.txt --csv | cat":           `\x1b[2J`,
		"run day.txt -q --csv /dev/stdout":  `\x1b[2J`,
		"run day.txt --json":                `\u001b[2J\u009b`,
		"run day.txt -q --itch /dev/stdout": "a feed is binary",
		"explain day.txt":                   `\x1b[2J`,
		"explain day.txt --json":            `\u001b[2J\u009b`,
	} {
		screen, terminal := openTerminal(t)
		command := exec.CommandContext(t.Context(), "sh", "-c", "lastcall "+line)
		command.Dir, command.Stdout, command.Stderr = dir, terminal, terminal
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		terminal.Close()
		shown, _ := io.ReadAll(screen)
		command.Wait()
		if strings.ContainsAny(string(shown), "\x1b\u009b") || !strings.Contains(string(shown), want) {
			t.Errorf("%s sent the terminal %q", line, shown)
		}
	}
}
