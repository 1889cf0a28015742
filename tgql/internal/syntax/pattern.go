package syntax

import "github.com/sn-tgraph/sntgraph/sngraph"

// atPattern tells a pattern from an expression in brackets.
func (p *parser) atPattern() bool {
	inside := 1
	if isVariable(p.peek(inside)) {
		inside++
	}
	next := func(ahead int, s string) bool { return p.peek(inside + ahead).is(s) }
	switch {
	case !p.is("("):
		return false
	case next(0, ":") && inside == 2: // a node, unless more of an expression follows its labels
		for next(0, ":") || next(0, "|") {
			if next(1, ":") {
				inside++
			}
			inside += 2
		}
		return next(0, ")") || next(0, "{")
	case next(0, ":"), next(0, "{") && inside == 2:
		return true
	case next(0, "{"): // a node or a map, by what follows
		for depth := 1; depth > 0 && p.peek(inside).kind != endOfQuery; {
			inside++
			if next(0, "{") {
				depth++
			} else if next(0, "}") {
				depth--
			}
		}
		inside++
	}
	if !next(0, ")") {
		return false
	} else if next(1, "<") {
		inside++
	}
	return next(1, "-") && (next(2, "[") || (next(2, "-") && (next(3, "(") || next(3, ">"))))
}

func (p *parser) pattern() *Pattern {
	from := p.peek(0).From
	pattern := &Pattern{Nodes: []NodePattern{p.nodePattern()}}
	for p.is("-") || p.is("<", "-") {
		pattern.Edges = append(pattern.Edges, p.edgePattern())
		pattern.Nodes = append(pattern.Nodes, p.nodePattern())
	}
	pattern.Span = p.since(from)
	return pattern
}

func (p *parser) nodePattern() NodePattern {
	from := p.peek(0).From
	if !p.take("(") {
		p.unexpected("a node such as (s:Sensor)")
	}
	node := NodePattern{Name: p.optionalVariable()}
	for p.accept(":") {
		node.Labels = append(node.Labels, p.alternatives("a label"))
	}
	if p.take("{") {
		node.Properties = enclosed(p, "}", p.entry)
	}
	p.expect(")")
	node.Span = p.since(from)
	return node
}

func (p *parser) alternatives(what string) []Name {
	names := []Name{p.name(what)}
	for p.take("|") {
		p.take(":")
		names = append(names, p.name(what))
	}
	return names
}

func (p *parser) edgePattern() (edge EdgePattern) {
	from := p.peek(0).From
	backward := p.take("<")
	p.expect("-")
	if p.accept("[") {
		edge.Name = p.optionalVariable()
		if p.accept(":") {
			edge.Types = p.alternatives("an edge type")
		}
		edge.Repeated = p.accept("*")
		if edge.Repeated {
			edge.Min = p.optionalBound()
			edge.Max = edge.Min
			if p.accept("..") {
				edge.Max = p.optionalBound()
			}
		}
		if p.take("{") {
			edge.Properties = enclosed(p, "}", p.entry)
		}
		p.expect("]")
	}
	p.expect("-")
	if forward := p.take(">"); forward == backward {
		edge.Direction = sngraph.Both
	} else if backward {
		edge.Direction = sngraph.Backward
	}
	edge.Span = p.since(from)
	return edge
}

func (p *parser) optionalBound() Expr {
	if kind := p.peek(0).kind; kind == number || kind == parameter {
		return p.primary()
	}
	return nil
}

func (p *parser) entry() Entry {
	var key Name
	if t := p.peek(0); t.kind == text {
		key = Name{Span: p.advance().Span, Text: t.value}
	} else {
		key = p.name("a key")
	}
	p.expect(":")
	return Entry{Key: key, Value: p.expression()}
}
