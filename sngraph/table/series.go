package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// A document's series become one table. Each row has a record's fields, and then the details:
// what the nodes around the record say, such as its series' station or its marker for no value.
// Details may follow their records, so they are gathered in a pass of their own.

// seriesPlan says which of a document's nodes give which column.
type seriesPlan struct {
	root    *node
	records map[*node]bool
	around  map[*node]bool // the nodes that hold records
	columns map[*node]int
	header  []string
	// The column of the name that * stands for, where there are several kinds of record.
	keys      map[*node]string
	keyColumn int

	details [][]detail // of each instance of a node around records, in the order in which they open
}

type detail struct {
	column int
	cell   Cell
}

// mostDetailBytes bounds the memory of all the series' headers.
const mostDetailBytes = 64 << 20

// openSeries reads a document as series of readings, given its outline and its records.
func (t *Table) openSeries(open func() (document, error), root *node, records []*node) error {
	p := &seriesPlan{root: root, records: map[*node]bool{}, around: map[*node]bool{}, columns: map[*node]int{}}
	var beside []*node // the lists of values, where the first record is a list of times
	var outside []*node
	for _, record := range records {
		p.records[record] = true
		for n := record.parent; n != nil; n = n.parent {
			p.around[n] = true
		}
		if lists := t.listsBeside(record); len(lists) > 0 && len(records) == 1 {
			beside = lists
		}
		outside = append(outside, t.planFields(p, record, beside)...)
	}
	t.Details = len(p.header)
	p.planKeys(records)
	p.planDetails(outside, beside)
	if err := p.gatherDetails(open); err != nil {
		return err
	}
	if err := t.nameCells(p, records[0]); err != nil {
		return err
	}
	t.keyed, t.delimiter = true, 0
	t.open = func() (rows, error) { return p.rows(open, beside) }
	return nil
}

func (p *seriesPlan) column(name string) int {
	if !slices.Contains(p.header, name) {
		p.header = append(p.header, name)
	}
	return slices.Index(p.header, name)
}

// planFields gives a record's fields their columns. Where its time and its numbers are wrapped
// together, as in GeoJSON's properties, it returns the other fields, which are only details.
func (t *Table) planFields(p *seriesPlan, record *node, beside []*node) (outside []*node) {
	if alternates(record) {
		p.columns[record] = p.column("time")
		p.column("value")
		return nil
	}
	if len(beside) > 0 {
		for _, list := range append([]*node{record}, beside...) {
			p.columns[list] = p.column(list.parent.name)
		}
		return nil
	}
	all, wrapper := fields(record), record
	for _, field := range all {
		if inner := field.parent; inner.under(record) && !t.hasOwnNumbers(record) && t.holdsTimes(field) && t.rate(inner) >= t.rate(record) && t.rate(inner) > 0 {
			wrapper = inner
			break
		}
	}
	for _, field := range all {
		if field.under(wrapper) {
			p.columns[field] = p.column(heading(field, wrapper))
		} else {
			outside = append(outside, field)
		}
	}
	return outside
}

func (p *seriesPlan) planKeys(records []*node) {
	if len(records) < 2 {
		return
	}
	p.keys, p.keyColumn = map[*node]string{}, p.column("*")
	for _, record := range records {
		n := record
		underSibling := func(other *node) bool { return !other.under(n) && other.under(n.parent) }
		for !slices.ContainsFunc(records, underSibling) {
			n = n.parent
		}
		p.keys[record] = n.name
	}
}

// planDetails gives a column to each value of which the nodes around the records have just one.
func (p *seriesPlan) planDetails(found, beside []*node) {
	p.root.each(func(n *node) bool {
		if p.records[n] || slices.Contains(beside, n) || (n.repeats && !p.around[n] && !isShortList(n)) {
			return false
		}
		if n.values > 0 {
			found = append(found, n)
		}
		return true
	})
	own := len(p.header)
	startsHeading := func(n *node) bool { return n.isItem() && (p.around[n] || p.records[n]) }
	for _, n := range found {
		from := n.parent
		for from != nil && !startsHeading(from) {
			from = from.parent
		}
		name := heading(n, from)
		if i := slices.Index(p.header, name); i >= 0 && (i < own || p.keys == nil) {
			name = "/" + n.path(nil)
		}
		p.columns[n] = p.column(name)
	}
}

// isShortList reports whether a node repeats only to give a few texts, such as qualifiers or the names of columns.
func isShortList(n *node) bool {
	const few = 8
	namesCells := n.name == "columns" || (n.name == item && n.parent.name == "columns")
	return namesCells || (n.values > 0 && n.count <= few*n.parent.count)
}

func (p *seriesPlan) gatherDetails(open func() (document, error)) error {
	d, err := open()
	c := &cursor{document: d, root: p.root}
	var around []int // indexes of details
	bytes, inRecord := 0, false
	for err == nil {
		var e event
		var n *node
		e, n, err = c.step()
		column, isDetail := p.columns[n]
		switch {
		case err != nil:
		case p.records[n] && e.kind != leaf:
			inRecord = e.kind == opens
		case inRecord || p.records[n]:
		case p.around[n] && e.kind == opens:
			around, p.details = append(around, len(p.details)), append(p.details, nil)
			bytes += 24
		case p.around[n] && e.kind == closes:
			around = around[:len(around)-1]
		case e.kind == leaf && isDetail:
			own := &p.details[around[len(around)-1]]
			if i := slices.IndexFunc(*own, func(d detail) bool { return d.column == column }); i >= 0 {
				e.cell = Cell{Text: (*own)[i].cell.Text + "," + e.cell.Text}
				*own = slices.Delete(*own, i, i+1)
			}
			*own = append(*own, detail{column: column, cell: e.cell})
			bytes += 64 + len(e.cell.Text)
		}
		if bytes > mostDetailBytes {
			return onLine(e.line, errors.New("the series' headers take more than 64 MB (split the file)"))
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// nameCells names the columns of rows that are lists, as the series' "columns" says.
func (t *Table) nameCells(p *seriesPlan, record *node) error {
	if record.byName["1"] == nil {
		return nil
	}
	var names []string
	for _, details := range p.details {
		var own []string
		for _, d := range details {
			if name := p.header[d.column]; name == "columns" || strings.HasSuffix(name, ".columns") {
				own = append(own, strings.Split(d.cell.Text, ",")...)
			}
		}
		if names == nil {
			names = own
		}
		if own != nil && !slices.Equal(own, names) {
			return fmt.Errorf("one series has the columns %.40q and another %.40q (fetch them apart)", names, own)
		}
	}
	if len(names) != t.Details && t.Details == 2 {
		names = []string{"time", "value"}
	}
	for i := range t.Details {
		if len(names) == t.Details {
			p.header[i] = strings.TrimSpace(names[i])
		} else {
			p.header[i] = "column " + p.header[i]
		}
	}
	t.Headless = len(names) != t.Details
	return nil
}
