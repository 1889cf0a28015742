package graphfile

import (
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// role is the part that a column plays.
type role int

const (
	id    role = iota
	label      // or an edge's type
	from
	to
	start
	end
	roles
	fixedAttribute // one with a fixed name and type
)

// column is one of the columns that a kind of file knows.
type column struct {
	role     role
	name     string
	synonyms string // as table.Key gives them, the likeliest first
	required bool
	limits   []float64 // of an attribute that is a number
}

type schema []column

var (
	startColumn = column{role: start, name: "start", synonyms: "starttime startdate validfrom begin"}
	endColumn   = column{role: end, name: "end", synonyms: "endtime enddate validto validuntil"}
	fromColumn  = column{role: from, name: "from", required: true, synonyms: "fromid fromnode fromsegment source sourceid src upstream upstreamid origin startid startnode von de amont"}
	toColumn    = column{role: to, name: "to", required: true, synonyms: "toid tonode tosegment target targetid dst dest downstream downstreamid destination endid endnode nach vers aval"}

	nodeColumns = schema{
		{role: id, name: "id", required: true, synonyms: "nodeid node identifier key"},
		{role: label, name: "label", required: true, synonyms: "labels nodelabel nodetype type kind class"},
		startColumn, endColumn,
	}
	edgeColumns = schema{
		fromColumn, toColumn,
		{role: label, name: "type", required: true, synonyms: "edgetype relationship relation label kind"},
		{role: id, name: "id", synonyms: "edgeid"},
		startColumn, endColumn,
	}
	segmentColumns = schema{
		{role: id, name: "id", required: true, synonyms: "segmentid segment reachid nodeid stationid stationno stationcode codestation siteid siteno identifier code station site"},
		startColumn, endColumn,
		{role: fixedAttribute, name: "name", synonyms: "segmentname stationname sitename nom"},
		{role: fixedAttribute, name: "sensor", synonyms: "sensorid deviceid device"},
		{role: fixedAttribute, name: "lat", synonyms: "latitude breitengrad", limits: []float64{-90, 90}},
		{role: fixedAttribute, name: "lon", synonyms: "longitude lng long langengrad", limits: []float64{-180, 180}},
	}
	linkColumns = schema{
		fromColumn, toColumn, startColumn, endColumn,
		{role: fixedAttribute, name: "length_km", synonyms: "distancekm", limits: []float64{0, 1e6}},
	}
)

// find returns the index of the heading that best names c, or -1, and whether
// another names it as well.
func (c column) find(headings []string) (at int, tied bool) {
	names := append([]string{table.Key(c.name)}, strings.Fields(c.synonyms)...)
	at, best := -1, len(names)
	for i, heading := range headings {
		rank := slices.Index(names, table.Key(heading))
		if rank < 0 { // the unit counts in "Length (km)"
			rank = slices.Index(names, spelling.Fold(heading))
		}
		if rank < 0 || strings.HasSuffix(heading, anySuffix) {
			continue
		}
		if heading == c.name {
			rank = -1
		}
		if rank <= best {
			at, tied, best = i, rank == best, rank
		}
	}
	return at, tied
}

func (s schema) recognise(headings []string) (known int) {
	required := false
	for _, c := range s {
		if at, _ := c.find(headings); at >= 0 {
			known, required = known+1, required || c.required
		}
	}
	if !required {
		return 0
	}
	return known
}
