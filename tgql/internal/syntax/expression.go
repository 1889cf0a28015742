package syntax

import (
	"slices"
	"strconv"
	"strings"
)

// Longer operators stand before those that they start with.
var comparisons = splitOperators("=", "<>", "!=", "<=", ">=", "<", ">", "=~", "in", "not in", "starts with", "ends with",
	"before", "meets", "overlaps", "finished by", "contains", "starts", "equals", "started by", "during", "finishes",
	"overlapped by", "met by", "after", "intersects")

var (
	quantifiers = []string{"any", "all", "none", "single"}
	constants   = map[string]any{"null": nil, "true": true, "false": false}
)

func splitOperators(operators ...string) (split [][]string) {
	for _, operator := range operators {
		split = append(split, strings.Fields(operator))
	}
	return split
}

// operator takes one of the operators if it comes next.
func (p *parser) operator(operators ...[]string) (Name, bool) {
	from := p.peek(0).From
	for _, words := range operators {
		if p.take(words...) {
			return Name{Span: p.since(from), Text: strings.Join(words, " ")}, true
		}
	}
	return Name{}, false
}

// chain reads operands joined by operators that group to the left.
func (p *parser) chain(operand func() Expr, operators ...[]string) Expr {
	from, left := p.peek(0).From, operand()
	for {
		operator, found := p.operator(operators...)
		if !found {
			return left
		}
		right := operand()
		left = &Operation{Span: p.since(from), Operator: operator, Left: left, Right: right}
	}
}

// nested guards a recursion against running out of stack.
func (p *parser) nested(parse func() Expr) Expr {
	p.depth++
	if p.depth > MaxDepth {
		p.fail(p.peek(0).From, "the query nests more than %d deep", MaxDepth)
	}
	defer func() { p.depth-- }()
	return parse()
}

func (p *parser) prefixed(symbol string, self, otherwise func() Expr) Expr {
	operator, found := p.operator([]string{symbol})
	if !found {
		return otherwise()
	}
	operand := p.nested(self)
	return &Operation{Span: p.since(operator.From), Operator: operator, Left: operand}
}

func (p *parser) expression() Expr { return p.filtered(false) }
func (p *parser) or() Expr         { return p.chain(p.xor, []string{"or"}) }
func (p *parser) xor() Expr        { return p.chain(p.and, []string{"xor"}) }
func (p *parser) and() Expr        { return p.chain(p.not, []string{"and"}) }
func (p *parser) not() Expr        { return p.prefixed("not", p.not, p.comparison) }
func (p *parser) additive() Expr   { return p.chain(p.product, []string{"+"}, []string{"-"}) }
func (p *parser) product() Expr {
	return p.chain(p.signed, []string{"*"}, []string{"/"}, []string{"%"})
}

func (p *parser) signed() Expr {
	if p.is("+") {
		return p.prefixed("+", p.signed, p.power)
	}
	return p.prefixed("-", p.signed, p.power)
}

func (p *parser) power() Expr {
	from, base := p.peek(0).From, p.postfix()
	operator, found := p.operator([]string{"^"})
	if !found {
		return base
	}
	exponent := p.nested(p.signed)
	return &Operation{Span: p.since(from), Operator: operator, Left: base, Right: exponent}
}

// comparison reads a < b < c as Cypher does, as a < b AND b < c.
func (p *parser) comparison() Expr {
	from, left := p.peek(0).From, p.additive()
	if operator, found := p.operator([]string{"is", "null"}, []string{"is", "not", "null"}); found {
		return &Operation{Span: p.since(from), Operator: operator, Left: left}
	} else if p.take("is") {
		p.unexpected("NULL", "NOT NULL")
	}
	var all Expr
	for {
		operator, found := p.operator(comparisons...)
		if !found {
			break
		}
		right := p.additive()
		var one Expr = &Operation{Span: p.since(left.Where().From), Operator: operator, Left: left, Right: right}
		if all != nil {
			one = &Operation{Span: p.since(from), Operator: Name{Span: operator.Span, Text: "and"}, Left: all, Right: one}
		}
		all, left = one, right
	}
	if all == nil {
		return left
	}
	return all
}

