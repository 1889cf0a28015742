// Package graphfile reads and writes files of nodes, edges, segments and links,
// in any form that package table reads.
//
// Ids are text. Every column that is not one of a file's own is an attribute,
// and holds numbers if all its filled cells are numbers, truth values if all
// are true or false, and text otherwise. A start is the first instant of what
// it names; an end runs through a year, month or date, and is open for Now.
package graphfile

import (
	"errors"
	"io"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// ReadNodes reads id and label, and optionally start, end and attributes.
func ReadNodes(r io.Reader, name string, o table.Options) ([]sngraph.ObjectRow, error) {
	return read(r, name, o, nodeColumns, func(s *statement) sngraph.ObjectRow {
		return sngraph.ObjectRow{ID: s.own[id], Label: s.own[label], During: s.during, Attributes: s.properties, Line: s.line}
	})
}

// ReadSegments reads id, and optionally start, end and attributes. Of those,
// name and sensor are text, and lat and lon are degrees.
func ReadSegments(r io.Reader, name string, o table.Options) ([]sngraph.ObjectRow, error) {
	return read(r, name, o, segmentColumns, func(s *statement) sngraph.ObjectRow {
		return sngraph.ObjectRow{ID: s.own[id], Label: sngraph.SegmentLabel, During: s.during, Attributes: s.properties, Line: s.line}
	})
}

// ReadEdges reads from, to and type, and optionally id, start, end and properties.
func ReadEdges(r io.Reader, name string, o table.Options) ([]sngraph.EdgeRow, error) {
	return read(r, name, o, edgeColumns, func(s *statement) sngraph.EdgeRow { return s.edge(s.own[label]) })
}

// ReadLinks reads from and to, and optionally start, end and properties. Of
// those, length_km is a number.
func ReadLinks(r io.Reader, name string, o table.Options) ([]sngraph.EdgeRow, error) {
	return read(r, name, o, linkColumns, func(s *statement) sngraph.EdgeRow { return s.edge(sngraph.FlowsTo) })
}

func (s *statement) edge(edgeType string) sngraph.EdgeRow {
	return sngraph.EdgeRow{
		From: s.own[from], To: s.own[to], Type: edgeType, ID: s.own[id], During: s.during,
		FitStart: !s.hasStart, FitEnd: !s.hasEnd, Properties: s.properties, Line: s.line,
	}
}

func read[Row any](r io.Reader, name string, o table.Options, columns schema, build func(*statement) Row) ([]Row, error) {
	t, err := table.Open(r, name, o, columns.recognise)
	if err != nil {
		return nil, err
	}
	f, err := newFile(t, o, columns)
	if err != nil {
		return nil, err
	}
	var rows []Row
	for {
		s, err := f.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if n := len(rows); n == cap(rows) && n >= 1<<17 {
			// Growing by steps would copy millions of rows many times over.
			expected := 1.1 * float64(n) / max(t.Progress(), 0.02)
			rows = append(make([]Row, 0, int(expected)), rows...)
		}
		rows = append(rows, build(s))
	}
	if err := f.settleTypes(); err != nil {
		return nil, err
	}
	return rows, nil
}
