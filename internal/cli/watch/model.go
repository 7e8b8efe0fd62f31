package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
)

// Run shows a feed on a terminal until the user quits or the context ends. An error of the source ends it too.
func Run(ctx context.Context, source Source, o Options, terminal io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	m := newModel(source, o)
	program := tea.NewProgram(m, tea.WithContext(ctx), tea.WithOutput(terminal), tea.WithoutSignalHandler())
	played := make(chan error, 1)
	go func() {
		err := m.play(ctx)
		played <- err
		if err != nil {
			program.Quit()
		}
	}()
	_, err := program.Run()
	cancel()
	select {
	case failure := <-played:
		err = cmp.Or(failure, err)
		m.tell(o)
	case <-time.After(10 * frameEvery): // The player is waiting for a pipe, and may do so for ever.
	}
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

// Frame returns one screen of 80 by 24, as plain text: of a file at Start, or at its end if that is zero,
// and of a live feed once it has caught up or lost messages for good.
func Frame(ctx context.Context, source Source, o Options) (string, error) {
	m := newModel(source, o)
	m.paused = true
	var err error
	if m.live != nil {
		err = m.catchUp(ctx)
	} else {
		err = m.readUntil(ctx, o.Start)
	}
	m.tell(o)
	if err != nil {
		return "", err
	}
	var frame strings.Builder
	for line := range strings.SplitSeq(ansi.Strip(m.screen()), "\n") {
		frame.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return frame.String(), nil
}

// tell passes on what the screen has no room for. The player must have stopped.
func (m *model) tell(o Options) {
	if o.Tell == nil {
		return
	}
	var notes, names []string
	if m.misfit != nil {
		notes = append(notes, fmt.Sprintf("skipped %s that did not fit the book; the first: %v", value.Counted(m.skipped, "message"), m.misfit))
	}
	for _, s := range m.book.Stocks() {
		names = append(names, s.Symbol.String())
	}
	if o.Symbol != "" && !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, o.Symbol) }) {
		notes = append(notes, "the feed has named no symbol "+text.Quote(o.Symbol)+text.Suggest(o.Symbol, names))
	}
	o.Tell(notes)
}

// model is the state of the screen.
type model struct {
	*player
	name          string
	wanted        string // the selected symbol; until it appears, the first stands in
	width, height int
}

func newModel(source Source, o Options) *model {
	return &model{player: newPlayer(source, o), name: o.Name, wanted: o.Symbol, width: 80, height: 24}
}

type redraw struct{}

func (m *model) Init() tea.Cmd {
	return tea.Tick(frameEvery, func(time.Time) tea.Msg { return redraw{} })
}

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case redraw:
		return m, m.Init()
	case tea.WindowSizeMsg:
		if msg.Width > 0 && msg.Height > 0 {
			m.width, m.height = msg.Width, msg.Height
		}
	case tea.KeyPressMsg:
		key := msg.String()
		if key == "q" || key == "esc" || key == "ctrl+c" {
			return m, tea.Quit
		}
		m.press(key)
	}
	return m, nil
}

func (m *model) View() tea.View {
	view := tea.NewView(m.screen())
	view.AltScreen = true
	return view
}

// The bounds of the speed keys. Past the top comes full speed.
const slowest, fastest = 1.0 / 64, 16384

func (m *model) press(key string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch key {
	case "up", "k":
		m.move(-1)
	case "down", "j", "tab":
		m.move(1)
	case "pgup":
		m.move(-m.listRows())
	case "pgdown":
		m.move(m.listRows())
	case "space":
		m.paused = !m.paused
	case "+", "=":
		m.speed *= 2
		if m.speed > fastest {
			m.speed = 0
		}
	case "-":
		if m.speed == 0 {
			m.speed = 2 * fastest
		}
		m.speed = max(m.speed/2, min(m.speed, slowest))
	case "right", "l":
		m.clock += 10 * book.Minute
	}
}

func (m *model) move(by int) {
	if stocks := m.book.Stocks(); len(stocks) > 0 {
		m.wanted = stocks[min(max(m.selected(stocks)+by, 0), len(stocks)-1)].Symbol.String()
	}
}

func (m *model) selected(stocks []*itch.Stock) int {
	return max(0, slices.IndexFunc(stocks, func(s *itch.Stock) bool { return strings.EqualFold(s.Symbol.String(), m.wanted) }))
}
