package cli

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

// TestTheManualsTerminalSessions runs each console block. Each page starts in an empty directory, as a user does
// who has only installed the program.
func TestTheManualsTerminalSessions(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("no shell")
	}
	ran := 0
	for _, p := range readManual(t) {
		if blocks := p.blocks("console"); len(blocks) > 0 {
			ran++
			t.Run(p.path, func(t *testing.T) { runSessions(t, blocks) })
		}
	}
	if ran == 0 {
		t.Error("no page has a console block")
	}
}

var shellPrompt = regexp.MustCompile(`(?m)^\$ `)

func runSessions(t *testing.T, blocks []string) {
	t.Parallel()
	dir := t.TempDir()
	for _, block := range blocks {
		steps := shellPrompt.Split(block, -1)
		if steps[0] != "" {
			t.Errorf("a console block starts with output: %q", steps[0])
		}
		for _, step := range steps[1:] {
			command, shown := cutCommand(step)
			shell := exec.CommandContext(t.Context(), "sh", "-c", command)
			shell.Dir = dir
			output, err := shell.CombinedOutput()
			if err != nil && !strings.Contains(shown, "lastcall: ") || !isShown(shown, string(output)) {
				t.Errorf("$ %s\nended with %v and printed\n%.6000s\nbut the page shows\n%s", command, err, output, shown)
			}
		}
	}
}

// cutCommand separates what is typed after a prompt, with any here-document, from the output that follows it.
func cutCommand(step string) (command, shown string) {
	command, shown, _ = strings.Cut(strings.ReplaceAll(step, "\\\n", ""), "\n")
	if strings.HasSuffix(command, "<<END") {
		document, rest, _ := strings.Cut(shown, "\nEND\n")
		return command + "\n" + document + "\nEND", rest
	}
	return command, shown
}

// isShown reports whether output is what a page shows, where "..." stands for any lines, or within a line for any
// part of it. The pages leave out two notices that depend on where the command runs: that the host forbids pinning,
// and that an example was not on the disk.
func isShown(shown, output string) bool {
	pattern := `\A`
	for line := range strings.Lines(shown) {
		if line = strings.TrimRight(line, " \n"); strings.TrimSpace(line) == "..." {
			pattern += `(?:.*\n)*?`
		} else {
			pattern += strings.ReplaceAll(regexp.QuoteMeta(line), `\.\.\.`, `.*`) + ` *\n`
		}
	}
	output = regexp.MustCompile(`(?m)^(level=WARN msg="running|lastcall: reading the built-in) .*\n`).ReplaceAllString(output, "")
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
	p := readPage(t, "docs/reference/commands.md")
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
		if !strings.Contains(p.text, "| `lastcall "+command.Name) {
			t.Errorf("docs/reference/commands.md has no row for %s", command.Name)
		}
	}
}

// The commands of an sh block need a server or a large file, so they are parsed and not run.
func TestTheManualsShellCommandsParse(t *testing.T) {
	command := regexp.MustCompile(`(?m)(?:^|[|&] |-u lastcall |=\S+ )lastcall ((?:"[^"]*"|[^"|&<>#\n])*)`)
	word := regexp.MustCompile(`"[^"]*"|\S+`)
	parsed := 0
	for _, p := range readManual(t) {
		text := strings.ReplaceAll(strings.Join(p.blocks("sh"), ""), "\\\n", "")
		for _, found := range command.FindAllStringSubmatch(text, -1) {
			parsed++
			var args []string
			for _, w := range word.FindAllString(found[1], -1) {
				args = append(args, strings.Trim(w, `"`))
			}
			if _, err := kong.Must(&root{}).Parse(args); err != nil {
				t.Errorf("%s: lastcall %s: %v", p.path, found[1], err)
			}
		}
	}
	if parsed == 0 {
		t.Error("no sh block has a command")
	}
}

func ownFlagsOf(command *kong.Node) (flags []string) {
	for _, flag := range command.Flags {
		flags = append(flags, "--"+flag.Name)
		if flag.Tag.Negatable != "" {
			flags = append(flags, "--no-"+flag.Name)
		}
	}
	return flags
}

// flagsOf returns the flags of a command and of all its subcommands.
func flagsOf(command *kong.Node) []string {
	flags := ownFlagsOf(command)
	for _, child := range command.Children {
		flags = append(flags, flagsOf(child)...)
	}
	return flags
}

// subcommand returns the command of that name under another, or nil.
func subcommand(parent *kong.Node, name string) *kong.Node {
	for _, child := range parent.Children {
		if child.Name == name {
			return child
		}
	}
	return nil
}

// unknownWord returns the first of the words that is neither a subcommand where one is due nor a flag of the command.
// Other words, such as a value or the placeholder COMMAND, are passed over.
func unknownWord(command *kong.Node, words []string) string {
	for len(words) > 0 && len(command.Children) > 0 && commandName.MatchString(words[0]) {
		command = subcommand(command, words[0])
		if command == nil {
			return words[0]
		}
		words = words[1:]
	}
	flags := flagsOf(command)
	for parent := command.Parent; parent != nil; parent = parent.Parent {
		flags = append(flags, ownFlagsOf(parent)...)
	}
	for _, word := range words {
		flag, _, _ := strings.Cut(word, "=")
		if strings.HasPrefix(flag, "--") && !slices.Contains(flags, flag) {
			return flag
		}
	}
	return ""
}

var commandName = regexp.MustCompile(`^[a-z][a-z-]*$`)

// In prose, a flag must belong to the command that it is written with, or else to any command.
func TestTheCommandsAndFlagsInTheManualsProseExist(t *testing.T) {
	program := kong.Must(&root{}).Model.Node
	for _, p := range readManual(t) {
		for _, span := range codeSpans(p.prose()) {
			command, named := strings.CutPrefix(span, "lastcall ")
			first, _, _ := strings.Cut(command, " ")
			isCommand := named || strings.HasPrefix(first, "--") || subcommand(program, first) != nil
			if !isCommand || span == "lastcall backup 1" { // That is the text of a backup's VERSION.
				continue
			}
			if unknown := unknownWord(program, strings.Fields(command)); unknown != "" {
				t.Errorf("%s: %q names %s, which that command does not have", p.path, span, unknown)
			}
		}
	}
}

func TestTheManualHasEveryCommandOfTheOperatorAndNoOther(t *testing.T) {
	admin := subcommand(kong.Must(&root{}).Model.Node, "admin")
	var shown []string
	for _, span := range readPage(t, "docs/guides/operations.md").firstColumn("| Command | Use it to |") {
		words := strings.Fields(span)
		shown = append(shown, words[0])
		if unknown := unknownWord(admin, words); unknown != "" {
			t.Errorf("%q names %s, which admin does not have", span, unknown)
		}
	}
	for _, command := range admin.Children {
		if !slices.Contains(shown, command.Name) {
			t.Errorf("the table has no row for %s", command.Name)
		}
	}
}
