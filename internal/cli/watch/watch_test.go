package watch

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "charm.land/bubbletea/v2"
	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

type recording []itch.Message

func (r *recording) Next(context.Context) (itch.Message, error) {
	if len(*r) == 0 {
		return nil, io.EOF
	}
	m := (*r)[0]
	*r = (*r)[1:]
	return m, nil
}

// crowded returns a screen with many symbols, each with the widest numbers.
func crowded(t *testing.T) *model {
	var feed recording
	for locate := book.Symbol(1); locate <= 40; locate++ {
		head, name := itch.Header{Locate: locate, Time: 15 * book.Hour}, market.NameOf(fmt.Sprint("S", locate))
		if locate == 2 {
			name = market.Name([]byte("\x1b[2J\n   "))
		}
		for i := range 60 {
			feed = append(feed,
				&itch.AddOrder{Header: head, Ref: uint64(locate)<<8 + uint64(i), Side: book.Side(i % 2), Shares: book.MaxQty, Price: book.MaxPrice - book.Price(i), Symbol: name},
				&itch.Trade{Header: head, Shares: book.MaxQty, Price: book.MaxPrice, Symbol: name})
		}
		feed = append(feed, &itch.NOII{Header: head, Symbol: name, Direction: 'S', Imbalance: 1 << 40, Near: 5, Reference: book.MaxPrice})
	}
	m := newModel(&feed, Options{Name: strings.Repeat("long\x1b", 50)})
	if err := m.play(t.Context()); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestTheScreenFitsAnyTerminalAndStaysText(t *testing.T) {
	m := crowded(t)
	for _, size := range []tea.WindowSizeMsg{{Width: 60, Height: 14}, {Width: 80, Height: 24}, {Width: 81, Height: 25}, {Width: 250, Height: 90}} {
		m.Update(size)
		screen := m.screen()
		if lipgloss.Width(screen) > size.Width || lipgloss.Height(screen) != size.Height || strings.Contains(screen, "\x1b[2J") {
			t.Errorf("at %v the screen is %dx%d:\n%s", size, lipgloss.Width(screen), lipgloss.Height(screen), screen)
		}
	}
	if m.Update(tea.WindowSizeMsg{Width: 20, Height: 3}); !strings.Contains(ansi.Strip(m.screen()), "needs 60x14") {
		t.Errorf("a tiny terminal shows:\n%s", ansi.Strip(m.screen()))
	}
}

func TestKeysMoveThroughTheSymbols(t *testing.T) {
	m := crowded(t)
	for _, c := range []struct{ keys, want string }{{"k", "1 of 40"}, {"jjj", "4 of 40"}, {strings.Repeat("j", 50), "40 of 40"}} {
		for _, key := range c.keys {
			m.Update(tea.KeyPressMsg{Code: key, Text: string(key)})
		}
		if screen := ansi.Strip(m.screen()); !strings.Contains(screen, " "+c.want) || !strings.Contains(screen, "\n S"+strings.Fields(c.want)[0]+" ") {
			t.Errorf("after %s:\n%s", c.keys, screen)
		}
	}
	if _, command := m.Update(tea.KeyPressMsg{Code: 'c', Mod: tea.ModCtrl}); command == nil || command() != tea.Quit() {
		t.Error("ctrl+c does not quit")
	}
}

func TestAFileIsPlayedAtItsSpeed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var feed recording
		for second := range book.Time(3600) {
			feed = append(feed, &itch.Trade{Header: itch.Header{Locate: 1, Time: 10*book.Hour + second*book.Second}, Shares: 1})
		}
		feed = append(feed, &itch.SystemEvent{Header: itch.Header{Time: 20 * book.Hour}, Event: 'C'})
		m := newModel(&feed, Options{Speed: 10, Start: 10*book.Hour + book.Minute})
		go m.play(t.Context())
		time.Sleep(time.Millisecond) // so that the keys come between two of the player's ticks
		for _, c := range []struct {
			key, after, want string
		}{
			{"", "3s", "10:01:30   speed 10x"},
			{"+", "1s", "10:01:50   speed 20x"},
			{"space", "9s", "10:01:50   paused"},
			{"right", "1s", "10:11:50   paused"},
			{"space", "1s", "10:12:10   speed 20x"},
			{"", "150s", "20:00:00   ended"}, // The hours in which nothing happens are skipped.
		} {
			m.press(c.key)
			wait, _ := time.ParseDuration(c.after)
			time.Sleep(wait)
			synctest.Wait()
			if title, _, _ := strings.Cut(ansi.Strip(m.screen()), "\n"); !strings.Contains(title, c.want) {
				t.Errorf("%s after %q the title is %q, want %s", c.after, c.key, title, c.want)
			}
		}
	})
}

type gappyCapture struct{ recording }

func (*gappyCapture) Lost() uint64 { return 12 }

func TestWhatIsMissingIsTold(t *testing.T) {
	head, abc := itch.Header{Locate: 1, Time: book.Hour}, market.NameOf("ABC")
	const high = book.Price(-1) // $429,496.7295
	capture := &gappyCapture{recording{
		&itch.NOII{Header: head, Symbol: abc, Direction: 'B', Imbalance: 5, Near: book.Dollar, Reference: high}, &itch.Delete{Header: head, Ref: 7},
	}}
	var told string
	frame, err := Frame(t.Context(), capture, Options{Symbol: "ABD", Tell: func(notes []string) { told = strings.Join(notes, "\n") }})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"ended, GAP: 12 missing, 1 skipped", "Reference 429496.7295", "variation -\n", "the first: order 7", `no symbol "ABD"`} {
		if !strings.Contains(frame+told, want) {
			t.Errorf("%q is not in:\n%s%s", want, frame, told)
		}
	}
}

func TestTheClockGoesBackForAFurtherDay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		at := func(minutes book.Time) itch.Header { return itch.Header{Time: 10*book.Hour + minutes*book.Minute} }
		feed := recording{&itch.SystemEvent{Header: at(30), Event: 'C'}, &itch.SystemEvent{Header: at(0), Event: 'O'}, &itch.SystemEvent{Header: at(20), Event: 'C'}}
		m := newModel(&feed, Options{Speed: 1})
		go m.play(t.Context())
		time.Sleep(time.Second + time.Millisecond)
		if title, _, _ := strings.Cut(ansi.Strip(m.screen()), "\n"); !strings.Contains(title, "10:00:01") {
			t.Errorf("the title is %q", title)
		}
		time.Sleep(idleLimit)
	})
}
