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

// identity is where the sensor or the variable of a row comes from.
type identity struct {
	role   string
	given  string // by a flag
	stated string // above the header
	column *column
	only   string // the column's one text, when the flag renames it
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

var detailLine = regexp.MustCompile(`^([^:=]+)[:=]\s*(.+)$`)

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
	// The first line of the TOA5 logger format gives the station after its mark.
	if len(preamble) > 0 && len(preamble[0]) > 1 && preamble[0][0] == "TOA5" {
		return preamble[0][1]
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
			return fmt.Errorf("there is no column %q%s (correct --column)", heading, suggest.Hint(heading, l.table.Header))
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

func (l *layout) findIdentities() error {
	const last = 1000
	find := func(id *identity, usual, vague names, known []string, plausible func(*column) bool) (err error) {
		id.column, err = l.assign(id.role, func(c *column) int {
			rank, isKnown := usual.rank(c.heading), c.holdsAny(known)
			switch {
			case rank == 0:
				return 0
			case len(c.texts) == 0 && len(l.sample) > 0:
				return -1
			case rank > 0 && isKnown:
				return rank
			case isKnown && (c.wordy() || vague.has(c.heading) && !c.counts()):
				return last
			case rank > 0:
				return last + rank
			case vague.has(c.heading) && plausible(c):
				return 2*last + vague.rank(c.heading)
			}
			return -1
		})
		return err
	}
	return cmp.Or(
		find(&l.sensor, sensorNames, vagueSensorNames, l.options.KnownSensors, func(c *column) bool {
			// An id that never repeats numbers the rows.
			return len(c.texts) < 2 || len(slices.Compact(slices.Sorted(slices.Values(c.texts)))) < len(c.texts)
		}),
		find(&l.variable, variableNames, vagueVariableNames, l.options.KnownVariables, func(c *column) bool {
			return c.wordy() && (len(l.free(isValueColumn)) > 0 || len(l.free(isMeasured)) == 1)
		}),
	)
}

// resolve returns the name for a row whose cell in the column holds text.
func (id *identity) resolve(t *table.Table, text string) (string, error) {
	switch {
	case id.column == nil:
		return cmp.Or(id.given, id.stated), nil
	case id.given == "" && text == "":
		return "", fmt.Errorf("the %s in the column %q is empty (fill it in on every row)", id.role, id.column.heading)
	case id.given == "", id.given == text:
		return text, nil
	case text == "":
		return id.given, nil
	case table.Key(id.column.heading) == id.role:
		t.Warnf(0, "--"+id.role+" is not used where the file names the "+id.role+", as it does with %q", text)
		return text, nil
	}
	if id.only = cmp.Or(id.only, text); id.only != text {
		return "", fmt.Errorf("the column %q holds both %.80q and %.80q, which --%s would merge (leave out --%[4]s, or give --column %q)",
			id.column.heading, id.only, text, id.role, id.column.heading+"=ignore")
	}
	return id.given, nil
}

// checkDistinct refuses a file whose rows are told apart only by a column that
// would be ignored, since each would overwrite the one before.
func (l *layout) checkDistinct() error {
	if table.Key(l.sensor.heading()) == sensorRole && table.Key(l.variable.heading()) == variableRole {
		return nil // repeats here are corrections
	}
	ignored := l.free(func(c *column) bool { return !isAside(c.heading) && !c.dated() && !c.counts() })
	seen := map[string]table.Row{}
	for _, row := range l.sample {
		key := ""
		for _, c := range l.columns {
			if c.role != "" && c.role != valueRole && c.role != ignoreRole {
				key += c.in(row) + "\x00"
			}
		}
		earlier, repeated := seen[key]
		seen[key] = row
		for _, c := range ignored {
			if repeated && c.in(earlier) != c.in(row) && !l.clock.repeats(row) {
				return fmt.Errorf("lines %d and %d have the same time, and only the column %q tells them apart (give --column %q, or =variable or =ignore)",
					earlier.Line, row.Line, c.heading, c.heading+"=sensor")
			}
		}
	}
	return nil
}

func (id *identity) heading() string {
	if id.column == nil {
		return ""
	}
	return id.column.heading
}
