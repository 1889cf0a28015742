package syntax

// Update changes the main graph: its clauses apply, in order, to all that it matches.
type Update struct {
	Match
	Clauses []Clause
	Erase   bool   // its one clause is ERASE
	At      Expr   // nil if left out
	Between []Expr // none, or start and end
}

// Clause is CREATE with patterns, SET with assignments, or DELETE or ERASE with
// targets. Removing an attribute is an assignment with no Value.
type Clause struct {
	Span
	Patterns    []*Pattern
	Assignments []Assignment
	Targets     []*Variable
}

// Assignment is Owner.Key = Value.
type Assignment struct {
	Owner *Variable
	Entry
}

type (
	// CreateGraph is CREATE [OR REPLACE] GRAPH Name AS Graph.
	CreateGraph struct {
		Name    Name
		Graph   Expr
		Replace bool
	}
	// DropGraph is DROP GRAPH Name.
	DropGraph struct{ Name Name }
	// ShowGraphs is SHOW GRAPHS.
	ShowGraphs struct{}
)

func (p *parser) graphName() Name {
	if !isVariable(p.peek(0)) {
		p.unexpected("a name for the graph")
	}
	return p.name("a name for the graph")
}

func (p *parser) createGraph(replace bool) *CreateGraph {
	name := p.graphName()
	p.expect("AS")
	return &CreateGraph{Name: name, Graph: p.storedGraph(), Replace: replace}
}

func (p *parser) update() *Update {
	u := &Update{}
	if p.accept("MATCH") {
		u.Match = p.match()
	}
	for !u.Erase {
		from, clause := p.peek(0).From, Clause{}
		switch {
		case p.accept("CREATE"):
			if u.Parts == nil && u.Clauses == nil && !p.is("(") {
				p.unexpected("GRAPH", "INDEX", "a node such as (:Segment {id: 'weir'})")
			}
			clause.Patterns = separated(p, ",", p.pattern)
		case u.Parts != nil && p.accept("SET"):
			clause.Assignments = separated(p, ",", p.assignment)
		case u.Parts != nil && p.accept("DELETE"):
			clause = p.removals()
		case u.Parts != nil && u.Clauses == nil && p.accept("ERASE"):
			clause, u.Erase = p.removals(), true
		case p.is("RETURN"):
			p.fail(from, "T-GQL has no RETURN: a query starts with SELECT, and an update answers with counts")
		case u.Clauses == nil:
			p.unexpected()
		default:
			return p.timed(u)
		}
		clause.Span = p.since(from)
		u.Clauses = append(u.Clauses, clause)
	}
	return p.timed(u)
}

func (p *parser) timed(u *Update) *Update {
	if p.accept("AT") {
		u.At = p.additive()
	} else if p.accept("BETWEEN") {
		u.Between = p.period()
	}
	return u
}

func (p *parser) target() *Variable {
	if !isVariable(p.peek(0)) {
		p.unexpected("the name of a matched node or edge")
	}
	return new(Variable(p.name("a name")))
}

func (p *parser) assignment() Assignment {
	owner := p.target()
	p.expect(".")
	key := p.name("the name of an attribute")
	p.expect("=")
	return Assignment{Owner: owner, Entry: Entry{Key: key, Value: p.expression()}}
}

func (p *parser) removals() (clause Clause) {
	for more := true; more; more = p.accept(",") {
		target := p.target()
		if p.take(".") {
			clause.Assignments = append(clause.Assignments, Assignment{Owner: target, Entry: Entry{Key: p.name("the name of an attribute")}})
		} else {
			clause.Targets = append(clause.Targets, target)
		}
	}
	return clause
}
