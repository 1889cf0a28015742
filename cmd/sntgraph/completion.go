package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// The scripts ask the binary, so they never go out of date. When it has nothing
// to offer they complete file names.
var completionScripts = map[string]string{
	"bash": `_sntgraph() {
	COMPREPLY=($(sntgraph candidates --prefix="$2" -- "${COMP_WORDS[@]:1:COMP_CWORD-1}" 2>/dev/null))
}
complete -o default -F _sntgraph sntgraph
`,
	"zsh": `#compdef sntgraph
_sntgraph() {
	local -a found
	found=(${(f)"$(sntgraph candidates --prefix="$PREFIX" -- "${(@)words[2,CURRENT-1]}" 2>/dev/null)"})
	if (( $#found )); then compadd -a found; else compset -P '--*='; _files; fi
}
if [[ $funcstack[1] == _sntgraph ]]; then _sntgraph "$@"; else compdef _sntgraph sntgraph; fi
`,
	"fish": `function __sntgraph_candidates
	set -l words (commandline -opc)
	set -l prefix (commandline -ct)
	set -e words[1]
	sntgraph candidates --prefix="$prefix" -- $words 2>/dev/null
end
complete -c sntgraph -f -n '__sntgraph_candidates | string length -q' -a '(__sntgraph_candidates)'
`,
}

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (*completionCommand) Help() string {
	return "For bash or zsh: source <(sntgraph completion bash). For fish: sntgraph completion fish | source."
}

func (c *completionCommand) Run(a *app) error {
	_, err := io.WriteString(a.out, completionScripts[c.Shell])
	return err
}

// candidatesCommand lists what may follow some words, for the scripts.
type candidatesCommand struct {
	Prefix string
	Words  []string `arg:"" optional:""`
}

func (c *candidatesCommand) Run(a *app, parsed *kong.Context) error {
	for _, word := range c.following(parsed.Model.Node) {
		if strings.HasPrefix(word, c.Prefix) {
			if _, err := fmt.Fprintln(a.out, word); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *candidatesCommand) following(command *kong.Node) (words []string) {
	var awaitsValue *kong.Flag
	arguments := 0
	for _, word := range c.Words {
		child := slices.IndexFunc(command.Children, func(n *kong.Node) bool { return n.Name == word })
		switch {
		case word == "=": // bash splits --flag=value into three words
		case awaitsValue != nil:
			awaitsValue = nil
		case strings.HasPrefix(word, "-"):
			awaitsValue = flagWithValue(command, word)
		case child >= 0:
			command = command.Children[child]
		default:
			arguments++
		}
	}
	switch {
	case awaitsValue != nil:
		return choicesOf(awaitsValue.Value)
	case strings.HasPrefix(c.Prefix, "-"):
		for _, flag := range slices.Concat(command.AllFlags(true)...) {
			words = append(words, "--"+flag.Name)
		}
	case arguments < len(command.Positional):
		return choicesOf(command.Positional[arguments])
	default:
		for _, child := range command.Children {
			if !child.Hidden {
				words = append(words, child.Name)
			}
		}
	}
	return words
}

func flagWithValue(command *kong.Node, word string) *kong.Flag {
	for _, flag := range slices.Concat(command.AllFlags(false)...) {
		if !flag.IsBool() && (word == "--"+flag.Name || word == "-"+string(flag.Short)) {
			return flag
		}
	}
	return nil
}

func choicesOf(value *kong.Value) []string {
	return slices.DeleteFunc(value.EnumSlice(), func(choice string) bool { return choice == "" })
}
