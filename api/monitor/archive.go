package monitor

import (
	"reflect"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// archive keeps the segments and edges that went with a change of configuration, as they then
// were, so that putting a file back also brings back what was done to them through the API.
// It is replaced, never changed. A nil one is empty.
type archive struct {
	Declared Network             `json:"declared"`
	Objects  []sngraph.ObjectRow `json:"objects"`
	Edges    []sngraph.EdgeRow   `json:"edges"`
}

const archives table[*archive] = "shelf" // as stores have it

// with returns the archive after a change, given the graph before it.
func (s *archive) with(g *sngraph.Graph, old, next Network) *archive {
	oldSegments, oldLinks := old.groups()
	segments, links := next.groups()
	goneSegments, goneLinks := missing(oldSegments, segments), missing(oldLinks, links)
	if len(goneSegments)+len(goneLinks) == 0 && s == nil {
		return nil
	}
	after := new(archive)
	if s != nil { // what has come back leaves it
		archivedLinks := groupRows(s.Declared.Links, keyOfLink)
		archivedSegments, _ := s.Declared.groups()
		waits := func(id string) bool { return archivedSegments[id] != nil && segments[id] == nil }
		after.Declared.Segments = kept(s.Declared.Segments, func(row sngraph.ObjectRow) bool { return waits(row.ID) })
		after.Declared.Links = kept(s.Declared.Links, func(row sngraph.EdgeRow) bool { return links[keyOfLink(&row)] == nil })
		after.Objects = kept(s.Objects, func(row sngraph.ObjectRow) bool { return waits(row.ID) })
		after.Edges = kept(s.Edges, func(row sngraph.EdgeRow) bool {
			if row.Type == sngraph.FlowsTo && archivedLinks[keyOfLink(&row)] != nil {
				return links[keyOfLink(&row)] == nil
			}
			return waits(row.From) || waits(row.To)
		})
	}
	after.Declared.Segments = append(after.Declared.Segments, kept(old.Segments, func(row sngraph.ObjectRow) bool { return goneSegments[row.ID] })...)
	after.Declared.Links = append(after.Declared.Links, kept(old.Links, func(row sngraph.EdgeRow) bool { return goneLinks[keyOfLink(&row)] })...)
	if len(goneSegments)+len(goneLinks) == 0 {
		return after
	}
	stated := kept(g.AttributeNames(), func(name string) bool { return g.Attribute(name).Categories() == nil })
	for row := range g.ObjectRows(stated) {
		if goneSegments[row.ID] {
			after.Objects = append(after.Objects, row)
		}
	}
	for row := range g.EdgeRows() {
		if goneSegments[row.From] || goneSegments[row.To] || (row.Type == sngraph.FlowsTo && goneLinks[keyOfLink(&row)]) {
			after.Edges = append(after.Edges, row)
		}
	}
	return after
}

// restore follows redeclare. What is declared again just as it was becomes as it was.
// If that no longer fits the rest of the graph, the declaration alone stands.
func (s *archive) restore(e *sngraph.Editor, old, next Network) {
	if s == nil {
		return
	}
	archivedSegments, archivedLinks := s.Declared.groups()
	oldSegments, oldLinks := old.groups()
	segments, links := next.groups()
	segmentIsBack := func(id string) bool {
		return oldSegments[id] == nil && segments[id] != nil && reflect.DeepEqual(segments[id], archivedSegments[id])
	}
	linkIsBack := func(key linkKey) bool {
		return oldLinks[key] == nil && links[key] != nil && reflect.DeepEqual(links[key], archivedLinks[key])
	}
	g := e.Graph()
	exists := func(id string) bool {
		n, known := g.Lookup(id)
		return known && len(g.Node(n).Lifespan) > 0
	}
	objects := kept(s.Objects, func(row sngraph.ObjectRow) bool { return segmentIsBack(row.ID) })
	edges := kept(s.Edges, func(row sngraph.EdgeRow) bool {
		if row.Type == sngraph.FlowsTo && archivedLinks[keyOfLink(&row)] != nil {
			return linkIsBack(keyOfLink(&row))
		}
		return (segmentIsBack(row.From) || segmentIsBack(row.To)) && exists(row.From) && exists(row.To)
	})
	if len(objects)+len(edges) == 0 {
		return
	}
	put := func(e *sngraph.Editor) error {
		var stale []sngraph.EdgeID
		for id, edge := range g.Edges(sngraph.FlowsTo) {
			if linkIsBack(linkKey{g.Node(edge.From).ID, g.Node(edge.To).ID, edge.ID}) {
				stale = append(stale, id)
			}
		}
		e.RemoveEdges(stale, allen.Always())
		for id, rows := range groupRows(objects, func(row *sngraph.ObjectRow) string { return row.ID }) {
			n, _ := g.Lookup(id)
			if err := undeclareSegment(e, n, segments[id], rows); err != nil {
				return err
			}
		}
		if err := e.AddObjects(objects); err != nil {
			return err
		}
		return e.AddEdges(edges)
	}
	if put(g.Edit()) == nil {
		_ = put(e) // as it just did
	}
}
