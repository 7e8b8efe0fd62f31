package cli

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

var (
	consoleBlock = regexp.MustCompile("(?ms)^```console\n(.*?)^```")
	shellPrompt  = regexp.MustCompile(`(?m)^\$ `)
)

func manualPages() (all []string) {
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/*/*.md", "docs/*/*/*.md"} {
		pages, _ := filepath.Glob("../../" + pattern)
		all = append(all, pages...)
	}
	return all
}

// TestTheManualsCommands runs each console block of the README and the manual. A page runs in a directory of its
// own, which holds the examples both at its top and under examples/.
func TestTheManualsCommands(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("no shell")
	}
	ran := 0
	for _, path := range manualPages() {
		page, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if blocks := consoleBlock.FindAllStringSubmatch(string(page), -1); len(blocks) > 0 {
			ran++
			t.Run(strings.TrimPrefix(path, "../../"), func(t *testing.T) { runBlocks(t, blocks) })
		}
	}
	if ran == 0 {
		t.Error("no page has a console block")
	}
}

func runBlocks(t *testing.T, blocks [][]string) {
	t.Parallel()
	dir := t.TempDir()
	for _, to := range []string{dir, filepath.Join(dir, "examples")} {
		if err := os.CopyFS(to, os.DirFS("../../examples")); err != nil {
			t.Fatal(err)
		}
	}
	for _, block := range blocks {
		steps := shellPrompt.Split(block[1], -1)
		if steps[0] != "" {
			t.Errorf("a console block starts with output: %q", steps[0])
		}
		for _, step := range steps[1:] {
			command, shown, _ := strings.Cut(strings.ReplaceAll(step, "\\\n", ""), "\n")
			shell := exec.CommandContext(t.Context(), "sh", "-c", command)
			shell.Dir = dir
			output, err := shell.CombinedOutput()
			if err != nil && !strings.Contains(shown, "lastcall: ") || !isShown(shown, string(output)) {
				t.Errorf("$ %s\nended with %v and printed\n%.6000s\nbut the page shows\n%s", command, err, output, shown)
			}
		}
	}
}

// isShown reports whether output is what a page shows, where "..." stands for any lines, or within a line for any
// part of it. A host that forbids pinning adds a warning, which is not the command's own output.
func isShown(shown, output string) bool {
	pattern := `\A`
	for line := range strings.Lines(shown) {
		if line = strings.TrimRight(line, " \n"); strings.TrimSpace(line) == "..." {
			pattern += `(?:.*\n)*?`
		} else {
			pattern += strings.ReplaceAll(regexp.QuoteMeta(line), `\.\.\.`, `.*`) + ` *\n`
		}
	}
	output = regexp.MustCompile(`(?m)^level=WARN msg="running .*\n`).ReplaceAllString(output, "")
	return regexp.MustCompile(pattern + `\z`).MatchString(output)
}

func TestTheManualsOutputIsHeldToTheLetter(t *testing.T) {
	for shown, want := range map[string]bool{
		"a 1\nb 2\n": true, "...\nb 2\n": true, "a ...\n...\n": true, "a 1\n": false, "b 2\n...\n": false, "a...2\n": false, "": false,
	} {
		if isShown(shown, "a 1\nb 2\n") != want {
			t.Errorf("%q: want %v", shown, want)
		}
	}
}

func TestEveryCommandHasAnExampleAndAPlaceInTheManual(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, command := range kong.Must(&root{}).Model.Children {
		if command.Hidden {
			continue
		}
		var help strings.Builder
		status := Run(&Env{Context: t.Context(), Stdout: &help, Stderr: &help}, []string{command.Name, "--help"})
		if status != exitOK || !regexp.MustCompile(`(?s)Example.*  lastcall `+command.Name).MatchString(help.String()) {
			t.Errorf("the help of %s has no example:\n%s", command.Name, &help)
		}
		for _, example := range regexp.MustCompile(`examples/[\w/.-]+\w`).FindAllString(help.String(), -1) {
			if missingExample(example) == nil {
				t.Errorf("the help of %s names %s, which is not built in", command.Name, example)
			}
		}
		if !strings.Contains(string(page), "| `lastcall "+command.Name) {
			t.Errorf("docs/reference/commands.md has no row for %s", command.Name)
		}
	}
}
