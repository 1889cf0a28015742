package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestCompletionOffersWhatMayFollow(t *testing.T) {
	for typed, want := range map[string]string{
		"ser":                 "serve",
		"cand":                "",
		"--data serve vers":   "version",
		"--data = x -v vers":  "version",
		"import rea":          "readings",
		"import readings ":    "",
		"serve --bro":         "--broker",
		"serve --conf":        "--config",
		"serve --config ":     "",
		"query --format js":   "json",
		"query --format = js": "json",
		"completion ":         "bash zsh fish",
		"completion bash ":    "",
	} {
		words := strings.Split(typed, " ")
		out := succeed(t, append([]string{"candidates", "--prefix=" + words[len(words)-1], "--"}, words[:len(words)-1]...)...)
		if got := strings.Join(strings.Fields(out), " "); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}

func TestVersionNamesTheStoreFormat(t *testing.T) {
	if out := succeed(t, "version"); !strings.Contains(out, fmt.Sprintf("store format %d\n", sngraph.FormatVersion)) {
		t.Error(out)
	}
}

func TestThePackagedConfigurationIsValid(t *testing.T) {
	succeed(t, "check", "--data", t.TempDir(), "--config", filepath.Join(root, "cmd/release/debian/sntgraph.yaml"))
}
