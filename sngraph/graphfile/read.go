// Package graphfile reads and writes files of nodes, edges, segments and links.
package graphfile

import (
	"cmp"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// ReadNodes reads a file of nodes.
func ReadNodes(r io.Reader, name string, o table.Options) (rows []sngraph.ObjectRow, err error) {
	err = each(r, name, o, []string{"id", "label"}, func(c map[string]string, during allen.Interval, p []sngraph.Property) {
		rows = append(rows, sngraph.ObjectRow{ID: c["id"], Label: c["label"], During: during, Attributes: p, Line: len(rows) + 2})
	})
	return rows, err
}

// ReadSegments reads a file of segments.
func ReadSegments(r io.Reader, name string, o table.Options) ([]sngraph.ObjectRow, error) {
	rows, err := ReadNodes(r, name, o)
	for i := range rows {
		rows[i].Label = sngraph.SegmentLabel
	}
	return rows, err
}

// ReadEdges reads a file of edges.
func ReadEdges(r io.Reader, name string, o table.Options) (rows []sngraph.EdgeRow, err error) {
	err = each(r, name, o, []string{"id", "from", "to", "type"}, func(c map[string]string, during allen.Interval, p []sngraph.Property) {
		rows = append(rows, sngraph.EdgeRow{ID: c["id"], From: c["from"], To: c["to"], Type: c["type"], During: during,
			FitStart: c["start"] == "", FitEnd: c["end"] == "", Properties: p, Line: len(rows) + 2})
	})
	return rows, err
}

// ReadLinks reads a file of links.
func ReadLinks(r io.Reader, name string, o table.Options) ([]sngraph.EdgeRow, error) {
	rows, err := ReadEdges(r, name, o)
	for i := range rows {
		rows[i].Type = sngraph.FlowsTo
	}
	return rows, err
}

func each(r io.Reader, name string, o table.Options, own []string, add func(map[string]string, allen.Interval, []sngraph.Property)) error {
	for c, err := range table.Records(r, name) {
		during, timeErr := allen.Calendar{Zone: o.Zone}.Between(c["start"], c["end"])
		if err = cmp.Or(err, timeErr); err != nil {
			return err
		}
		var properties []sngraph.Property
		for _, key := range slices.Sorted(maps.Keys(c)) {
			if c[key] == "" || key == "start" || key == "end" || slices.Contains(own, key) {
				continue
			}
			p := sngraph.Property{Name: key, Value: c[key]}
			if n, err := strconv.ParseFloat(c[key], 64); err == nil && key != "sensor" && key != "name" {
				p.Value = n
			}
			properties = append(properties, p)
		}
		add(c, during, properties)
	}
	return nil
}
