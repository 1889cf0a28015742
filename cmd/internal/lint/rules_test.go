package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"
)

func TestRules(t *testing.T) {
	const head = "package p\ntype pair struct{ a, b int }\nfunc try() error { return nil }\nfunc f(a, b bool, n int, err error) {\n"
	for body, want := range map[string]string{
		"if err := try(); err != nil {}":                 "",
		"if err = try(); err != nil {}":                  "",
		"_ = []struct{ a, b int }{{1, 2}}":               "",
		"if try(); a {}":                                 "try() if a { }",
		"if n++; n > 1 {}":                               "n++ if n > 1 { }",
		"if n = 2 * n; n > 1 {}":                         "n = 2 * n if n > 1 { }",
		"switch n++; n {}":                               "n++ switch n { }",
		"_ = a || b && n > 0":                            "_ = a || (b && n > 0)",
		"_ = []*pair{{1, 2}}":                            "_ = []*pair{{a: 1, b: 2}}",
		"if m := n; a { _ = m }":                         packed,
		"if a {} else if n++; b {}":                      packed,
		"_ = !(n != 1)":                                  "untangle this double negation",
		"_ = struct{ c bool }{c: !(!a)}":                 "untangle this double negation",
		"if _, found := map[int]int{}[n]; found || a {}": "",
	} {
		text, positions := head+strings.ReplaceAll(body, "map[int]int{}", "(map[int]int{})")+"\n}", token.NewFileSet()
		file, err := parser.ParseFile(positions, "f.go", text, 0)
		info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}}
		if err == nil {
			_, err = new(types.Config).Check("p", positions, []*ast.File{file}, info)
		}
		if err != nil {
			t.Fatalf("%s: %v", body, err)
		}
		got := ""
		for _, f := range findFaults(file, info) {
			got = f.message
			if f.edits != nil {
				fixed, _ := rewrite([]byte(text), file, f.edits)
				_, got, _ = strings.Cut(strings.Join(strings.Fields(string(fixed)), " "), "err error) { ")
				got = strings.TrimSuffix(got, " }")
			}
		}
		if got != want {
			t.Errorf("%s gives %q, want %q", body, got, want)
		}
	}
}
