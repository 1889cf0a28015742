package syntax

// CreateIndex is CREATE INDEX name ON cPath(pattern) [BETWEEN a AND b] [USING PAIRS].
type CreateIndex struct {
	Name    Name
	Edge    EdgePattern
	Between []Expr // none, or start and end
	Pairs   bool
}

// DropIndex is DROP INDEX name.
type DropIndex struct{ Name Name }

// ShowIndexes is SHOW INDEXES.
type ShowIndexes struct{}

func (p *parser) createIndex() *CreateIndex {
	s := &CreateIndex{Name: p.name("a name for the index")}
	p.expect("ON", "cPath", "(")
	pattern := p.pattern()
	if len(pattern.Edges) != 1 {
		p.fail(pattern.From, "an index takes a pattern of two nodes, such as ()-[:flowsTo*..4]->()")
	}
	for _, node := range pattern.Nodes {
		if len(node.Labels)+len(node.Properties) > 0 {
			p.fail(node.From, "an index holds the paths between all nodes: leave this one as ()")
		}
	}
	s.Edge = pattern.Edges[0]
	if len(s.Edge.Types) != 1 || s.Edge.Properties != nil {
		p.fail(s.Edge.From, "an index is for one edge type, with no properties, such as [:flowsTo*..4]")
	}
	p.expect(")")
	if p.accept("BETWEEN") {
		s.Between = p.period()
	}
	s.Pairs = p.accept("USING", "PAIRS")
	return s
}

func (p *parser) dropIndex() *DropIndex { return &DropIndex{Name: p.name("the name of an index")} }
