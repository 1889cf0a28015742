package monitor

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/wording"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// declare makes the graph follow a new model, but for its Values.
func declare(tx *sngraph.Tx, old, next *Model, archived *archive) error {
	// A variable that is dropped may come back at once as a column of the segments.
	for name := range old.Variables {
		if _, kept := next.Variables[name]; !kept {
			if err := tx.Declare(name, nil); err != nil {
				return err
			}
		}
	}
	if err := redeclare(tx.Editor, old.Network, next.Network); err != nil {
		return err
	}
	archived.restore(tx.Editor, old.Network, next.Network)
	return nil
}

// Shrinks returns an error if a network lacks more than half the segments or links of
// another, as when a file was saved empty.
func (n Network) Shrinks(old Network) error {
	segments, links := n.groups()
	oldSegments, oldLinks := old.groups()
	lostSegments, lostLinks := len(missing(oldSegments, segments)), len(missing(oldLinks, links))
	if 2*lostSegments <= len(oldSegments) && 2*lostLinks <= len(oldLinks) {
		return nil
	}
	return fmt.Errorf("the configuration removes %d of the network's %d segments and %d of its %d links, with their history: "+
		"check its files or, if that is meant, serve it with --force or reload it with force=true", lostSegments, len(oldSegments), lostLinks, len(oldLinks))
}

type linkKey = [3]string

func keyOfLink(row *sngraph.EdgeRow) linkKey { return linkKey{row.From, row.To, row.ID} }

// groups returns the rows of each segment and each link, without their lines.
func (n Network) groups() (map[string][]sngraph.ObjectRow, map[linkKey][]sngraph.EdgeRow) {
	return groupRows(n.Segments, func(row *sngraph.ObjectRow) string { row.Line = 0; return row.ID }),
		groupRows(n.Links, func(row *sngraph.EdgeRow) linkKey { row.Line = 0; return keyOfLink(row) })
}

// missing returns the keys that only the first has.
func missing[Key comparable, Row any](first, second map[Key][]Row) map[Key]bool {
	keys := map[Key]bool{}
	for key := range first {
		if second[key] == nil {
			keys[key] = true
		}
	}
	return keys
}

// redeclare makes the graph follow a changed network. What is declared as before
// is left alone, with whatever was done to it since through the API or T-GQL.
func redeclare(e *sngraph.Editor, old, next Network) error {
	oldSegments, oldLinks := old.groups()
	segments, links := next.groups()

	g, moved := e.Graph(), map[string]bool{} // segments whose lifespans change
	for id, rows := range oldSegments {
		n, exists := g.Lookup(id)
		if !exists || reflect.DeepEqual(rows, segments[id]) {
			continue
		}
		if err := undeclareSegment(e, n, rows, segments[id]); err != nil {
			return err
		}
		moved[id] = !slices.Equal(lifespan(rows), lifespan(segments[id]))
	}
	linkChanged := func(key [3]string) bool {
		return moved[key[0]] || moved[key[1]] || !reflect.DeepEqual(oldLinks[key], links[key])
	}
	var stale []sngraph.EdgeID
	for id, edge := range g.Edges(sngraph.FlowsTo) {
		if key := [3]string{g.Node(edge.From).ID, g.Node(edge.To).ID, edge.ID}; oldLinks[key] != nil && linkChanged(key) {
			stale = append(stale, id)
		}
	}
	e.RemoveEdges(stale, allen.Always())

	err := e.AddObjects(slices.DeleteFunc(slices.Clone(next.Segments), func(row sngraph.ObjectRow) bool {
		return reflect.DeepEqual(oldSegments[row.ID], segments[row.ID])
	}))
	if err != nil {
		return err
	}
	return e.AddEdges(slices.DeleteFunc(slices.Clone(next.Links), func(row sngraph.EdgeRow) bool { return !linkChanged(keyOfLink(&row)) }))
}

// undeclareSegment takes back what a segment's old rows stated.
func undeclareSegment(e *sngraph.Editor, n sngraph.NodeID, old, next []sngraph.ObjectRow) error {
	for _, row := range old {
		for _, attribute := range row.Attributes {
			if err := e.SetAttribute(n, sngraph.Property{Name: attribute.Name}, allen.Set{row.During}); err != nil {
				return err
			}
		}
	}
	for _, during := range lifespan(old).Subtract(lifespan(next)) {
		e.RemoveNodes([]sngraph.NodeID{n}, during)
	}
	return nil
}

func lifespan(rows []sngraph.ObjectRow) (set allen.Set) {
	for _, row := range rows {
		set = set.Union(allen.Set{row.During})
	}
	return set
}

// groupRows groups copies of rows, from which key may strip what does not matter.
func groupRows[Row any, Key comparable](rows []Row, key func(*Row) Key) map[Key][]Row {
	groups := map[Key][]Row{}
	for _, row := range rows {
		k := key(&row)
		groups[k] = append(groups[k], row)
	}
	return groups
}

// NameOf returns a segment's latest name, or its id if it has none.
func NameOf(g *sngraph.Graph, n sngraph.NodeID) string { return wording.NameOf(g, n) }

// NetworkNodes returns, in order, the segments and any imported sensors.
func NetworkNodes(g *sngraph.Graph) []sngraph.NodeID {
	nodes := slices.Concat(g.Labelled(sngraph.SegmentLabel), g.Labelled(sngraph.SensorLabel))
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func (c Closure) apply(e *sngraph.Editor) error {
	g, after := e.Graph(), allen.Since(c.At)
	n, exists := g.Lookup(c.Node)
	if !exists || !g.Node(n).Lifespan.Intersects(after) {
		return fmt.Errorf("a segment %q that exists after %s was %w", c.Node, c.At, ErrNotFound)
	} else if c.LinkTo == "" {
		e.RemoveNodes([]sngraph.NodeID{n}, after)
		return nil
	}
	var links []sngraph.EdgeID
	for _, arc := range g.Adjacency(sngraph.Forward, sngraph.FlowsTo).Of(n) {
		if g.Node(arc.Node).ID == c.LinkTo && g.EdgeLifespan(arc.Edge).Intersects(after) {
			links = append(links, arc.Edge)
		}
	}
	e.RemoveEdges(links, after)
	if len(links) == 0 {
		return fmt.Errorf("a link from %q to %q that exists after %s was %w", c.Node, c.LinkTo, c.At, ErrNotFound)
	}
	return nil
}
