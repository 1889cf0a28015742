package graphfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// statement is what one row says.
type statement struct {
	own              [start]string
	during           allen.Interval
	hasStart, hasEnd bool
	properties       []sngraph.Property
	line             int
}

// file turns a table's rows into statements.
type file struct {
	*table.Table
	headerLine int
	at         [roles]int // each role's column, or -1
	required   []column
	attributes []*attribute
	unnamed    []int
	times      *table.Times
	zones      [roles]*time.Location

	names     [start]map[string]string // so that a repeated id is stored once
	slabs     [][]sngraph.Property     // all the rows' properties
	statement statement
}

func newFile(t *table.Table, o table.Options, columns schema) (*file, error) {
	f := &file{Table: t, headerLine: t.HeaderLine, at: [roles]int{-1, -1, -1, -1, -1, -1}}
	known := map[int]column{}
	for _, c := range columns {
		at, tied := c.find(t.Header)
		switch {
		case tied:
			return nil, t.Errorf(t.HeaderLine, "two columns could be %s (rename or remove one)", c.name)
		case at < 0 && c.required:
			return nil, t.Errorf(t.HeaderLine, "there is no column %s among %.40q (name one so in the header; if the cells are split wrongly, give --delimiter)",
				c.name, t.Header[:min(20, len(t.Header))])
		case at < 0:
			continue
		}
		known[at] = c
		if c.role != fixedAttribute {
			f.at[c.role] = at
		}
		if c.role == start || c.role == end {
			f.zones[c.role] = cmp.Or(t.ZoneIn(t.Header[at]), o.Zone)
		}
		if c.required {
			f.required = append(f.required, c)
		}
	}
	for i := range f.names {
		f.names[i] = map[string]string{}
	}
	f.times = t.Times(f.at[start], f.at[end])
	return f, f.listAttributes(known)
}

func (f *file) listAttributes(known map[int]column) error {
	taken := map[string]bool{}
	for i, heading := range f.Header {
		a := &attribute{column: i, seen: map[table.Cell]*pending{}}
		a.name, a.mixed = strings.CutSuffix(heading, anySuffix)
		if c, ok := known[i]; ok {
			if c.role != fixedAttribute {
				continue
			}
			a.name, a.limits, a.text = c.name, c.limits, c.limits == nil
		}
		switch {
		case a.name == "":
			f.unnamed = append(f.unnamed, i)
		case taken[a.name]:
			return f.Errorf(f.HeaderLine, "two columns are called %q (rename or remove one)", a.name)
		default:
			taken[a.name], f.attributes = true, append(f.attributes, a)
		}
	}
	return nil
}

// next returns the next statement, which is valid until the next call, or io.EOF.
func (f *file) next() (*statement, error) {
	row, err := f.Next()
	if err == nil && f.statement.line == 0 && f.holdsUnits(row) {
		f.Warnf(row.Line, "the row below the header is taken for units")
		row, err = f.Next()
	}
	if err != nil {
		return nil, err
	}
	if f.HeaderLine != f.headerLine {
		return nil, f.Errorf(f.HeaderLine, "a second table starts here (put each in a file of its own)")
	}
	if err := f.state(row); err != nil {
		return nil, f.Errorf(row.Line, "%w", err)
	}
	return &f.statement, nil
}

// holdsUnits reports whether row has only words, and none of the required cells.
func (f *file) holdsUnits(row table.Row) bool {
	return row.Wordy() && !slices.ContainsFunc(f.required, func(c column) bool {
		cell := row.Cell(f.at[c.role])
		return cell.Kind == table.Text || (cell.Text != "" && cell.Text != "-")
	})
}

func (f *file) state(row table.Row) (err error) {
	s := &f.statement
	s.line = row.Line
	for _, c := range f.required {
		if row.Cell(f.at[c.role]).Text == "" {
			return fmt.Errorf("the column %s is empty (fill it, or remove the row if it holds a total or a note)", c.name)
		}
	}
	// With only an id required, nothing else would stop a row of totals.
	if len(f.required) == 1 && row.Totals() && len(f.Sample()) == 0 {
		return errors.New("the last row looks like totals (remove it)")
	}
	for _, i := range f.unnamed {
		if cell := row.Cell(i); !cell.Empty() && i > 0 {
			return fmt.Errorf("%.60q is in column %d, which has no name (give it one in the header)", cell.Text, i+1)
		} else if !cell.Empty() {
			f.Warnf(f.headerLine, "the first column has no name, and is taken for row numbers")
		}
	}
	for r := range s.own {
		s.own[r] = intern(f.names[r], row.Cell(f.at[r]).Text)
	}
	first, last := row.Cell(f.at[start]).Text, row.Cell(f.at[end]).Text
	s.during, s.hasStart, s.hasEnd = allen.Always(), first != "", last != ""
	if s.hasStart {
		if s.during.Start, err = f.bound(start, first); err != nil {
			return fmt.Errorf("start: %w", err)
		}
	}
	if s.hasEnd && !strings.EqualFold(last, "Now") {
		if s.during.End, err = f.bound(end, last); err != nil {
			return fmt.Errorf("end: %w", err)
		}
	}
	if s.during.Empty() {
		return fmt.Errorf("the end %q is not after the start %q (correct one)", last, first)
	}
	s.properties = f.properties(row)
	return nil
}

// bound reads a start or an end.
func (f *file) bound(r role, text string) (allen.Instant, error) {
	t, err := f.times.Parse(text)
	if err != nil {
		year, isYear := parseYear(text)
		if !isYear {
			return 0, err
		}
		t = spelling.Time{Wall: allen.At(time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)), Span: spelling.Year}
	}
	if r == end {
		t = t.Next()
	}
	early, late, err := t.Instants(f.zones[r])
	if err != nil {
		return 0, fmt.Errorf("%w (add an offset, or give the right --timezone)", err)
	}
	if early != late {
		return 0, fmt.Errorf("%q is ambiguous, since that hour repeats when the clocks go back (add an offset)", text)
	}
	return early, nil
}

// parseYear reads 2018, also as a spreadsheet may have rewritten it.
func parseYear(text string) (int, bool) {
	n := spelling.ParseNumber(text)
	year := int(n.WithPoint)
	return year, n.Marks&spelling.Point != 0 && !n.Ambiguous() && float64(year) == n.WithPoint && year >= 0 && year <= 9999 && (year >= 1000 || (len(text) == 4 && text[0] == '0'))
}

// mostRemembered bounds the memory spent on finding repeats in a column that
// has few.
const mostRemembered = 1 << 16

func intern(known map[string]string, text string) string {
	kept, ok := known[text]
	if !ok {
		kept = strings.Clone(text)
		if len(known) < mostRemembered {
			known[kept] = kept
		}
	}
	return kept
}
