package sngraph

import "github.com/sn-tgraph/sntgraph/allen"

// PathTree lists the paths from one Object as a depth-first search meets them:
// each is followed by those that extend it.
type PathTree struct {
	branches  []branch
	intervals []allen.Interval
}

type branch struct {
	Arc
	next      int32 // the first path that does not extend this one
	intervals int32 // where its own end
}

// Len returns the number of paths.
func (t *PathTree) Len() int { return len(t.branches) }

// Path returns the last arc of path i. Those that extend it lie between i and next.
func (t *PathTree) Path(i int) (last Arc, next int) {
	return t.branches[i].Arc, int(t.branches[i].next)
}

// Times returns all the time when the edges of path i exist together.
func (t *PathTree) Times(i int) allen.Set {
	start, end := int32(0), t.branches[i].intervals
	if i > 0 {
		start = t.branches[i-1].intervals
	}
	return t.intervals[start:end:end]
}

// The sizes in memory of the parts of an index.
const arcBytes, branchBytes, intervalBytes, indexedNodeBytes = 8, 16, 16, 104

func (t *PathTree) bytes() int { return branchBytes*len(t.branches) + intervalBytes*len(t.intervals) }

// graft appends the paths that extend path i of another tree.
func (t *PathTree) graft(from *PathTree, i int) {
	root := from.branches[i]
	places, offset := int32(t.Len()-i-1), int32(len(t.intervals))-root.intervals
	for _, b := range from.branches[i+1 : root.next] {
		t.branches = append(t.branches, branch{Arc: b.Arc, next: b.next + places, intervals: b.intervals + offset})
	}
	t.intervals = append(t.intervals, from.intervals[root.intervals:from.branches[root.next-1].intervals]...)
}
