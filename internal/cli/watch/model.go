package watch

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
)

// Run shows a feed on a terminal until the user quits or the context ends. An error of the source ends it too.
func Run(ctx context.Context, source Source, o Options, terminal io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	m := newModel(source, o)
	program := tea.NewProgram(m, tea.WithContext(ctx), tea.WithOutput(terminal), tea.WithoutSignalHandler())
	failure := make(chan error, 1)
	go func() {
		if err := m.play(ctx); err != nil {
			failure <- err
			program.Quit()
		}
	}()
	_, err := program.Run()
	select {
	case err = <-failure:
	default:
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
	for m.paused = true; !m.ended && m.current.IsZero(); {
		slice, cancel := context.WithTimeout(ctx, frameEvery)
		message, err := source.Next(slice)
		cancel()
		if err == nil && m.live == nil && o.Start != 0 && message.Head().Time > o.Start {
			break
		}
		m.take(message, err)
		if errors.As(err, new(*itch.GapError)) {
			break
		} else if ctx.Err() != nil {
			return "", ctx.Err()
		} else if err != nil && err != io.EOF && !errors.Is(err, context.DeadlineExceeded) {
			return "", err
		}
	}
	var frame strings.Builder
	for line := range strings.SplitSeq(ansi.Strip(m.screen()), "\n") {
		frame.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return frame.String(), nil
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
