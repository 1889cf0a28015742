package main

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/shlex"

	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
)

var rewrite = flag.Bool("rewrite-docs", false, "put the actual output of the examples into the docs")

func must[T any](value T, err error) T {
	ok(err)
	return value
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

// sntgraph runs a command in this process.
func sntgraph(t *testing.T, stdin string, args ...string) (out, errOut string, status int) {
	var stdout, stderr bytes.Buffer
	status = run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return stdout.String(), stderr.String(), status
}

func succeed(t *testing.T, args ...string) string {
	t.Helper()
	out, errOut, status := sntgraph(t, "", args...)
	if status != 0 {
		t.Fatalf("%q: %s", args, errOut)
	}
	return out
}

var root = must(filepath.Abs("../.."))

// inExamples moves the test into a copy of the example data.
func inExamples(t *testing.T) {
	dir := t.TempDir()
	ok(os.CopyFS(dir, os.DirFS(filepath.Join(root, "docs/examples"))))
	t.Chdir(dir)
}

var (
	// A console block holds commands and what they print. A tgql block names its
	// example data, and is followed by a text block with the answer.
	example = regexp.MustCompile("(?s)```(console|yaml|tgql) ?(\\w*)\n(.*?)```\n(```text\n.*?```\n)?")
	elapsed = regexp.MustCompile(`in \d+\.\d s`)
)

func TestTheExamplesInTheDocs(t *testing.T) {
	for _, page := range append(must(filepath.Glob(filepath.Join(root, "docs/*.md"))), filepath.Join(root, "README.md")) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			inExamples(t)
			actual := example.ReplaceAllStringFunc(string(must(os.ReadFile(page))), func(written string) string {
				got := runExample(t, example.FindStringSubmatch(written))
				if got != written && !*rewrite {
					t.Errorf("the page says:\n%s\nbut it gives:\n%s", written, got)
				}
				return got
			})
			if *rewrite {
				ok(os.WriteFile(page, []byte(actual), 0o600))
			}
		})
	}
}

func printed(t *testing.T, args ...string) string {
	out, errOut, _ := sntgraph(t, "", args...)
	return elapsed.ReplaceAllString(errOut+out, "in 0.1 s")
}

func runExample(t *testing.T, match []string) string {
	switch kind, data, body := match[1], match[2], match[3]; kind {
	case "yaml":
		ok(os.WriteFile("river/example.yaml", []byte(body), 0o600))
		if _, err := config.Load("river/example.yaml"); err != nil {
			t.Errorf("%v\n%s", err, body)
		}
		return match[0]
	case "tgql":
		answer := printed(t, "query", "--data", loadExample(t, data), body)
		if strings.Contains(answer, "sntgraph: ") != strings.Contains(body, "// A mistake") || strings.Contains(answer, "warning: ") {
			t.Errorf("%s%s", body, answer)
		}
		return "```tgql " + data + "\n" + body + "```\n```text\n" + regexp.MustCompile(`\(\d+ rows?; times in UTC\)\n`).ReplaceAllString(answer, "") + "```\n"
	default:
		transcript := ""
		for line := range strings.Lines(body) {
			if command, isCommand := strings.CutPrefix(line, "$ sntgraph "); isCommand {
				transcript += line + printed(t, must(shlex.Split(command))...)
			}
		}
		return "```console\n" + transcript + "```\n" + match[4]
	}
}

// loadExample returns a data folder that holds one of the examples.
func loadExample(t *testing.T, name string) string {
	dir := name + "-data"
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	if name == "river" {
		succeed(t, "import", "readings", "--data", dir, "--config", "river/sntgraph.yaml", "river/readings.csv")
	} else {
		succeed(t, "import", "nodes", "--data", dir, name+"/nodes.csv")
		succeed(t, "import", "edges", "--data", dir, name+"/edges.csv")
	}
	return dir
}
