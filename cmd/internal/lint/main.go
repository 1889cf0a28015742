// Command lint checks the house rules that golangci-lint has no linter for. Run it from the
// repository; with -fix it also rewrites what it can.
package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"go/ast"
	"go/format"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

func main() {
	fix := flag.Bool("fix", false, "rewrite the files")
	flag.Parse()
	count, err := run(*fix)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	if err != nil || count > 0 {
		os.Exit(1)
	}
}

// listed is a package as "go list" describes it.
type listed struct {
	ImportPath, Dir, Export            string
	GoFiles, TestGoFiles, XTestGoFiles []string
	DepOnly                            bool
}

func listPackages() (all []listed, _ error) {
	list := exec.Command("go", "list", "-deps", "-export", "-json=ImportPath,Dir,Export,GoFiles,TestGoFiles,XTestGoFiles,DepOnly", "./...")
	list.Stderr = os.Stderr
	out, err := list.Output()
	for decoder := json.NewDecoder(bytes.NewReader(out)); err == nil && decoder.More(); {
		var p listed
		err = decoder.Decode(&p)
		all = append(all, p)
	}
	return all, err
}

// run returns the number of faults that are left.
func run(fix bool) (count int, _ error) {
	all, err := listPackages()
	if err != nil {
		return 0, err
	}
	exports, positions := map[string]string{}, token.NewFileSet()
	for _, p := range all {
		exports[p.ImportPath] = p.Export
	}
	checker := types.Config{Importer: importer.ForCompiler(positions, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })}
	for _, p := range all {
		if p.DepOnly {
			continue
		}
		sources, sourceErr := parse(positions, p.Dir, p.GoFiles)
		tests, testErr := parse(positions, p.Dir, slices.Concat(p.TestGoFiles, p.XTestGoFiles))
		info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}}
		_, typeErr := checker.Check(p.ImportPath, positions, sources, info)
		if err := errors.Join(sourceErr, testErr, typeErr); err != nil {
			return count, err
		}
		// Tests have no types here, so their tables of cases need no names for their fields.
		for _, file := range slices.Concat(sources, tests) {
			left, err := lintFile(positions, file, info, fix)
			if err != nil {
				return count, err
			}
			count += left
		}
	}
	return count, nil
}

func parse(positions *token.FileSet, dir string, names []string) (files []*ast.File, _ error) {
	for _, name := range names {
		file, err := parser.ParseFile(positions, filepath.Join(dir, name), nil, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

func lintFile(positions *token.FileSet, file *ast.File, info *types.Info, fix bool) (left int, _ error) {
	var edits []edit
	for _, f := range findFaults(file, info) {
		if fix && f.edits != nil {
			edits = append(edits, f.edits...)
			continue
		}
		fmt.Printf("%s: %s\n", positions.Position(f.at), f.message)
		left++
	}
	if len(edits) == 0 {
		return left, nil
	}
	name := positions.File(file.Pos()).Name()
	text, err := os.ReadFile(name)
	if err == nil {
		text, err = rewrite(text, file, edits)
	}
	if err == nil {
		err = os.WriteFile(name, text, 0o600)
	}
	return left, err
}

// edit replaces the text from one position up to another.
type edit struct {
	from, to token.Pos
	text     string
}

func rewrite(text []byte, file *ast.File, edits []edit) ([]byte, error) {
	slices.SortStableFunc(edits, func(a, b edit) int { return cmp.Compare(a.from, b.from) })
	var out []byte
	done := 0
	for _, e := range edits {
		out = append(out, text[done:e.from-file.FileStart]...)
		out = append(out, e.text...)
		done = int(e.to - file.FileStart)
	}
	return format.Source(append(out, text[done:]...))
}
