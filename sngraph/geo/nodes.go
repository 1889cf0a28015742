package geo

import (
	"fmt"
	"slices"
	"strings"

	"github.com/paulmach/orb"
)

// usualNodes are the pairs of properties that name the nodes at a line's ends, as table.Key gives them.
var usualNodes = [][2]string{
	{"fromnode", "tonode"}, {"fromnodeid", "tonodeid"}, {"fnode", "tnode"}, {"startnode", "endnode"}, {"startnodeid", "endnodeid"},
	{"usnode", "dsnode"}, {"usnodeid", "dsnodeid"}, {"upnode", "downnode"}, {"upstreamnode", "downstreamnode"},
	{"inletnode", "outletnode"}, {"node1", "node2"},
}

// nodeProperties returns the properties with the ids of the lines' ends, or "" for both.
func (r *reader) nodeProperties(l layer) (from, to string, err error) {
	if r.FromNode != "" {
		if from, err = l.named("from_node", r.FromNode); err != nil {
			return "", "", err
		}
		to, err = l.named("to_node", r.ToNode)
		return from, to, err
	}
	for _, keys := range usualNodes {
		if starts, ends := l.usual(keys[0]), l.usual(keys[1]); len(starts) > 0 && len(ends) > 0 && r.Downstream == "" {
			return starts[0], ends[0], nil
		}
	}
	return "", "", nil
}

// forgetPlaceholders clears ids such as 0 and -9999 where they stand for no node,
// which shows in their being at several places, or closing a loop at once.
func (r *reader) forgetPlaceholders() {
	first, placeholders := map[string]*line{}, map[string]bool{}
	for _, l := range r.lines {
		for _, node := range []string{l.fromNode, l.toNode} {
			if node == "" || (!meansNone(node) && !strings.HasPrefix(node, "-")) {
				continue
			}
			if first[node] == nil {
				first[node] = l
			}
			other := first[node]
			circular := l.fromNode == l.toNode || (l.fromNode == other.toNode && l.toNode == other.fromNode)
			if circular || min(other.toNearerEnd(l.start()), other.toNearerEnd(l.end())) > r.Tolerance {
				placeholders[node] = true
			}
		}
	}
	for _, l := range r.lines {
		if placeholders[l.fromNode] {
			l.fromNode = ""
		}
		if placeholders[l.toNode] {
			l.toNode = ""
		}
	}
}

func (l *line) toNearerEnd(p orb.Point) float64 { return min(metres(p, l.start()), metres(p, l.end())) }

func (l *line) lacksNode() bool { return l.fromNode == "" || l.toNode == "" }

// pair is a line and one that it flows into.
type pair struct{ from, to *line }

// mostLinks keeps a small file whose lines all meet from making links by the million.
func (r *reader) mostLinks() int { return 100_000 + 20*len(r.lines) }

func (r *reader) pairsAtNodes() (pairs []pair, err error) {
	leaving := map[string][]*line{}
	for _, l := range r.lines {
		if l.fromNode != "" {
			leaving[l.fromNode] = append(leaving[l.fromNode], l)
		}
	}
	for _, l := range r.lines {
		for _, next := range leaving[l.toNode] {
			if next != l {
				pairs = append(pairs, pair{from: l, to: next})
			}
		}
		if len(pairs) > r.mostLinks() {
			return nil, fmt.Errorf("%v ends at the node %q, where too many lines meet for it to be one", l, l.toNode)
		}
	}
	return pairs, nil
}

// linkAtNodes links each line to those that leave the node where it ends.
func (r *reader) linkAtNodes(pairs []pair) {
	if r.Reverse && r.FromNode == "" && nodesFollowReversedLines(pairs) {
		for i, p := range pairs {
			pairs[i] = pair{from: p.to, to: p.from}
		}
		for _, l := range r.lines {
			l.fromNode, l.toNode = l.toNode, l.fromNode
		}
	}
	// A line is turned if its ends would then lie nearer to its neighbours.
	gain := map[*line]float64{}
	for _, p := range pairs {
		gain[p.from] += p.to.toNearerEnd(p.from.end()) - p.to.toNearerEnd(p.from.start())
		gain[p.to] += p.from.toNearerEnd(p.to.start()) - p.from.toNearerEnd(p.to.end())
	}
	for l, metres := range gain {
		if metres > r.Tolerance {
			l.trace(!r.Reverse)
		}
	}
	for _, p := range pairs {
		gap := metres(p.from.end(), p.to.start())
		if gap > r.Tolerance+nearMiss {
			r.warnf("%v is linked to %q by the node %q, although they are %.0f m apart", p.from, p.to.id, p.from.toNode, gap)
		}
		r.join(p.from, p.from.length(), p.to, 0, gap)
	}
}

// nodesFollowReversedLines reports whether the nodes were numbered along lines
// that are drawn against the flow, as a GIS does it, and so run against it too.
func nodesFollowReversedLines(pairs []pair) bool {
	against := slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool {
		return metres(p.from.end(), p.to.start()) < metres(p.from.start(), p.to.end())
	})
	return 2*len(against) > len(pairs)
}

// warnOfDeadEnds finds each line that its node makes an outlet, although it ends on another line.
func (r *reader) warnOfDeadEnds(pairs []pair) {
	flowsOn := make(map[*line]bool, len(pairs))
	for _, p := range pairs {
		flowsOn[p.from] = true
	}
	for _, l := range r.lines {
		if l.toNode == "" || flowsOn[l] {
			continue
		}
		for _, p := range r.index.within(l.end(), r.Tolerance) {
			if p.line != l && p.line.fromNode != "" && metres(l.end(), p.line.end()) > r.Tolerance {
				r.warnf("%v ends on %q but is not linked to it, as no line leaves its node %q", l, p.line.id, l.toNode)
				break
			}
		}
	}
}
