package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// fenced matches a block of code, with its language and its body.
var fenced = regexp.MustCompile("(?ms)^```(\\w*)[^\n]*\n(.*?)^```\n")

func readPage(name string) string { return string(must(os.ReadFile(filepath.Join(root, name)))) }

func blocksOf(page, language string) (bodies []string) {
	for _, block := range fenced.FindAllStringSubmatch(page, -1) {
		if block[1] == language {
			bodies = append(bodies, block[2])
		}
	}
	return bodies
}

// expectBlocks checks all that a page has in one language or, under -rewrite-docs, replaces it.
func expectBlocks(t *testing.T, name, language string, want ...string) {
	t.Helper()
	page := readPage(name)
	written := blocksOf(page, language)
	if len(written) != len(want) {
		t.Fatalf("%s has %d blocks of %s, and should have %d", name, len(written), language, len(want))
	}
	for i := range want {
		if *rewrite {
			page = strings.Replace(page, "```"+language+"\n"+written[i], "```"+language+"\n"+want[i], 1)
		} else if written[i] != want[i] {
			t.Errorf("%s says:\n%s\nbut should say:\n%s", name, written[i], want[i])
		}
	}
	if *rewrite {
		ok(os.WriteFile(filepath.Join(root, name), []byte(page), 0o600))
	}
}

// needPrograms skips a test that lacks an outside program, except in CI.
func needPrograms(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		_, err := exec.LookPath(name)
		if err != nil && os.Getenv("CI") == "true" {
			t.Fatal(err)
		} else if err != nil {
			t.Skip(err)
		}
	}
}

func TestTheGoExamplesInTheDocs(t *testing.T) {
	var bodies []string
	function := regexp.MustCompile(`(?ms)^func Example\w*\(\) \{\n(.*?)^\}`)
	for _, match := range function.FindAllStringSubmatch(readPage("cmd/sntgraph/library_test.go"), -1) {
		bodies = append(bodies, regexp.MustCompile(`(?m)^\t`).ReplaceAllString(match[1], ""))
	}
	expectBlocks(t, "docs/library.md", "go", bodies...)
}

func TestEveryCommandIsInTheDocs(t *testing.T) {
	page := readPage("docs/commands.md")
	commands := regexp.MustCompile(`(?m)^  ([a-z][a-z-]+) `).FindAllStringSubmatch(succeed(t, "--help"), -1)
	if len(commands) == 0 {
		t.Fatal("the help lists no commands")
	}
	for _, command := range commands {
		if !strings.Contains(page, "| `"+command[1]) {
			t.Errorf("docs/commands.md lacks %s", command[1])
		}
	}
}

// anchorsOf returns the name that GitHub gives to each heading.
func anchorsOf(page string) (anchors []string) {
	punctuation := regexp.MustCompile(`[^\pL\d _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(heading[1]), "")
		anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}

func TestTheLinksInTheDocs(t *testing.T) {
	readme := readPage("README.md")
	names := must(fs.Glob(os.DirFS(root), "docs/*.md"))
	for _, name := range names {
		if !strings.Contains(readme, "]("+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
	relativeLink := regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`)
	for _, name := range append(names, "README.md") {
		for _, link := range relativeLink.FindAllStringSubmatch(fenced.ReplaceAllString(readPage(name), ""), -1) {
			target, anchor := name, link[2]
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(name), link[1])
			}
			if _, err := os.Stat(filepath.Join(root, target)); err != nil {
				t.Errorf("%s: %v", name, err)
			} else if anchor != "" && !slices.Contains(anchorsOf(readPage(target)), anchor) {
				t.Errorf("%s: %s has no heading #%s", name, target, anchor)
			}
		}
	}
}