func (p *parser) postfix() Expr {
	from, e := p.peek(0).From, p.primary()
	for {
		switch {
		case p.take("."):
			name := p.name("the name of an attribute")
			e = &Property{Span: p.since(from), Of: e, Name: name}
		case p.take("["):
			index := &Index{Of: e}
			if !p.is("..") {
				index.At = p.expression()
			}
			index.Slice = p.accept("..")
			if index.Slice && !p.is("]") {
				index.Until = p.expression()
			}
			p.expect("]")
			index.Span, e = p.since(from), index
		case p.is(":"):
			return p.labelTest(from, e)
		default:
			return e
		}
	}
}

func (p *parser) labelTest(from int, of Expr) Expr {
	test := &LabelTest{Of: of}
	for p.take(":") {
		if p.inFilter {
			test.Labels = append(test.Labels, []Name{p.name("a label")})
		} else {
			test.Labels = append(test.Labels, p.alternatives("a label"))
		}
	}
	test.Span = p.since(from)
	return test
}

// filtered reads an expression, which a | ends if inFilter is set.
func (p *parser) filtered(inFilter bool) Expr {
	outer := p.inFilter
	p.inFilter = inFilter
	defer func() { p.inFilter = outer }()
	return p.nested(p.or)
}

func (p *parser) primary() Expr {
	t := p.peek(0)
	lower := strings.ToLower(t.value)
	constant, isConstant := constants[lower]
	switch {
	case t.kind == number:
		value, err := strconv.ParseFloat(t.value, 64)
		if err != nil {
			p.fail(t.From, "the number %s is too large", t.value)
		}
		return &Literal{Span: p.advance().Span, Value: value}
	case t.kind == text:
		return &Literal{Span: p.advance().Span, Value: t.value}
	case t.kind == parameter:
		return &Parameter{Span: p.advance().Span, Text: t.value}
	case t.kind == word && isConstant:
		return &Literal{Span: p.advance().Span, Value: constant}
	case p.take("CASE"):
		return p.caseBranches(t.From)
	case t.kind == word && slices.Contains(quantifiers, lower) && p.peek(1).is("(") && p.peek(3).is("IN"):
		p.take(lower, "(")
		return p.comprehension(t.From, lower, ")")
	case p.atEvery():
		return p.every()
	case isVariable(t) && p.peek(1).is("("):
		return p.call()
	case isVariable(t):
		return new(Variable(p.name("a name")))
	case p.atPattern():
		return p.pattern()
	case p.take("("):
		inner := p.expression()
		p.expect(")")
		return inner
	case p.take("["):
		if isVariable(p.peek(0)) && p.peek(1).is("IN") {
			return p.comprehension(t.From, "", "]")
		}
		items := enclosed(p, "]", p.expression)
		return &List{Span: p.since(t.From), Items: items}
	case p.take("{"):
		entries := enclosed(p, "}", p.entry)
		return &Map{Span: p.since(t.From), Entries: entries}
	}
	p.unexpected("an expression")
	return nil
}

func (p *parser) call() *Call {
	call := &Call{Function: p.name("a function")}
	p.expect("(")
	if p.take("*", ")") {
		call.Star = true
	} else {
		call.Distinct = p.take("DISTINCT")
		call.Args = enclosed(p, ")", p.argumentOf(call.Function))
	}
	call.Span = p.since(call.Function.From)
	return call
}

func (p *parser) comprehension(from int, quantifier, closing string) Expr {
	c := &Comprehension{Quantifier: quantifier, Name: p.name("a name")}
	p.expect("IN")
	c.List = p.expression()
	if p.accept("WHERE") {
		c.Condition = p.filtered(quantifier == "")
	} else if quantifier != "" {
		p.unexpected()
	}
	if quantifier == "" && p.accept("|") {
		c.Result = p.expression()
	}
	p.expect(closing)
	c.Span = p.since(from)
	return c
}

func (p *parser) caseBranches(from int) Expr {
	c := new(Case)
	if !p.is("WHEN") {
		c.Subject = p.expression()
	}
	for p.expect("WHEN"); len(c.Branches) == 0 || p.accept("WHEN"); {
		test := p.expression()
		p.expect("THEN")
		c.Branches = append(c.Branches, [2]Expr{test, p.expression()})
	}
	if p.accept("ELSE") {
		c.Else = p.expression()
	}
	p.expect("END")
	c.Span = p.since(from)
	return c
}
