package table

import (
	"errors"
	"fmt"
)

// seriesRows reads the rows that a plan describes.
type seriesRows struct {
	*seriesPlan
	cursor
	headed  bool
	opened  int   // instances of nodes around records
	inside  []int // those that are open
	lists   []listCursor
	holders int // as for those
}

// listCursor reads a list of values beside a list of times.
type listCursor struct {
	cursor
	of      *node
	holders int // that have opened, of the node that holds the lists
}

func (p *seriesPlan) rows(open func() (document, error), beside []*node) (rows, error) {
	d, err := open()
	r := &seriesRows{seriesPlan: p, cursor: cursor{document: d, root: p.root}}
	for _, list := range beside {
		own, ownErr := open()
		err = errors.Join(err, ownErr)
		r.lists = append(r.lists, listCursor{cursor: cursor{document: own, root: p.root}, of: list})
	}
	return r, err
}

func (r *seriesRows) next(row *Row) error {
	row.Cells = append(row.Cells[:0], make([]Cell, len(r.header))...)
	if !r.headed {
		r.headed, row.Line = true, 1
		for i, name := range r.header {
			row.Cells[i].Text = name
		}
		return nil
	}
	for {
		e, n, err := r.step()
		switch {
		case err != nil:
			return err
		case r.records[n]:
			row.Line, row.Series = e.line, r.inside[len(r.inside)-1]
			r.addDetails(row, n)
			return r.readRecord(row, e, n)
		case r.around[n] && e.kind == opens:
			r.inside = append(r.inside, r.opened)
			r.opened++
			if len(r.lists) > 0 && n == r.lists[0].of.parent.parent {
				r.holders++
			}
		case r.around[n] && e.kind == closes:
			r.inside = r.inside[:len(r.inside)-1]
		}
	}
}

func (r *seriesRows) addDetails(row *Row, record *node) {
	for _, i := range r.inside {
		for _, d := range r.details[i] {
			row.Cells[d.column] = d.cell
		}
	}
	if r.keys != nil {
		row.Cells[r.keyColumn] = Cell{Text: r.keys[record]}
	}
}

func (r *seriesRows) readRecord(row *Row, first event, record *node) error {
	if first.kind == leaf {
		return r.readBeside(row, first, record)
	}
	for {
		e, n, err := r.step()
		if err != nil || (n == record && e.kind == closes) {
			return err
		}
		if column, wanted := r.columns[n]; wanted && e.kind == leaf {
			row.Cells[column] = e.cell
		}
	}
}

// readBeside completes a row whose record is only a time.
func (r *seriesRows) readBeside(row *Row, time event, record *node) error {
	column, planned := r.columns[record]
	switch {
	case !planned && time.cell.Empty():
		clear(row.Cells) // a null among the rows
		return nil
	case !planned:
		return onLine(row.Line, fmt.Errorf("%.60q is not a row (write each row as an object)", time.cell.Text))
	}
	row.Cells[column] = time.cell
	if alternates(record) {
		value, n, err := r.step()
		if err == nil && (n != record || value.kind != leaf) {
			err = onLine(row.Line, fmt.Errorf("no value follows the time %.60q", time.cell.Text))
		}
		row.Cells[column+1] = value.cell
		return err
	}
	for i := range r.lists {
		list := &r.lists[i]
		e, err := list.nextValue()
		if err == nil && list.holders != r.holders {
			err = onLine(row.Line, fmt.Errorf("the list %q has not as many items as the times beside it", list.of.parent.name))
		}
		if err != nil {
			return err
		}
		row.Cells[r.columns[list.of]] = e.cell
	}
	return nil
}

func (l *listCursor) nextValue() (event, error) {
	for {
		e, n, err := l.step()
		switch {
		case err != nil, n == l.of && e.kind == leaf:
			return e, err
		case n == l.of.parent.parent && e.kind == opens:
			l.holders++
		}
	}
}
