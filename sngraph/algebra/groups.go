package algebra

import (
	"context"
	"errors"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Fold aggregates the Values that a group's members have at each instant.
type Fold struct {
	Name     string
	Resolve  Resolver
	Distinct bool                              // equal Values count once
	Lift     func(sngraph.Value) sngraph.Value // if set, what each Value counts as
}

// Count returns the [Fold] that counts Values.
func Count(name string) Fold {
	return Fold{Name: name, Resolve: Sum, Lift: func(sngraph.Value) sngraph.Value { return 1.0 }}
}

// Groups gathers the matches of a pattern under keys, for the operators that
// aggregate or create. A group exists while it has a member.
type Groups[K comparable] struct {
	// Finish, if set, makes a group's properties of the results of its folds.
	Finish func(State) []sngraph.Property

	meter    meter
	folds    []Fold
	numbers  map[K]int32
	keys     []K
	latest   []int32 // each group's last member
	members  []member
	values   []sngraph.Value // one for each member and fold
	recorder recorder
}

type member struct {
	during   allen.Interval
	previous int32 // in its group
}

// NewGroups returns empty groups, which take their memory from the context's budget.
func NewGroups[K comparable](ctx context.Context, folds ...Fold) *Groups[K] {
	return &Groups[K]{meter: newMeter(ctx), folds: folds, numbers: map[K]int32{}}
}

// Add gives a group a member for a time, with a Value or nil for each fold. It
// returns the group's number, counting from 0 in order of first appearance.
func (g *Groups[K]) Add(key K, during allen.Interval, values ...sngraph.Value) (number int, _ error) {
	size := selectionSize + intervalSize*len(g.folds)
	i, known := g.numbers[key]
	if !known {
		i, size = int32(len(g.keys)), size+groupSize
		g.numbers[key], g.keys, g.latest = i, append(g.keys, key), append(g.latest, absent)
	}
	if !during.Empty() {
		g.members, g.latest[i] = append(g.members, member{during: during, previous: g.latest[i]}), int32(len(g.members))
		g.values = append(g.values, make([]sngraph.Value, len(g.folds))...)
		copy(g.values[len(g.values)-len(g.folds):], values)
	}
	g.meter.spend(size)
	return int(i), g.meter.err
}

// summary returns when a group exists, and its properties.
func (g *Groups[K]) summary(m *meter, group int32) (allen.Set, []sngraph.History) {
	count := 0
	for i := g.latest[group]; i != absent; i = g.members[i].previous {
		count++
	}
	members, times := make([]int32, count), make([]allen.Interval, count)
	for i := g.latest[group]; i != absent; i = g.members[i].previous {
		count--
		members[count], times[count] = i, g.members[i].during
	}
	histories := make([]sngraph.History, len(g.folds))
	for f, fold := range g.folds {
		spans := make([]sngraph.Span, 0, len(members))
		for _, i := range members {
			if value := g.values[int(i)*len(g.folds)+f]; value != nil {
				spans = append(spans, sngraph.Span{Interval: g.members[i].during, Value: value})
			}
		}
		if fold.Distinct {
			spans = distinct(spans)
		}
		for i := 0; fold.Lift != nil && i < len(spans); i++ {
			spans[i].Value = fold.Lift(spans[i].Value)
		}
		histories[f] = sngraph.History{Name: fold.Name, Timeline: sngraph.NewTimeline(m.fold(fold.Name, spans, fold.Resolve)...)}
	}
	lifespan := allen.NewSet(times...)
	if g.Finish == nil || m.err != nil {
		return lifespan, histories
	}
	for during, results := range sngraph.States(lifespan, histories) {
		for _, p := range g.Finish(State{During: during, Properties: results}) {
			g.recorder.add(p, during)
		}
	}
	return lifespan, g.recorder.take()
}

// distinct joins the spans of each Value, so that it never holds twice at once.
func distinct(spans []sngraph.Span) (joined []sngraph.Span) {
	times := map[sngraph.Value][]allen.Interval{}
	for _, s := range spans {
		times[s.Value] = append(times[s.Value], s.Interval)
	}
	for _, s := range spans {
		for _, during := range allen.NewSet(times[s.Value]...) {
			joined = append(joined, sngraph.Span{Interval: during, Value: s.Value})
		}
		delete(times, s.Value)
	}
	return joined
}

// Aggregate gives each Object the properties of its group as attributes. While
// the group exists, they replace those of the same names.
func Aggregate(ctx context.Context, g *sngraph.Graph, groups *Groups[sngraph.NodeID]) (*sngraph.Graph, error) {
	o := newOutput(ctx)
	return o.rewrite(g, groups.assign(&o.meter), unchanged)
}

// AggregateEdges is [Aggregate] for the properties of edges.
func AggregateEdges(ctx context.Context, g *sngraph.Graph, groups *Groups[sngraph.EdgeID]) (*sngraph.Graph, error) {
	o := newOutput(ctx)
	return o.rewrite(g, unchanged, groups.assign(&o.meter))
}

func (g *Groups[K]) assign(m *meter) change[K] {
	return func(key K, lifespan allen.Set, histories []sngraph.History) (allen.Set, []sngraph.History) {
		group, found := g.numbers[key]
		if !found {
			return lifespan, histories
		}
		times, results := g.summary(m, group)
		for i, old := range histories {
			for _, result := range results {
				if result.Name == old.Name {
					histories[i].Timeline = old.Clip(lifespan.Subtract(times))
				}
			}
		}
		return lifespan, m.combine(histories, results, nil, Right)
	}
}

// NodeKey identifies a new Object.
type NodeKey struct{ ID, Label string }

// EdgeKey identifies a new edge.
type EdgeKey struct {
	From, To sngraph.NodeID
	Type, ID string
}

// CreateNodes adds an Object for each group of nodes, and an edge for each group
// of links. In a link, the Object of group number i is g.NodeCount() + i, and
// one end must be such an Object.
func CreateNodes(ctx context.Context, g *sngraph.Graph, nodes *Groups[NodeKey], links *Groups[EdgeKey]) (*sngraph.Graph, error) {
	o := newOutput(ctx)
	in := o.read(g)
	o.copyNodes(in, unchanged)
	o.copyEdges(in, unchanged)
	for i, key := range nodes.keys {
		if !o.spend(0) {
			return nil, o.err
		}
		lifespan, attributes := nodes.summary(&o.meter, int32(i))
		in.numbers = append(in.numbers, o.addNode(sngraph.Node{ID: key.ID, Label: key.Label, Lifespan: lifespan}, attributes))
	}
	for _, key := range links.keys {
		if int(max(key.From, key.To)) < g.NodeCount() {
			return nil, errOldLink
		}
	}
	return o.createEdges(in, links)
}

// CreateEdges returns a graph's Objects with an edge for each group, in place of
// its own edges. An edge exists while its group and both its ends do.
func CreateEdges(ctx context.Context, g *sngraph.Graph, edges *Groups[EdgeKey]) (*sngraph.Graph, error) {
	o := newOutput(ctx)
	in := o.read(g)
	o.copyNodes(in, unchanged)
	return o.createEdges(in, edges)
}

var (
	errOldLink = errors.New("a link must have a new Object at one end")
	errNoEnd   = errors.New("a new edge ends at an Object that does not exist")
)

func (o *output) createEdges(in *operand, edges *Groups[EdgeKey]) (*sngraph.Graph, error) {
	for i, key := range edges.keys {
		if min(key.From, key.To) < 0 || int(max(key.From, key.To)) >= len(in.numbers) {
			o.fail(errNoEnd)
		}
		if !o.spend(0) {
			break
		}
		lifespan, properties := edges.summary(&o.meter, int32(i))
		o.addEdge(in, sngraph.Edge{From: key.From, To: key.To, Type: key.Type, ID: key.ID, Lifespan: lifespan}, properties)
	}
	return o.finish()
}
