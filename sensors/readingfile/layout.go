package readingfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// layout says where the rows under one header keep their readings.
type layout struct {
	table      *table.Table
	options    Options
	headerLine int
	units      []table.Row // rows below the header that describe the columns
	sample     []table.Row
	columns    []*column
	missing    markers
	marker     *column // that gives each series its own

	clock            clock
	sensor, variable identity
	values           []*column
	unread           []*column // ignored for holding text, unless a number turns up
	width, keyWidth  int       // of a whole row, and of one that lacks only values
}

func newLayout(t *table.Table, o Options, sample []table.Row) (*layout, error) {
	l := &layout{table: t, options: o, headerLine: t.HeaderLine,
		sensor:   identity{role: sensorRole, given: o.Sensor, stated: statedSensor(t.Preamble)},
		variable: identity{role: variableRole, given: o.Variable, stated: detail(t.Preamble, variableNames)},
	}
	for _, marker := range o.Missing {
		l.missing.add(marker)
	}
	l.findMarkers()
	n := slices.IndexFunc(sample, func(row table.Row) bool { return !row.Wordy() || hasClock(row) })
	if n < 0 || n > mostUnitRows {
		n = 0
	}
	l.units, l.sample = sample[:n], slices.DeleteFunc(sample[n:], isFootnote)
	l.columns = describe(t, l.sample, l.isMissing)
	if slices.ContainsFunc(t.Header, spelling.IsDate) {
		return nil, t.Errorf(t.HeaderLine, "this row holds a date, where the header should be (add a header such as sensor,time,variable,value, with one row for each time)")
	}
	for _, step := range []func() error{l.applyRoles, l.findClock, l.findMarkerColumn, l.findTags, l.findIdentities, l.findUnnamedValues, l.findValues, l.nameValues, l.checkDistinct} {
		if err := step(); err != nil {
			return nil, t.Errorf(t.HeaderLine, "%w", err)
		}
	}
	for _, c := range l.columns {
		c.role = cmp.Or(c.role, ignoreRole)
		if c.role != ignoreRole {
			l.width = c.index + 1
		}
		if c.role != ignoreRole && c.role != valueRole {
			l.keyWidth = c.index + 1
		}
	}
	return l, nil
}

const mostUnitRows = 4

// isFootnote reports whether a row is a total or a sentence.
func isFootnote(row table.Row) bool {
	return (row.Totals() && !slices.ContainsFunc(row.Cells, func(c table.Cell) bool { return spelling.IsDate(c.Text) })) ||
		(row.Filled() == 1 && strings.Contains(row.Cell(0).Text, " ") && row.Wordy())
}

func hasClock(row table.Row) bool {
	return slices.ContainsFunc(row.Cells, func(c table.Cell) bool { return spelling.IsClock(c.Text) })
}

func (l *layout) isMissing(text string) bool {
	return slices.Contains(l.missing.texts, text) || spelling.IsMissing(text)
}

// applyRoles gives columns the roles that the user chose.
func (l *layout) applyRoles() error {
	roles := []string{sensorRole, variableRole, valueRole, timeRole, dateRole, zoneRole, missingRole, ignoreRole}
	for _, heading := range slices.Sorted(maps.Keys(l.options.Columns)) {
		role, name, _ := strings.Cut(l.options.Columns[heading], ":")
		if !slices.Contains(roles, role) || (name != "" && role != valueRole) {
			return fmt.Errorf("%q is not a role (give --column one of %s or value:NAME)", l.options.Columns[heading], strings.Join(roles, ", "))
		}
		at := slices.Index(l.table.Header, cmp.Or(spelt(heading, l.table.Header), heading))
		if place, err := strconv.Atoi(strings.TrimPrefix(heading, "column ")); at < 0 && err == nil && strings.HasPrefix(heading, "column ") && place <= len(l.columns) {
			at = place - 1
		}
		if at < 0 {
			return fmt.Errorf("--column names %q, which is not in the header%s", heading, suggest.Hint(heading, l.table.Header))
		}
		if role != valueRole && role != ignoreRole && l.withRole(role) != nil {
			return fmt.Errorf("two columns are given the role %s (correct --column)", role)
		}
		c := l.columns[at]
		c.role, c.variable, c.hasUnits = role, name, c.most(c.withUnits)
	}
	return nil
}

func (l *layout) findMarkerColumn() (err error) {
	l.marker, err = l.assign(missingRole, func(c *column) int {
		if !strings.Contains(strings.ToLower(c.heading), "val") && (!c.detail || strings.HasSuffix(table.Key(c.heading), "missing")) {
			return -1 // a column called "missing" may count them
		}
		return missingNames.rank(c.meaning[strings.LastIndexByte(c.meaning, '.')+1:])
	})
	return err
}

func (l *layout) withRole(role string) *column {
	if i := slices.IndexFunc(l.columns, func(c *column) bool { return c.role == role }); i >= 0 {
		return l.columns[i]
	}
	return nil
}

// free returns the columns that have no role yet and pass a test.
func (l *layout) free(test func(*column) bool) (columns []*column) {
	for _, c := range l.columns {
		if c.role == "" && test(c) {
			columns = append(columns, c)
		}
	}
	return columns
}

// assign gives a role to the column that ranks first, unless one has it already.
// A negative rank rules a column out.
func (l *layout) assign(role string, rank func(*column) int) (*column, error) {
	if c := l.withRole(role); c != nil {
		return c, nil
	}
	candidates := l.free(func(c *column) bool { return rank(c) >= 0 })
	if len(candidates) == 0 {
		return nil, nil
	}
	slices.SortStableFunc(candidates, func(a, b *column) int { return rank(a) - rank(b) })
	if len(candidates) > 1 && rank(candidates[0]) == rank(candidates[1]) {
		return nil, fmt.Errorf("either of the columns %q could be the %s (choose one with --column NAME=%s)", headings(candidates[:2]), role, role)
	}
	candidates[0].role = role
	return candidates[0], nil
}
