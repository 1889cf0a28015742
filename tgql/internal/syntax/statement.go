package syntax

func (p *parser) statement() *Statement {
	s := &Statement{Explain: p.accept("EXPLAIN")}
	s.Writes = !s.Explain && !p.is("SELECT") && !p.is("SHOW")
	switch {
	case p.accept("SELECT"):
		s.Body = p.selectClauses()
	case p.take("CREATE", "INDEX"):
		s.Body = p.createIndex()
	case p.take("DROP", "INDEX"):
		s.Body = p.dropIndex()
	case p.take("SHOW", "INDEXES"):
		s.Body = &ShowIndexes{}
	case p.take("CREATE", "GRAPH"):
		s.Body = p.createGraph(false)
	case p.take("CREATE", "OR"):
		p.expect("REPLACE", "GRAPH")
		s.Body = p.createGraph(true)
	case p.accept("DROP"):
		p.expectRather("GRAPH", "INDEX")
		s.Body = &DropGraph{Name: p.graphName()}
	case p.accept("SHOW"):
		p.expectRather("GRAPHS", "INDEXES")
		s.Body = &ShowGraphs{}
	default:
		s.Body = p.update()
	}
	return s
}

// expectRather is expect where another word was tried first without being offered.
func (p *parser) expectRather(word, tried string) {
	if !p.accept(word) {
		p.unexpected(tried)
	}
}

func (p *parser) selectClauses() *Select {
	s := &Select{Distinct: p.take("DISTINCT")}
	s.Items = separated(p, ",", p.item)
	if p.accept("FROM") {
		s.From = p.expression()
	}
	if p.accept("MATCH") {
		s.Match = p.match()
		s.Stages = p.stages()
		switch {
		case p.accept("SNAPSHOT"):
			s.Snapshot = p.additive()
		case p.accept("BETWEEN"):
			s.Between = p.period()
		case p.accept("WHEN"):
			p.expect("MATCH")
			s.When = new(p.match())
		}
		p.exclude(s.Parts)
	}
	if p.accept("HAVING") {
		s.Having = p.expression()
	}
	p.orderAndLimits(s)
	return s
}

// stages reads the clauses after the first MATCH. Their keywords stand where no
// name can, so they need not be reserved.
func (p *parser) stages() (stages []Stage) {
	for {
		switch {
		case p.accept("MATCH"):
			stages = append(stages, Stage{Match: p.match()})
		case p.accept("OPTIONAL"):
			p.expect("MATCH")
			stages = append(stages, Stage{Match: p.match(), Optional: true})
		case p.accept("WITH"):
			stages = append(stages, p.with())
		default:
			return stages
		}
		if len(stages) > MaxDepth {
			p.fail(p.peek(0).From, "the query has more than %d clauses", MaxDepth)
		}
	}
}

func (p *parser) with() Stage {
	stage := Stage{With: &Select{Distinct: p.take("DISTINCT")}}
	stage.With.Items = separated(p, ",", p.item)
	p.orderAndLimits(stage.With)
	if p.accept("WHERE") {
		stage.Condition = p.expression()
	}
	return stage
}

func (p *parser) orderAndLimits(s *Select) {
	if p.accept("ORDER", "BY") {
		s.Order = separated(p, ",", p.sortKey)
	}
	if p.accept("SKIP") {
		s.Skip = p.additive()
	}
	if p.accept("LIMIT") {
		s.Limit = p.additive()
	}
}

func (p *parser) period() []Expr {
	start := p.additive()
	p.expect("AND")
	return []Expr{start, p.additive()}
}

func (p *parser) item() Item {
	from := p.peek(0).From
	if p.take("*") {
		return Item{Span: p.since(from)}
	}
	item := Item{Expr: p.expression()}
	item.Span = p.since(from)
	if p.accept("AS") {
		item.Alias = p.name("a name for the column").Text
	}
	return item
}

func (p *parser) sortKey() SortKey {
	key := SortKey{Expr: p.expression()}
	if !p.accept("ASC") {
		key.Descending = p.accept("DESC")
	}
	return key
}

func (p *parser) match() Match {
	m := Match{Parts: separated(p, ",", p.part)}
	if p.accept("WHERE") {
		m.Condition = p.liftEvery(p.expression(), m.Parts)
	}
	return m
}

func (p *parser) part() (part Part) {
	if isVariable(p.peek(0)) && !p.peek(1).is("(") {
		part.Name = p.name("a name")
		if p.accept("IN") {
			part.List = p.additive()
			return part
		}
		p.expect("=")
	}
	if isVariable(p.peek(0)) && p.peek(1).is("(") {
		part.Call = p.call()
	} else {
		part.Pattern = p.pattern()
	}
	return part
}
