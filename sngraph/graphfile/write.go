package graphfile

import (
	"errors"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// anySuffix ends the heading of an attribute whose cells each have their own
// type, and which is never taken for one of the file's own columns.
const anySuffix = ":any"

// WriteNodes writes CSV that [ReadNodes] reads back unchanged. Attributes come
// in the order of attributeNames, then any others. It ranges over rows twice.
func WriteNodes(w io.Writer, rows iter.Seq[sngraph.ObjectRow], attributeNames []string) error {
	return write(w, rows, []string{"id", "label", "start", "end"}, attributeNames,
		func(row sngraph.ObjectRow) []sngraph.Property { return row.Attributes },
		func(cells []any, row sngraph.ObjectRow) {
			cells[0], cells[1] = table.ID(row.ID), table.ID(row.Label)
			cells[2], cells[3] = bound(row.During.Start, row.During.Start.Open()), bound(row.During.End, row.During.End.Open())
		})
}

// WriteEdges writes CSV that [ReadEdges] reads back unchanged. Properties come
// in the order of propertyNames, then any others. It ranges over rows twice.
func WriteEdges(w io.Writer, rows iter.Seq[sngraph.EdgeRow], propertyNames []string) error {
	return write(w, rows, []string{"from", "to", "type", "id", "start", "end"}, propertyNames,
		func(row sngraph.EdgeRow) []sngraph.Property { return row.Properties },
		func(cells []any, row sngraph.EdgeRow) {
			cells[0], cells[1], cells[2], cells[3] = table.ID(row.From), table.ID(row.To), table.ID(row.Type), table.ID(row.ID)
			cells[4], cells[5] = bound(row.During.Start, row.During.Start.Open()), bound(row.During.End, row.FitEnd)
		})
}

func bound(t allen.Instant, leftOut bool) any {
	switch {
	case leftOut:
		return nil
	case t == allen.Forever:
		return "Now"
	}
	return t
}

func write[Row any](w io.Writer, rows iter.Seq[Row], own, names []string, properties func(Row) []sngraph.Property, fill func([]any, Row)) error {
	var columns headings
	for _, name := range names {
		columns.named(name)
	}
	unwritten := 0
	for row := range rows {
		unwritten++
		for _, p := range properties(row) {
			columns.named(p.Name).saw(p.Value)
		}
	}
	var cells []any
	for _, name := range own {
		cells = append(cells, name)
	}
	for _, h := range columns.list {
		cells = append(cells, h.text(own))
	}
	out := table.NewWriter(w)
	if err := out.Write(cells...); err != nil {
		return err
	}
	for row := range rows {
		unwritten--
		clear(cells)
		fill(cells, row)
		for _, p := range properties(row) {
			at := len(own) + columns.named(p.Name).index
			if at >= len(cells) {
				return errRowsChanged
			}
			cells[at] = p.Value
		}
		if err := out.Write(cells...); err != nil {
			return err
		}
	}
	if unwritten != 0 {
		return errRowsChanged
	}
	return out.Flush()
}

var errRowsChanged = errors.New("the rows to write must be the same each time they are ranged over")

type headings struct {
	list   []*heading
	byName map[string]*heading
}

func (hs *headings) named(name string) *heading {
	h := hs.byName[name]
	if h == nil {
		if hs.byName == nil {
			hs.byName = map[string]*heading{}
		}
		h = &heading{name: name, index: len(hs.list)}
		hs.byName[name], hs.list = h, append(hs.list, h)
	}
	return h
}

type heading struct {
	name                  string
	index                 int
	texts, numbers, bools bool
}

func (h *heading) saw(value sngraph.Value) {
	switch value.(type) {
	case float64:
		h.numbers = true
	case bool:
		h.bools = true
	default:
		h.texts = true
	}
}

func (h *heading) text(own []string) string {
	mixed := (h.texts && (h.numbers || h.bools)) || (h.numbers && h.bools)
	if mixed || slices.Contains(own, table.Key(h.name)) || strings.HasSuffix(h.name, anySuffix) {
		return h.name + anySuffix
	}
	return h.name
}
