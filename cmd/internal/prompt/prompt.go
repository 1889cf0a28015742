// Package prompt is the interactive T-GQL prompt.
package prompt

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"unicode"

	"github.com/peterh/liner"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
)

// Run reads queries from the terminal and asks each, until the input ends.
func Run(client *remote.Client, ask func(context.Context, string) error, errOut io.Writer) (err error) {
	terminal := liner.NewLiner()
	defer func() { err = errors.Join(err, terminal.Close()) }()
	terminal.SetCtrlCAborts(true)
	terminal.SetMultiLineMode(true)
	terminal.SetTabCompletionStyle(liner.TabPrints)
	terminal.SetWordCompleter(func(line string, at int) (string, []string, string) {
		names, _ := remote.Call[api.Names](context.Background(), client, http.MethodGet, "/names", nil, nil) // the next query will report a fault
		runes := []rune(line)
		head, completions := Complete(string(runes[:at]), names)
		return head, completions, string(runes[at:])
	})
	defer keepHistory(terminal)()

	// Reading the terminal cannot be interrupted, so it is left behind when told to stop.
	stopping, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- converse(stopping, terminal, ask, errOut) }()
	select {
	case err := <-ended:
		return err
	case <-stopping.Done():
		return nil
	}
}

func converse(ctx context.Context, terminal *liner.State, ask func(context.Context, string) error, errOut io.Writer) error {
	_, _ = fmt.Fprintln(errOut, "End a query with ; or an empty line. Tab completes, Ctrl-C cancels, Ctrl-D leaves.")
	for typed := ""; ; {
		label := "tgql> "
		if typed != "" {
			label = "  ... "
		}
		line, err := terminal.Prompt(label)
		switch word := strings.ToLower(strings.Trim(line, " ;")); {
		case errors.Is(err, liner.ErrPromptAborted):
			typed = ""
			continue
		case errors.Is(err, io.EOF), typed == "" && (word == "exit" || word == "quit"):
			return nil
		case err != nil:
			return err
		case strings.TrimSpace(line) == "":
			line = ";"
		}
		var statements []string
		statements, typed = Split(typed + "\n" + line)
		for _, text := range statements {
			terminal.AppendHistory(oneLine(text) + ";")
			ctx, stop := signal.NotifyContext(ctx, os.Interrupt)
			if err := ask(ctx, text); err != nil {
				_, _ = fmt.Fprintln(errOut, err)
			}
			stop()
		}
	}
}

// keepHistory loads the history and returns how to save it. A prompt works without one.
func keepHistory(terminal *liner.State) (save func()) {
	dir, err := os.UserCacheDir()
	if err != nil {
		return func() {}
	}
	path := filepath.Join(dir, "sntgraph", "history")
	if data, err := os.ReadFile(path); err == nil {
		_, _ = terminal.ReadHistory(strings.NewReader(string(data)))
	}
	return func() {
		var history strings.Builder
		_, _ = terminal.WriteHistory(&history)
		_ = os.MkdirAll(filepath.Dir(path), 0o700)
		_ = os.WriteFile(path, []byte(history.String()), 0o600)
	}
}

// pieces matches what can hide a semicolon, closed or not, and a semicolon.
var pieces = regexp.MustCompile(`(?s)'(?:[^'\\]|\\.)*'?|"(?:[^"\\]|\\.)*"?|` + "`[^`]*`?" + `|//[^\n]*|/\*.*?(?:\*/|$)|;`)

// Split returns the statements that end with a semicolon, and what follows the last.
func Split(script string) (statements []string, rest string) {
	meant := func(text string) string {
		if oneLine(text) == "" {
			return ""
		}
		return strings.TrimSpace(text)
	}
	start := 0
	for _, piece := range pieces.FindAllStringIndex(script, -1) {
		if script[piece[0]] != ';' {
			continue
		}
		if text := meant(script[start:piece[0]]); text != "" {
			statements = append(statements, text)
		}
		start = piece[1]
	}
	rest = meant(script[start:])
	if strings.Contains(script[start:], "/*") && !strings.Contains(script[start:], "*/") {
		rest = script[start:] // the comment goes on
	}
	return statements, rest
}

// oneLine drops the comments, which would swallow what follows once lines are joined.
func oneLine(text string) string {
	text = pieces.ReplaceAllStringFunc(text, func(piece string) string {
		if piece[0] == '/' {
			return " "
		}
		return piece
	})
	return strings.TrimSpace(strings.ReplaceAll(text, "\n", " "))
}

// Complete returns the text before the word being typed, and what that word could be.
func Complete(typed string, names api.Names) (head string, completions []string) {
	head = strings.TrimRightFunc(typed, func(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) })
	word, candidates := strings.ToLower(typed[len(head):]), slices.Concat(names.Keywords, names.Functions)
	switch {
	case strings.Count(head, "'")%2 == 1:
		candidates = slices.Concat(names.Attributes, names.Categories, names.Sensors)
	case strings.HasSuffix(head, "."):
		candidates = slices.Concat(names.Attributes, names.Properties, names.Fields)
	case strings.HasSuffix(head, ":") && strings.LastIndex(head, "[") > strings.LastIndex(head, "("):
		candidates = names.Types
	case strings.HasSuffix(head, ":"):
		candidates = names.Labels
	}
	for _, name := range candidates {
		if strings.HasPrefix(strings.ToLower(name), word) && !slices.Contains(completions, name) {
			completions = append(completions, name)
		}
	}
	return head, completions
}
