package readingfile

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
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
	missing    []string

	clock            clock
	sensor, variable identity
	values           []*column
	unread           []*column // ignored for holding text, unless a number turns up
	width            int       // that a row must have
}

func newLayout(t *table.Table, o Options, sample []table.Row) (*layout, error) {
	l := &layout{table: t, options: o, headerLine: t.HeaderLine, missing: o.Missing,
		sensor:   identity{role: sensorRole, given: o.Sensor, stated: statedSensor(t.Preamble)},
		variable: identity{role: variableRole, given: o.Variable, stated: detail(t.Preamble, variableNames)},
	}
	if marker := detail(t.Preamble, missingNames); marker != "" {
		l.missing = append(slices.Clip(l.missing), marker)
	}
	n := slices.IndexFunc(sample, func(row table.Row) bool { return !row.Wordy() })
	if n < 0 || n > mostUnitRows {
		n = 0
	}
	l.units, l.sample = sample[:n], slices.DeleteFunc(sample[n:], isFootnote)
	l.columns = describe(t, l.sample, l.isMissing)
	if slices.ContainsFunc(t.Header, spelling.IsDate) {
		return nil, t.Errorf(t.HeaderLine, "this row holds a date, where the header should be (add a header such as sensor,time,variable,value, with one row for each time)")
	}
	for _, step := range []func() error{l.applyRoles, l.findClock, l.findIdentities, l.findValues, l.nameValues, l.checkDistinct} {
		if err := step(); err != nil {
			return nil, t.Errorf(t.HeaderLine, "%w", err)
		}
	}
	for _, c := range l.columns {
		if c.role = cmp.Or(c.role, ignoreRole); c.role != ignoreRole {
			l.width = c.index + 1
		}
	}
	return l, nil
}

const mostUnitRows = 4

// isFootnote reports whether a row is a total or a sentence.
func isFootnote(row table.Row) bool {
	return row.Totals() && !slices.ContainsFunc(row.Cells, func(c table.Cell) bool { return spelling.IsDate(c.Text) }) ||
		row.Filled() == 1 && strings.Contains(row.Cell(0).Text, " ") && row.Wordy()
}

func (l *layout) isMissing(text string) bool {
	return slices.Contains(l.missing, text) || spelling.IsMissing(text)
}

var detailLine = regexp.MustCompile(`^([^:=;,\t]+)[:=;,\t]\s*([^\s;,].*?)[;,\s]*$`)

// detail returns what a line above the header, such as "Station: 42", gives
// for the likeliest of some names.
func detail(preamble [][]string, keys names) (value string) {
	best := len(keys)
	for _, cells := range preamble {
		cells = slices.DeleteFunc(slices.Clone(cells), func(text string) bool { return text == "" })
		if len(cells) == 1 {
			if m := detailLine.FindStringSubmatch(cells[0]); m != nil {
				cells = m[1:]
			}
		}
		if len(cells) == 2 {
			if rank := keys.rank(cells[0]); rank >= 0 && rank < best {
				value, best = cells[1], rank
			}
		}
	}
	return value
}

func statedSensor(preamble [][]string) string {
	for _, cells := range preamble {
		if len(cells) > 1 && cells[0] == "TOA5" { // this logger format gives the station after its mark
			return cells[1]
		}
	}
	return detail(preamble, sensorNames)
}

// applyRoles gives columns the roles that the user chose.
func (l *layout) applyRoles() error {
	roles := []string{sensorRole, variableRole, valueRole, timeRole, dateRole, zoneRole, ignoreRole}
	for _, heading := range slices.Sorted(maps.Keys(l.options.Columns)) {
		role, name, _ := strings.Cut(l.options.Columns[heading], ":")
		if !slices.Contains(roles, role) || name != "" && role != valueRole {
			return fmt.Errorf("%q is not a role (give --column one of %s or value:NAME)", l.options.Columns[heading], strings.Join(roles, ", "))
		}
		at := slices.Index(l.table.Header, cmp.Or(spelt(heading, l.table.Header), heading))
		if at < 0 {
			return fmt.Errorf("--column names %q, which is not in the header%s", heading, suggest.Hint(heading, l.table.Header))
		}
		if role != valueRole && role != ignoreRole && l.withRole(role) != nil {
			return fmt.Errorf("two columns are given the role %s (correct --column)", role)
		}
		l.columns[at].role, l.columns[at].variable = role, name
	}
	return nil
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
