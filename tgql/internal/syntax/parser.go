package syntax

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// The limits of a statement.
const (
	MaxBytes = 100_000
	MaxDepth = 100 // to which expressions nest
)

// Reserved lists the words that need backticks to be variables.
var Reserved = strings.Fields(`SELECT DISTINCT FROM MATCH WHERE SNAPSHOT BETWEEN WHEN ORDER SKIP LIMIT
	AND OR XOR NOT AS IN IS NULL TRUE FALSE CASE THEN ELSE`)

type parser struct {
	query  string
	tokens []token
	at     int
	depth  int
	// In the WHERE of a list comprehension, | starts the result and not another label.
	inFilter bool
	// What would have been accepted in place of the current token.
	expected []string
}

// Parse reads one statement.
func Parse(query string) (_ *Statement, err error) {
	defer Catch(&err)
	if len(query) > MaxBytes {
		return nil, Errorf(query, 0, "the query is over the limit of %d bytes: give long lists as parameters", MaxBytes)
	}
	p := &parser{query: query, tokens: tokenise(query)}
	statement := p.statement()
	if p.is(";") {
		p.advance()
	}
	if p.peek(0).kind != endOfQuery {
		p.unexpected("the end of the query")
	}
	return statement, nil
}

func (p *parser) peek(ahead int) token { return p.tokens[min(p.at+ahead, len(p.tokens)-1)] }

func (p *parser) advance() token {
	t := p.peek(0)
	p.at, p.expected = p.at+1, p.expected[:0]
	return t
}

// since returns the span from an offset to the end of the last token taken.
func (p *parser) since(from int) Span { return Span{From: from, To: p.tokens[p.at-1].To} }

func (t token) is(s string) bool {
	return (t.kind == word || t.kind == symbol) && strings.EqualFold(t.value, s)
}

// is reports whether these keywords or symbols come next.
func (p *parser) is(sequence ...string) bool {
	for i, s := range sequence {
		if !p.peek(i).is(s) {
			return false
		}
	}
	return true
}

// take consumes a sequence if it comes next.
func (p *parser) take(sequence ...string) bool {
	if !p.is(sequence...) {
		return false
	}
	for range sequence {
		p.advance()
	}
	return true
}

// accept is take for a sequence that an error message should offer.
func (p *parser) accept(sequence ...string) bool {
	if p.take(sequence...) {
		return true
	}
	offer := strings.Join(sequence, " ")
	if !IsNameRune(rune(offer[0])) {
		offer = strconv.Quote(offer)
	}
	p.expected = append(p.expected, offer)
	return false
}

func (p *parser) expect(sequence ...string) {
	for _, s := range sequence {
		if !p.accept(s) {
			p.unexpected()
		}
	}
}

func (p *parser) unexpected(also ...string) {
	t, expected := p.peek(0), slices.Compact(append(p.expected, also...))
	found, hint := "the end of the query", ""
	if t.kind != endOfQuery {
		found = strconv.Quote(p.query[t.From:t.To])
	}
	if t.kind == word && !isReserved(t) {
		hint = suggest.Hint(t.value, slices.DeleteFunc(slices.Clone(expected), func(s string) bool { return s[0] < 'A' || s[0] > 'Z' }))
	}
	list := expected[len(expected)-1]
	if len(expected) > 1 {
		list = strings.Join(expected[:len(expected)-1], ", ") + " or " + list
	}
	p.fail(t.From, "expected %s but found %s%s", list, found, hint)
}

func (p *parser) fail(offset int, format string, args ...any) {
	panic(Errorf(p.query, offset, format, args...))
}

func isReserved(t token) bool { return slices.ContainsFunc(Reserved, t.is) }

func isVariable(t token) bool { return t.kind == quotedName || (t.kind == word && !isReserved(t)) }

// name reads a label, a type, a key or an alias, which may be any word.
func (p *parser) name(what string) Name {
	if t := p.peek(0); (t.kind != word && t.kind != quotedName) || t.value == "" {
		p.unexpected(what)
	}
	t := p.advance()
	return Name{Span: t.Span, Text: t.value}
}

func (p *parser) optionalVariable() Name {
	if !isVariable(p.peek(0)) {
		return Name{Span: p.peek(0).Span}
	}
	return p.name("a name")
}

func separated[T any](p *parser, separator string, item func() T) []T {
	items := []T{item()}
	for p.accept(separator) {
		items = append(items, item())
	}
	return items
}

// enclosed reads comma-separated items, perhaps none, and the closing bracket.
func enclosed[T any](p *parser, closing string, item func() T) (items []T) {
	if !p.take(closing) {
		items = separated(p, ",", item)
		p.expect(closing)
	}
	return items
}
