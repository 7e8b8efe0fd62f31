package cli

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/testing/testenv"
)

// summaryOfReplay runs a file of real market data, which is not ours to distribute.
func summaryOfReplay(t *testing.T, name string) (s summary) {
	var out, errs bytes.Buffer
	if status := Run(&Env{t.Context(), nil, &out, &errs}, []string{"run", "--quiet", "--json", testenv.MarketData(t, name)}); status != exitOK {
		t.Fatalf("exit status %d: %s", status, &errs)
	}
	if err := json.Unmarshal(out.Bytes(), &s); err != nil {
		t.Fatal(err)
	}
	return s
}

func TestRunReproducesEveryFillOfNasdaq(t *testing.T) {
	s := summaryOfReplay(t, "aapl-2020-01-30.itch")
	if s.Matched != 849 || s.Executions != 849 || s.Trades != 849 || s.Volume != 56_086 || s.Rejected+s.Skipped != 0 {
		t.Errorf("got %+v", s)
	}
}

func TestRunSkipsOrdersFromBeforeTheFile(t *testing.T) {
	if s := summaryOfReplay(t, "open-2019-12-30.itch"); s.Skipped != 399 || s.Messages != 1000 {
		t.Errorf("got %+v", s)
	}
}

func TestRunAnswersAPipeLineByLineAndStopsWhileItIsOpen(t *testing.T) {
	stdin, typist := io.Pipe()
	screen, stdout := io.Pipe()
	defer typist.Close()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	status := make(chan int)
	go func() {
		status <- Run(&Env{ctx, stdin, stdout, io.Discard}, []string{"run", "--max-orders", "16", "-"})
	}()
	go io.WriteString(typist, "symbol ABC prev_close=10\n10:00 buy id=B1 qty=100 price=10\n")
	for lines := bufio.NewScanner(screen); lines.Scan() && !strings.Contains(lines.Text(), "accepted"); {
	}
	interrupt()
	if got := <-status; got != exitInterrupted {
		t.Errorf("exit status %d", got)
	}
}

func TestATruncatedFeedIsPlayedUpToTheCut(t *testing.T) {
	path := filepath.Join(t.TempDir(), "day.itch")
	if status := Run(&Env{t.Context(), nil, io.Discard, io.Discard}, []string{"run", "../../examples/close.txt", "--itch", path}); status != exitOK {
		t.Fatalf("exit status %d", status)
	}
	feed, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var out, errs strings.Builder
	status := Run(&Env{t.Context(), bytes.NewReader(feed[:len(feed)-1]), &out, &errs}, []string{"run", "--max-orders", "64"})
	if status != exitBadInput || !strings.Contains(out.String(), " buys 300 from ") ||
		!regexp.MustCompile(`standard input: message \d+ at byte \d+: the file is truncated`).MatchString(errs.String()) {
		t.Errorf("exit status %d: %s%s", status, &out, &errs)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestOutputThatCannotBeWrittenFailsTheCommand(t *testing.T) {
	const file = "../../examples/close.txt"
	for _, args := range [][]string{{"run", "--json", file}, {"run", "--csv", file}, {"run", "-q", file}, {"explain", file}, {"gen"}} {
		var errs strings.Builder
		if status := Run(&Env{t.Context(), nil, fullDisk{}, &errs}, args); status != exitFailure || !strings.Contains(errs.String(), "no space left") {
			t.Errorf("%v: exit status %d, %s", args, status, &errs)
		}
	}
}
