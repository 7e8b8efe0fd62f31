package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/lastcall/lastcall/internal/format/venue"
)

type completionCmd struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (*completionCmd) Help() string {
	return `Examples:

  lastcall completion bash > ~/.local/share/bash-completion/completions/lastcall
  lastcall completion zsh > "${fpath[1]}/_lastcall"
  lastcall completion fish > ~/.config/fish/completions/lastcall.fish`
}

// The shells ask the program itself, so a script that is installed once stays right. With no answer they offer files.
var completionScripts = map[string]string{
	"bash": `_lastcall() {
	local IFS=$'\n'
	COMPREPLY=($("${COMP_WORDS[0]}" complete -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null))
}
complete -o default -F _lastcall lastcall
`,
	"zsh": `#compdef lastcall
_lastcall() {
	local -a choices
	choices=(${(f)"$("${words[1]}" complete -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
	if (( $#choices )); then compadd -a choices; else _files; fi
}
if [[ $funcstack[1] == _lastcall ]]; then _lastcall "$@"; else compdef _lastcall lastcall; fi
`,
	"fish": `function __lastcall_choices
	set -l words (commandline -opc)
	set -l current (commandline -ct)
	set -e words[1]
	lastcall complete -- $words "$current" 2>/dev/null | string match -r '.+'
end
complete -c lastcall -f -n '__lastcall_choices >/dev/null' -a '(__lastcall_choices)'
`,
}

func (c *completionCmd) Run(env *Env) error {
	_, err := io.WriteString(env.Stdout, completionScripts[c.Shell])
	return err
}

// completeCmd is what the shells call: it prints the choices for the last of the words.
type completeCmd struct {
	Words []string `arg:"" optional:""`
}

func (c *completeCmd) Run(env *Env, parsed *kong.Context) error {
	if len(c.Words) == 0 {
		return nil
	}
	last := len(c.Words) - 1
	before, typed := c.Words[:last], c.Words[last]
	if typed == "=" { // Bash splits --venue=tsx into three words.
		typed = ""
	}
	before = slices.DeleteFunc(before, func(word string) bool { return word == "=" })
	for _, choice := range choicesAfter(parsed.Model.Node, before, strings.HasPrefix(typed, "-")) {
		if strings.HasPrefix(choice, typed) {
			fmt.Fprintln(env.Stdout, choice)
		}
	}
	return nil
}

func choicesAfter(command *kong.Node, words []string, wantsFlag bool) (choices []string) {
	for _, word := range words {
		if i := slices.IndexFunc(command.Children, func(n *kong.Node) bool { return n.Name == word }); i >= 0 {
			command = command.Children[i]
		}
	}
	for _, flag := range slices.Concat(command.AllFlags(true)...) {
		if len(words) > 0 && words[len(words)-1] == "--"+flag.Name && !flag.IsBool() {
			return valuesOf(flag.Value)
		}
		if wantsFlag {
			choices = append(choices, "--"+flag.Name)
		}
	}
	for _, child := range command.Children {
		if !child.Hidden {
			choices = append(choices, child.Name)
		}
	}
	for _, argument := range command.Positional {
		choices = append(choices, valuesOf(argument)...)
	}
	return choices
}

func valuesOf(v *kong.Value) []string {
	switch {
	case v.Name == "venue":
		return venue.Names()
	case v.Enum != "":
		return v.EnumSlice()
	}
	return nil
}
