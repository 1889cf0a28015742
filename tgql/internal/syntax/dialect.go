package syntax

import (
	"slices"
	"strings"
)

// Every is ALL path.attribute.name = value, with any comparison. In the WHERE of
// the path's MATCH it is an argument of the path function, and is moved there.
type Every struct {
	Span
	Path, Attribute, Operator Name
	Value                     Expr
}

// atEvery looks far enough ahead to leave "all" free as a name.
func (p *parser) atEvery() bool {
	return p.is("ALL") && isVariable(p.peek(1)) && p.peek(2).is(".") && p.peek(3).is("attribute")
}

func (p *parser) every() Expr {
	from := p.advance().From
	e := &Every{Path: p.name("a path")}
	p.expect(".", "attribute", ".")
	e.Attribute = p.name("the name of an attribute")
	operator, found := p.operator(splitOperators("=", "<>", "!=", "<=", ">=", "<", ">")...)
	if !found {
		p.unexpected("a comparison such as = 2")
	}
	e.Operator = operator
	e.Value = p.nested(p.additive)
	e.Span = p.since(from)
	return e
}

// liftEvery hands each ALL among the terms of an AND to its path function, and
// returns what is left of the condition.
func (p *parser) liftEvery(condition Expr, parts []Part) Expr {
	switch e := condition.(type) {
	case *Every:
		i := slices.IndexFunc(parts, func(part Part) bool { return part.Call != nil && part.Name.Text == e.Path.Text })
		if i < 0 {
			p.fail(e.Path.From, "%s is not the result of a path function in this MATCH", e.Path.Text)
		}
		if parts[i].Call.Every != nil {
			p.fail(e.From, "a path takes only one ALL")
		}
		parts[i].Call.Every = e
		return nil
	case *Operation:
		if e.Operator.Text != "and" {
			break
		}
		e.Left = p.liftEvery(e.Left, parts)
		e.Right = p.liftEvery(e.Right, parts)
		if e.Left == nil {
			return e.Right
		}
		if e.Right == nil {
			return e.Left
		}
	}
	return condition
}

// exclude reads EXCLUDE, if it comes next, into the calls that it applies to.
func (p *parser) exclude(parts []Part) {
	from := p.peek(0).From
	if !p.take("EXCLUDE") {
		return
	}
	positions := separated(p, ",", p.additive)
	applied := false
	for _, part := range parts {
		if part.Call != nil && strings.EqualFold(part.Call.Function.Text, "SNalphaPath") {
			part.Call.Exclude = positions
			applied = true
		}
	}
	if !applied {
		p.fail(from, "EXCLUDE needs an SNalphaPath in the first MATCH")
	}
}
