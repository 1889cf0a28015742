package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// fault is a breach of a rule, with the edits that mend it if there are any.
type fault struct {
	at      token.Pos
	message string
	edits   []edit
}

func findFaults(file *ast.File, info *types.Info) (faults []fault) {
	afterElse := map[ast.Stmt]bool{}
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.IfStmt:
			afterElse[n.Else] = true
			faults = append(faults, packedIf(n, afterElse[n])...)
		case *ast.SwitchStmt:
			faults = append(faults, packedSwitch(n)...)
		case *ast.BinaryExpr:
			faults = append(faults, unbracketed(n)...)
		case *ast.CompositeLit:
			faults = append(faults, unnamedFields(n, info)...)
		case *ast.UnaryExpr:
			faults = append(faults, doubleNegation(n)...)
		}
		return true
	})
	return faults
}

const packed = "one statement does one thing: run this on a line of its own, and then test"

// servesTest reports whether the statement before a test only finds what the test looks at.
func servesTest(init ast.Stmt, test ast.Node) bool {
	assignment, assigns := init.(*ast.AssignStmt)
	if !assigns {
		return false
	}
	tested := func(target ast.Expr) bool { return mentions(test, target) }
	last := assignment.Lhs[len(assignment.Lhs)-1]
	switch assignment.Tok {
	case token.DEFINE:
		return slices.ContainsFunc(assignment.Lhs, tested)
	case token.ASSIGN: // of a call's error, or of whether it found anything
		isError := strings.HasSuffix(strings.ToLower(types.ExprString(last)), "err")
		return len(assignment.Rhs) == 1 && tested(last) && (len(assignment.Lhs) > 1 || isError)
	}
	return false
}

func mentions(within ast.Node, target ast.Expr) (found bool) {
	wanted := types.ExprString(target)
	ast.Inspect(within, func(n ast.Node) bool {
		e, isExpression := n.(ast.Expr)
		found = found || (isExpression && types.ExprString(e) == wanted)
		return !found
	})
	return found
}

// declares reports whether moving a statement out would widen the scope of a name.
func declares(s ast.Stmt) bool {
	assignment, assigns := s.(*ast.AssignStmt)
	return assigns && assignment.Tok == token.DEFINE
}

func packedIf(s *ast.IfStmt, afterElse bool) []fault {
	if s.Init == nil || servesTest(s.Init, s.Cond) {
		return nil
	}
	f := fault{at: s.Pos(), message: packed}
	if !declares(s.Init) && !afterElse {
		f.edits = []edit{{from: s.Pos(), to: s.Init.Pos()}, {from: s.Init.End(), to: s.Cond.Pos(), text: "\nif "}}
	}
	return []fault{f}
}

func packedSwitch(s *ast.SwitchStmt) []fault {
	if s.Init == nil || declares(s.Init) {
		return nil
	}
	rest := s.Body.Pos()
	if s.Tag != nil {
		rest = s.Tag.Pos()
	}
	edits := []edit{{from: s.Pos(), to: s.Init.Pos()}, {from: s.Init.End(), to: rest, text: "\nswitch "}}
	return []fault{{at: s.Pos(), message: packed, edits: edits}}
}

func unbracketed(e *ast.BinaryExpr) (faults []fault) {
	for _, side := range []ast.Expr{e.X, e.Y} {
		if inner, isBinary := side.(*ast.BinaryExpr); isBinary && e.Op == token.LOR && inner.Op == token.LAND {
			edits := []edit{insert(inner.Pos(), "("), insert(inner.End(), ")")}
			faults = append(faults, fault{at: inner.Pos(), message: "bracket && inside ||", edits: edits})
		}
	}
	return faults
}

func insert(at token.Pos, text string) edit { return edit{from: at, to: at, text: text} }

func unnamedFields(literal *ast.CompositeLit, info *types.Info) []fault {
	t := info.Types[literal].Type
	if t == nil || len(literal.Elts) == 0 {
		return nil
	}
	if pointer, isPointer := t.Underlying().(*types.Pointer); isPointer {
		t = pointer.Elem()
	}
	fields, isStruct := t.Underlying().(*types.Struct)
	_, named := literal.Elts[0].(*ast.KeyValueExpr)
	// The rows of a table stand right under the fields of their unnamed type.
	_, isTable := t.(*types.Struct)
	if !isStruct || named || isTable {
		return nil
	}
	f := fault{at: literal.Pos(), message: "name the fields of a struct literal"}
	for i, element := range literal.Elts {
		f.edits = append(f.edits, insert(element.Pos(), fields.Field(i).Name()+": "))
	}
	return []fault{f}
}

// doubleNegation finds !!a, !(a != b) and "contains none that is not".
func doubleNegation(e *ast.UnaryExpr) []fault {
	if e.Op != token.NOT {
		return nil
	}
	inner := ast.Unparen(e.X)
	if call, isCall := inner.(*ast.CallExpr); isCall && types.ExprString(call.Fun) == "slices.ContainsFunc" {
		inner = soleResult(call.Args[1])
	}
	unary, isUnary := inner.(*ast.UnaryExpr)
	binary, isBinary := inner.(*ast.BinaryExpr)
	if (isUnary && unary.Op == token.NOT) || (isBinary && binary.Op == token.NEQ && inner == ast.Unparen(e.X)) {
		return []fault{{at: e.Pos(), message: "untangle this double negation"}}
	}
	return nil
}

// soleResult returns what a function literal of one statement returns, or nil.
func soleResult(e ast.Expr) ast.Expr {
	function, isLiteral := e.(*ast.FuncLit)
	if !isLiteral || len(function.Body.List) != 1 {
		return nil
	}
	if statement, returns := function.Body.List[0].(*ast.ReturnStmt); returns && len(statement.Results) == 1 {
		return statement.Results[0]
	}
	return nil
}
