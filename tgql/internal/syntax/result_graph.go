package syntax

// ResultGraph is a SELECT that stands for the graph of the things in its rows.
type ResultGraph struct {
	Span
	Query *Select
}

// storedGraph reads what follows CREATE GRAPH name AS.
func (p *parser) storedGraph() Expr {
	from := p.peek(0).From
	if !p.take("SELECT") {
		return p.expression()
	}
	query := p.selectClauses()
	return &ResultGraph{Span: p.since(from), Query: query}
}
