package readingfile

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// identity is where the sensor or the variable of a row comes from.
type identity struct {
	role   string
	given  string // by a flag
	stated string // above the header
	column *column
	only   string // the file's one name, when the flag renames it

	tag    string            // in the column, if it holds several
	tagged map[string]string // the cell that gave each name
}

func (l *layout) findIdentities() error {
	const last = 1000
	find := func(id *identity, usual, vague names, known []string, plausible func(*column) bool) (err error) {
		id.column, err = l.assign(id.role, func(c *column) int {
			rank, isKnown := usual.rank(c.meaning), c.holdsAny(known)
			switch {
			case c.detail && len(c.texts) > 0 && rank >= 0:
				// A row's own column comes first. Of a series' variable, its code outlasts its name.
				if isKnown {
					return last + 1 + rank
				}
				if strings.HasSuffix(table.Key(c.meaning), "code") && id.role == variableRole {
					return 2*last - len(usual) + rank
				}
				return 2*last + len(vague) + rank
			case c.detail && isKnown:
				return 3 * last
			case c.detail:
				return -1
			case rank == 0:
				return 0
			case len(c.texts) == 0 && len(l.sample) > 0:
				return -1
			case rank > 0 && isKnown:
				return rank
			case isKnown && (c.wordy() || (vague.has(c.heading) && !c.counts())):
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
			if table.Key(c.heading) == "name" && l.options.Sensor != "" {
				return false // then it names the variable
			}
			// An id that never repeats numbers the rows.
			return len(c.texts) < 2 || c.distinct() < len(c.texts)
		}),
		find(&l.variable, variableNames, vagueVariableNames, l.options.KnownVariables, func(c *column) bool {
			return c.wordy() && (len(l.free(isValueColumn)) > 0 || len(l.free(isMeasured)) == 1)
		}),
	)
}

// resolve returns the name for a row whose cell in the column holds text.
func (id *identity) resolve(t *table.Table, text string) (_ string, err error) {
	if id.tag != "" {
		if text, err = id.fromTags(text); err != nil {
			return "", err
		}
	}
	switch {
	case id.column == nil && (id.given == "" || id.stated == ""):
		return cmp.Or(id.given, id.stated), nil
	case id.column == nil:
		text = id.stated
	case id.given == "" && text == "":
		return "", fmt.Errorf("the %s in the column %q is empty (fill it in on every row)", id.role, id.column.heading)
	case id.given == "":
		return text, nil
	case text == "":
		return id.given, nil
	case table.Key(id.column.heading) == id.role && !id.column.detail:
		if text != id.given {
			t.Warnf(0, "--"+id.role+" is not used where the file names the "+id.role+", as it does with %q", text)
		}
		return text, nil
	}
	id.only = cmp.Or(id.only, text)
	if id.only != text {
		return "", fmt.Errorf("the file has both %.80q and %.80q as its %s, which --%[3]s would merge (leave it out, or give --column NAME=ignore)", id.only, text, id.role)
	}
	return id.given, nil
}

// checkDistinct refuses a file whose rows are told apart only by a column that
// would be ignored, since each would overwrite the one before.
func (l *layout) checkDistinct() error {
	if table.Key(l.sensor.heading()) == sensorRole && table.Key(l.variable.heading()) == variableRole {
		return nil // repeats here are corrections
	}
	ignored := l.free(func(c *column) bool { return !c.detail && !isAside(c.heading) && !c.dated() && !c.counts() })
	seen := map[string]table.Row{}
	for _, row := range l.sample {
		key := ""
		for _, c := range l.columns {
			if c.role != "" && c.role != valueRole && c.role != ignoreRole {
				key += c.in(row.Cells) + "\x00"
			}
		}
		earlier, repeated := seen[key]
		seen[key] = row
		for _, c := range ignored {
			if repeated && c.in(earlier.Cells) != c.in(row.Cells) && !l.clock.repeats(row) {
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
