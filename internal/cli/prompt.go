package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"

	"github.com/lastcall/lastcall/internal/format/script"
)

// prompt reads the lines of send from a terminal, with editing and history. What is written to it appears above the
// line that is being typed.
type prompt struct {
	*term.Terminal
	keyboard int
	unread   []byte
	ended    bool

	// The terminal is raw only while a line is typed, so that at other times Ctrl-C interrupts as usual.
	mu     sync.Mutex
	cooked *term.State // the state to go back to; nil unless the terminal is raw
	closed bool
}

// promptWords are the lines that the prompt takes for itself.
var promptWords = []string{"help", "quit"}

func newPrompt(keyboard *os.File, stderr io.Writer) *prompt {
	screen := stderr
	if !isTerminal(screen) {
		screen = keyboard
	}
	p := &prompt{keyboard: int(keyboard.Fd()), Terminal: term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{keyboard, screen}, "> ")}
	p.AutoCompleteCallback = completeAtPrompt
	return p
}

// Read gives the typed lines as a script. quit, Ctrl-D and Ctrl-C end it.
func (p *prompt) Read(buf []byte) (int, error) {
	for len(p.unread) == 0 {
		if p.ended {
			return 0, io.EOF
		}
		line, err := p.readLine()
		words := append(strings.Fields(strings.ToLower(line)), "", "")
		switch {
		case err == io.EOF, words[0] == "quit", words[0] == "exit":
			p.ended = true
		case err != nil:
			return 0, err
		case words[0] == "help", words[0] == "?":
			p.help(words[1])
		default:
			p.unread = []byte(line + "\n")
		}
	}
	n := copy(buf, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}

func (p *prompt) readLine() (string, error) {
	if width, height, err := term.GetSize(p.keyboard); err == nil && width > 0 {
		_ = p.SetSize(width, height) // A screen that has gone shows in the read.
	}
	if err := p.makeRaw(); err != nil {
		return "", err
	}
	defer p.restore()
	return p.ReadLine()
}

func (p *prompt) makeRaw() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return io.EOF
	}
	p.cooked, err = term.MakeRaw(p.keyboard)
	return err
}

func (p *prompt) restore() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cooked != nil {
		_ = term.Restore(p.keyboard, p.cooked) // It fails only if the terminal has gone.
		p.cooked = nil
	}
}

// close gives the terminal back, even if a line is being typed.
func (p *prompt) close() {
	p.mu.Lock()
	p.closed = true
	p.mu.Unlock()
	p.restore()
}

func (p *prompt) help(action string) {
	if keys := script.TradersKeys(action); keys != nil {
		fmt.Fprintf(p, "%s takes: %s\n", action, strings.Join(keys, " "))
		return
	}
	fmt.Fprint(p, `  buy id=B1 sym=ABC qty=100 price=10.00             a limit order; sell is the same
  buy id=B2 sym=ABC qty=100 price=MKT               a market order
  sell id=S1 sym=ABC qty=100 type=moc               market on close
  sell id=S2 sym=ABC qty=100 type=loc price=10.05   limit on close
  amend id=B1 price=10.01 qty=200
  cancel id=B1
  cross id=X1 sym=ABC qty=5000 price=10.00
  help buy                                          all the keys of an action
  quit                                              log out
The arrow keys edit a line and bring back earlier ones, and Tab completes an action or a key.
`)
}

// completeAtPrompt completes the word before the cursor on Tab, as far as all that it can become agree.
func completeAtPrompt(line string, cursor int, key rune) (string, int, bool) {
	if key != '\t' {
		return "", 0, false
	}
	start := strings.LastIndexByte(line[:cursor], ' ') + 1
	choices, suffix := append(script.TradersActions(), promptWords...), " "
	if before := strings.Fields(line[:start]); len(before) > 0 {
		choices, suffix = script.TradersKeys(before[0]), "="
	}
	var common string
	for _, choice := range choices {
		choice += suffix
		if !strings.HasPrefix(choice, line[start:cursor]) {
			continue
		}
		if common == "" {
			common = choice
		}
		for !strings.HasPrefix(choice, common) {
			common = common[:len(common)-1]
		}
		if common == "" {
			break
		}
	}
	if common == "" {
		return line, cursor, true
	}
	return line[:start] + common + line[cursor:], start + len(common), true
}
