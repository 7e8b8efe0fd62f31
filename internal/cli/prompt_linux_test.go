package cli

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

// openTerminal returns the two ends of a pseudo-terminal: the person's and the program's.
func openTerminal(t *testing.T) (person, program *os.File) {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Skip("no pseudo-terminal:", err)
	}
	person = os.NewFile(uintptr(fd), "ptmx")
	t.Cleanup(func() { person.Close() })
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	if err != nil || unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0) != nil {
		t.Fatal("cannot unlock the pseudo-terminal:", err)
	}
	if program, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { program.Close() })
	return person, program
}

func TestThePromptEditsRemembersAndHelps(t *testing.T) {
	dir, _ := clientOf(t)
	person, program := openTerminal(t)
	status := make(chan int)
	go func() {
		status <- Run(&Env{t.Context(), program, program, program}, []string{"send", "--config", filepath.Join(dir, "server.toml")})
	}()
	person.SetReadDeadline(time.Now().Add(testmarket.Patience))
	screen := bufio.NewReader(person)
	await := func(want string) {
		t.Helper()
		for shown := ""; !strings.HasSuffix(shown, want); {
			b, err := screen.ReadByte()
			if err != nil {
				t.Fatalf("waiting for %q, the screen shows %q", want, shown)
			}
			shown += string(b)
		}
	}
	const up, left, backspace = "\x1b[A", "\x1b[D", "\x7f"
	for _, step := range [][2]string{
		{"help", "market on close"},
		{"help cancel", "cancel takes: id sym\r"},
		{"b\tq\t100 price=9 id=B1", "accepted   B1  buy 100 ABC at 9.00"},
		{up + backspace + "2" + strings.Repeat(left, 6) + ".50", "accepted   B2  buy 100 ABC at 9.50"},
		{"frobnicate", "buy, sell, cancel, amend, cross, help, quit\r"},
		{"cancel id=B1", "cancelled  B1"},
		{"quit", "quit"},
	} {
		await("> ")
		fmt.Fprint(person, step[0], "\r")
		await(step[1])
	}
	if got := <-status; got != exitOK {
		t.Errorf("quit gave status %d", got)
	}
	if state, err := unix.IoctlGetTermios(int(program.Fd()), unix.TCGETS); err != nil || state.Lflag&unix.ECHO == 0 {
		t.Errorf("the terminal was left raw: %v", err)
	}
}
