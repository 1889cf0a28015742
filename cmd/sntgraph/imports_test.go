package main

import (
	gobuild "go/build"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// mayImport is the table in docs/design.md, with what each entry itself imports.
var mayImport = map[string]string{
	"allen":     "",
	"sngraph":   "allen",
	"sensors":   "allen sngraph",
	"flowpaths": "allen sngraph",
	"tgql":      "allen sngraph flowpaths",
	"api":       "allen sngraph sensors flowpaths tgql",
	"cmd":       "allen sngraph sensors flowpaths tgql api",
}

func TestImportsFollowTheDesign(t *testing.T) {
	ok(fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		if entry.Name() == "node_modules" {
			return fs.SkipDir
		} else if !strings.HasSuffix(path, ".go") {
			return err
		}
		folder, _, _ := strings.Cut(path, "/")
		for _, spec := range must(parser.ParseFile(token.NewFileSet(), filepath.Join(root, path), nil, parser.ImportsOnly)).Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			ours, isOurs := strings.CutPrefix(imported, "github.com/sn-tgraph/sntgraph/")
			if other, _, _ := strings.Cut(ours, "/"); isOurs && other != folder && !slices.Contains(strings.Fields(mayImport[folder]), other) {
				t.Errorf("%s imports %s", path, ours)
			}
			if folder == "flowpaths" && !strings.HasSuffix(path, "_test.go") && slices.Contains([]string{"time", "os", "net", "net/http"}, imported) {
				t.Errorf("%s imports %s, but flowpaths has no clock, network or disk", path, imported)
			}
		}
		return nil
	}))
}

// What keeps a monitor running must not depend on how it is shown, even by way of another package.
func TestClusterAndServiceDoNotImportTheHTTPLayer(t *testing.T) {
	const module = "github.com/sn-tgraph/sntgraph/"
	for _, start := range []string{"api/cluster", "api/service"} {
		reached := []string{start}
		for i := 0; i < len(reached); i++ {
			for _, imported := range must(gobuild.ImportDir(filepath.Join(root, reached[i]), 0)).Imports {
				ours, isOurs := strings.CutPrefix(imported, module)
				if ours == "api" {
					t.Errorf("%s depends on package api, which %s imports", start, reached[i])
				} else if isOurs && !slices.Contains(reached, ours) {
					reached = append(reached, ours)
				}
			}
		}
	}
}
