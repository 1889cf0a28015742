package graphfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// attribute is a column of attributes or properties. Its type is known only at
// the end of the file, so until then each of its values is a *pending.
type attribute struct {
	name   string
	column int
	mixed  bool      // each cell has its own type
	text   bool      // every cell is text
	limits []float64 // every cell is a number between these

	seen                  map[table.Cell]*pending
	numbers, bools, words int // cells of each kind, less most repeats
	firstWord             *pending
}

type pending struct {
	of    *attribute
	cell  table.Cell
	line  int
	value sngraph.Value
}

func (f *file) properties(row table.Row) []sngraph.Property {
	if n := len(f.slabs); n == 0 || cap(f.slabs[n-1])-len(f.slabs[n-1]) < len(f.attributes) {
		f.slabs = append(f.slabs, make([]sngraph.Property, 0, len(f.attributes)+min(64*n, 4096)))
	}
	slab := &f.slabs[len(f.slabs)-1]
	first := len(*slab)
	for _, a := range f.attributes {
		if cell := row.Cell(a.column); !cell.Empty() && (a.limits == nil || !spelling.IsMissing(cell.Text)) {
			*slab = append(*slab, sngraph.Property{Name: a.name, Value: a.note(cell, row.Line)})
		}
	}
	if len(*slab) == first {
		return nil
	}
	return slices.Clip((*slab)[first:])
}

func (a *attribute) note(cell table.Cell, line int) *pending {
	p := a.seen[cell]
	if p != nil {
		return p
	}
	cell.Text = strings.Clone(cell.Text)
	p = (&pending{of: a, cell: cell, line: line})
	if len(a.seen) < mostRemembered {
		a.seen[cell] = p
	}
	switch {
	case isNumber(cell):
		a.numbers++
	case isBool(cell):
		a.bools++
	default:
		a.words++
		if a.firstWord == nil {
			a.firstWord = p
		}
	}
	return p
}

// isNumber reports whether a cell is a number, and not a code that would lose
// its leading zero or its last digits as one.
func isNumber(cell table.Cell) bool {
	text := cell.Text
	if cell.Kind == table.Text || spelling.ParseNumber(text).Marks == 0 {
		return false
	}
	if strings.Count(text, ".") == 3 && !strings.Contains(text, ",") { // an IP address
		return false
	}
	if strings.Trim(text, "0123456789") != "" {
		return true
	}
	return (text[0] != '0' || text == "0") && (len(text) <= 15 || fmt.Sprintf("%.0f", spelling.ParseNumber(text).WithPoint) == text)
}

func isBool(cell table.Cell) bool {
	return cell.Kind != table.Text && (strings.EqualFold(cell.Text, "true") || strings.EqualFold(cell.Text, "false"))
}

// settleTypes replaces every pending value.
func (f *file) settleTypes() (err error) {
	for _, slab := range f.slabs {
		for i := range slab {
			p := slab[i].Value.(*pending)
			if p.value == nil {
				if p.value, err = f.value(p.of, p.cell); err != nil {
					return f.Errorf(p.line, "%s: %w", p.of.name, err)
				}
			}
			slab[i].Value = p.value
		}
	}
	for _, a := range f.attributes {
		if p := a.firstWord; p != nil && a.numbers > a.words && !a.mixed && !a.text && a.limits == nil && p.cell.Kind != table.Text {
			f.Warnf(p.line, "%s is read as text because of %.60q, although most of it is numbers", a.name, p.cell.Text)
		}
	}
	return nil
}

func (f *file) value(a *attribute, cell table.Cell) (sngraph.Value, error) {
	switch {
	case a.limits != nil:
		n, err := f.Number(a.column, cell)
		if errors.Is(err, table.ErrNotNumber) {
			return nil, fmt.Errorf("%w (write a decimal number, or leave the cell empty)", err)
		}
		if err == nil && (n < a.limits[0] || n > a.limits[1]) {
			return nil, fmt.Errorf("%s is not between %.0f and %.0f (check the unit, and that the columns are not swapped)", cell.Text, a.limits[0], a.limits[1])
		}
		return n, err
	case a.text:
	case a.mixed && isNumber(cell), a.words+a.bools == 0:
		return f.Number(a.column, cell)
	case a.mixed && isBool(cell), a.words+a.numbers == 0:
		return strings.EqualFold(cell.Text, "true"), nil
	}
	return cell.Text, nil
}
