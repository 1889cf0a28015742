package algebra

import (
	"context"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

type budgetKey struct{}

// WithBudget has the operators report the bytes that they take, as they take
// them. An error from charge stops them.
func WithBudget(ctx context.Context, charge func(bytes int) error) context.Context {
	return context.WithValue(ctx, budgetKey{}, charge)
}

// Estimates of what things take, in bytes.
const (
	nodeSize      = 128
	edgeSize      = 24
	intervalSize  = 16
	spanSize      = 32
	timelineSize  = 64
	packedSize    = 12 // of a span of an edge's property
	groupSize     = 104
	selectionSize = 24
)

// meter watches the context and the budget, and keeps the first error.
type meter struct {
	ctx    context.Context
	charge func(int) error
	steps  uint32
	err    error
}

func newMeter(ctx context.Context) meter {
	charge, _ := ctx.Value(budgetKey{}).(func(int) error)
	return meter{ctx: ctx, charge: charge}
}

// spend accounts for one step of work, and reports whether to go on.
func (m *meter) spend(bytes int) bool {
	if m.steps%256 == 0 && m.ctx.Err() != nil {
		m.fail(context.Cause(m.ctx))
	}
	m.steps++
	if m.charge != nil && bytes != 0 {
		m.fail(m.charge(bytes))
	}
	return m.err == nil
}

func (m *meter) fail(err error) {
	if m.err == nil {
		m.err = err
	}
}

// absent stands for an Object or an edge that a graph does not have.
const absent = -1

// operand is a graph being read, with the numbers that its Objects get in the result.
type operand struct {
	*sngraph.Graph
	names      []string
	attributes []sngraph.Attribute
	numbers    []sngraph.NodeID
}

func (g *operand) histories(n sngraph.NodeID) (histories []sngraph.History) {
	for i, attribute := range g.attributes {
		if t := attribute.Of(n); t.Len() > 0 {
			histories = append(histories, sngraph.History{Name: g.names[i], Timeline: t})
		}
	}
	return histories
}

// output is a result being built.
type output struct {
	meter
	builder  *sngraph.Builder
	operands []*operand
}

func newOutput(ctx context.Context) *output {
	return &output{meter: newMeter(ctx), builder: sngraph.NewBuilder()}
}

func (o *output) read(g *sngraph.Graph) *operand {
	in := &operand{Graph: g, names: g.AttributeNames(), numbers: make([]sngraph.NodeID, g.NodeCount())}
	for _, name := range in.names {
		in.attributes = append(in.attributes, g.Attribute(name))
	}
	for n := range in.numbers {
		in.numbers[n] = absent
	}
	o.operands = append(o.operands, in)
	return in
}

func (o *output) addNode(node sngraph.Node, attributes []sngraph.History) sngraph.NodeID {
	if len(node.Lifespan) == 0 {
		return absent
	}
	size := nodeSize + intervalSize*len(node.Lifespan)
	for _, h := range attributes {
		size += timelineSize + spanSize*(h.Search(node.Lifespan.Hull().End)-h.Search(node.Lifespan[0].Start))
	}
	n, err := o.builder.AddNode(node, attributes)
	o.fail(err)
	if !o.spend(size) {
		return absent
	}
	return n
}

// identify records that an operand's Object became one of the result.
func (o *output) identify(in *operand, n, number sngraph.NodeID) {
	in.numbers[n] = number
	for i, attribute := range in.attributes {
		if number != absent && attribute.Fed(n) {
			o.builder.MarkFed(number, in.names[i])
		}
	}
}

// addEdge adds an edge whose ends are numbered as in an operand.
func (o *output) addEdge(in *operand, edge sngraph.Edge, properties []sngraph.History) {
	edge.From, edge.To = in.numbers[edge.From], in.numbers[edge.To]
	if edge.From == absent || edge.To == absent || len(edge.Lifespan) == 0 {
		return
	}
	size := edgeSize + len(edge.ID) + intervalSize*len(edge.Lifespan)
	for _, h := range properties {
		size += packedSize * h.Len()
	}
	o.fail(o.builder.AddEdge(edge, properties))
	o.spend(size)
}

// change gives the new lifespan and histories of an Object or an edge.
type change[ID any] func(ID, allen.Set, []sngraph.History) (allen.Set, []sngraph.History)

func unchanged[ID any](_ ID, lifespan allen.Set, histories []sngraph.History) (allen.Set, []sngraph.History) {
	return lifespan, histories
}

func (o *output) copyNodes(in *operand, changed change[sngraph.NodeID]) {
	for n, node := range in.Nodes() {
		if !o.spend(0) {
			return
		}
		var attributes []sngraph.History
		node.Lifespan, attributes = changed(n, node.Lifespan, in.histories(n))
		o.identify(in, n, o.addNode(node, attributes))
	}
}

func (o *output) copyEdges(in *operand, changed change[sngraph.EdgeID]) {
	for e, edge := range in.Edges() {
		if !o.spend(0) {
			return
		}
		if in.numbers[edge.From] != absent && in.numbers[edge.To] != absent {
			var properties []sngraph.History
			edge.Lifespan, properties = changed(e, edge.Lifespan, in.Properties(e))
			o.addEdge(in, edge, properties)
		}
	}
}

// rewrite copies a graph through two changes.
func (o *output) rewrite(g *sngraph.Graph, nodes change[sngraph.NodeID], edges change[sngraph.EdgeID]) (*sngraph.Graph, error) {
	in := o.read(g)
	o.copyNodes(in, nodes)
	o.copyEdges(in, edges)
	return o.finish()
}

func (o *output) finish() (*sngraph.Graph, error) {
	if o.err != nil {
		return nil, o.err
	}
	g := o.builder.Graph()
	for _, in := range o.operands {
		for i, name := range in.names {
			if g.Attribute(name).Categories() == nil {
				g = g.Ordered(name, in.attributes[i].Categories())
			}
		}
	}
	return g, nil
}

// Size estimates the bytes that a result keeps. What else an operator took
// from its budget is free once it returns.
func Size(g *sngraph.Graph) int {
	size, in := 0, new(output).read(g)
	for n, node := range g.Nodes() {
		size += nodeSize + intervalSize*len(node.Lifespan)
		for _, attribute := range in.attributes {
			size += timelineSize + spanSize*max(attribute.Of(n).Len()-1, 0)
		}
	}
	return size + g.EdgeBytes()
}
